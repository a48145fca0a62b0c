#include "paper/carrier/receiver.h"

#include "base/fcs.h"
#include "detect/detector.h"
#include "paper/carrier/observe.h"
#include "waveform/payload.h"
#include "waveform/stream.h"
#include "waveform/tag_receiver.h"

/* Enough equalised symbols to draw a constellation. */
static const size_t SHOWN_SYMBOLS = 512;

enum stage {
    SEARCHING,
    FOUND, /* there is a candidate */
    SIZED, /* it is a preamble, and the format has its length */
};

struct receiver {
    struct cabc_arena arena;
    struct cabc_sink *sink;
    enum cabc_detector_kind kind;
    struct cabc_carrier_format format;
    struct cabc_carrier_pulse pulse;
    struct cabc_carrier_search search;
    struct cabc_carrier_sampler *sampler;
    struct cabc_carrier_demodulator *demodulator;
    struct cabc_tag_receiver *tags;
    uint8_t *frame;
    struct cabc_packet_stream stream;
    int64_t position; /* where the search goes on */
    enum stage stage;
    struct cabc_carrier_candidate candidate;
};

/* Each part follows the receiver's format to any length up to its present one. */
static bool create_parts(struct receiver *receiver, const struct cabc_config *config)
{
    const size_t antennas = (size_t)config->general.channels;
    const struct cabc_carrier_format *format = &receiver->format;
    const size_t margin = cabc_carrier_sampler_margin(format);
    const size_t span = cabc_carrier_packet_samples(format) + 2 * margin + CARRIER_SEARCH_AFTER;
    cabc_carrier_design_pulse(&receiver->pulse);
    cabc_carrier_search_init(&receiver->search, &receiver->pulse);
    cabc_packet_stream_init(&receiver->stream, antennas, span, margin, &receiver->arena);
    receiver->frame = cabc_arena_alloc(&receiver->arena, format->frame_bytes, 1);
    receiver->sampler = cabc_carrier_sampler_create(format, &receiver->pulse, antennas);
    receiver->demodulator =
        cabc_carrier_demodulator_create(format, antennas, (size_t)config->tag.spreading);
    const double k = (double)format->k;
    const struct cabc_tag_receiver_plan plan = {
        format->rate_hz, k * CARRIER_SYMBOL_SAMPLES / format->rate_hz, k, format->symbols};
    receiver->tags = cabc_tag_receiver_create(config, &plan, receiver->sink, NULL);
    return !receiver->arena.failed && receiver->sampler != NULL && receiver->demodulator != NULL &&
           receiver->tags != NULL;
}

void *cabc_carrier_receiver_create(const struct cabc_config *config, struct cabc_sink *sink,
                                   struct cabc_error *error)
{
    const enum cabc_detector_kind kind = config->general.detector;
    const size_t antennas = (size_t)config->general.channels;
    struct cabc_carrier_format format;
    if (cabc_carrier_plan(config, &format, error) != CABC_OK ||
        cabc_detector_check(kind, antennas, error) != CABC_OK ||
        cabc_detector_check_search(kind, CABC_QPSK, format.k, error) != CABC_OK) {
        return NULL;
    }
    struct cabc_arena arena = {0};
    struct receiver *receiver = cabc_arena_alloc(&arena, 1, sizeof *receiver);
    if (receiver != NULL) {
        receiver->arena = arena;
        receiver->sink = sink;
        receiver->kind = kind;
        receiver->format = format;
        cabc_carrier_set_length(&receiver->format, CABC_CARRIER_MAX_BYTES);
    }
    if (receiver == NULL || !create_parts(receiver, config)) {
        cabc_carrier_receiver_destroy(receiver);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    receiver->format = format;
    cabc_packet_stream_restart(&receiver->stream);
    return receiver;
}

void cabc_carrier_receiver_destroy(void *object)
{
    struct receiver *receiver = object;
    if (receiver != NULL) {
        cabc_tag_receiver_destroy(receiver->tags);
        cabc_carrier_demodulator_destroy(receiver->demodulator);
        cabc_carrier_sampler_destroy(receiver->sampler);
        cabc_arena_free(&receiver->arena);
    }
}

void cabc_carrier_receiver_set_detector(void *object, enum cabc_detector_kind kind)
{
    ((struct receiver *)object)->kind = kind;
}

struct decoded {
    uint64_t sample;
    struct cabc_carrier_symbols symbols;
    struct cabc_carrier_packet packet;
    struct cabc_heard_tag tag;
};

static bool report_frame(struct receiver *receiver, const struct decoded *decoded)
{
    const struct cabc_carrier_format *format = &receiver->format;
    const struct cabc_carrier_symbols *symbols = &decoded->symbols;
    const struct cabc_carrier_packet *packet = &decoded->packet;
    const double symbol_rate_hz = format->rate_hz / CARRIER_SYMBOL_SAMPLES;
    const size_t antennas = receiver->stream.history.antennas;
    const double direct_power =
        cabc_carrier_path_power(packet->channels.h_direct, antennas) / antennas;
    const double noise_per_sample = CARRIER_SYMBOL_SAMPLES * packet->channels.noise_power;
    cabc_payload_unmap(packet->source + format->preamble_symbols, CABC_QPSK, format->frame_bytes,
                       receiver->frame);
    const struct cabc_frame frame = {
        .format = CABC_FORMAT_CARRIER,
        .data = receiver->frame,
        .length = format->frame_bytes,
        .fcs_ok = cabc_fcs_ok(receiver->frame, format->frame_bytes),
        .mcs = -1,
        .rate_mbps = CABC_QPSK * symbol_rate_hz / 1e6,
        .snr_db = cabc_to_db(direct_power / noise_per_sample + CABC_TINY),
        .cfo_hz = (symbols->cfo_rad + packet->cfo_rad) / (2 * CABC_PI) * symbol_rate_hz,
        .power_dbfs = 2 * cabc_to_db(symbols->rms),
        .clock_ppm = -1e6 * symbols->drift,
        .samples = cabc_carrier_packet_samples(format),
    };
    cabc_sink_frame(receiver->sink, decoded->sample, &frame);
    return frame.fcs_ok;
}

static void report_estimates(const struct receiver *receiver, const struct decoded *decoded)
{
    const struct cabc_carrier_format *format = &receiver->format;
    const struct cabc_carrier_packet *packet = &decoded->packet;
    float complex h_direct[CABC_MAX_ANTENNAS];
    float complex h_tag[CABC_MAX_ANTENNAS];
    for (size_t m = 0; m < receiver->stream.history.antennas; m++) {
        h_direct[m] = decoded->symbols.rms * packet->channels.h_direct[m];
        h_tag[m] = decoded->symbols.rms * packet->channels.h_tag[m];
    }
    const struct cabc_estimates estimates = {
        .antennas = receiver->stream.history.antennas,
        .subcarriers = 1,
        .h_direct = (const float *)h_direct,
        .h_tag = decoded->tag.chip_count > 0 ? (const float *)h_tag : NULL,
        .tag_level_db = decoded->tag.level_db,
        .source_count = CABC_MIN(format->symbols - format->preamble_symbols, SHOWN_SYMBOLS),
        .source = (const float *)(packet->equalised + format->preamble_symbols),
        .chip_count = decoded->tag.chip_count,
        .chips = decoded->tag.chips,
    };
    cabc_sink_estimates(receiver->sink, decoded->sample, &estimates);
}

/* The K symbols under one chip take the place of an OFDM symbol's subcarriers. */
static void report_symbols(const struct receiver *receiver, const struct decoded *decoded,
                           bool fcs_ok)
{
    const struct cabc_carrier_packet *packet = &decoded->packet;
    const size_t k = receiver->format.k;
    const size_t first_chip = receiver->format.preamble_symbols / k;
    const float rms = decoded->symbols.rms;
    float complex received[CABC_MAX_ANTENNAS * CABC_CARRIER_MAX_K];
    float complex h_direct[CABC_COUNT_OF(received)];
    float complex h_tag[CABC_COUNT_OF(received)];
    struct cabc_symbols symbols = {
        .count = receiver->format.chips - first_chip,
        .antennas = receiver->stream.history.antennas,
        .subcarriers = k,
        .received = (const float *)received,
        .h_direct = (const float *)h_direct,
        .h_tag = decoded->tag.chip_count > 0 ? (const float *)h_tag : NULL,
        .noise_power = packet->channels.noise_power * rms * rms,
        .source_bits = CABC_QPSK,
        .fcs_ok = fcs_ok,
    };
    for (; symbols.index < symbols.count; symbols.index++) {
        const size_t chip = first_chip + symbols.index;
        for (size_t i = 0; i < symbols.antennas * k; i++) {
            received[i] = rms * packet->aligned[i / k][chip * k + i % k];
            h_direct[i] = rms * packet->channels.h_direct[i / k];
            h_tag[i] = rms * packet->channels.h_tag[i / k];
        }
        symbols.source = (const float *)(packet->source + chip * k);
        symbols.chip = chip - CABC_TAG_LEAD_CHIPS;
        cabc_sink_symbols(receiver->sink, decoded->sample, &symbols);
    }
}

/* The paper's detectors have decided the chips; the default receiver asks the tag reader. */
static struct cabc_heard_tag read_tag(struct receiver *receiver, struct decoded *decoded)
{
    struct cabc_carrier_channels *channels = &decoded->packet.channels;
    const size_t antennas = receiver->stream.history.antennas;
    if (receiver->kind == CABC_DETECTOR_AUTO) {
        cabc_carrier_observe(&receiver->format, &decoded->packet,
                             cabc_tag_receiver_observe(receiver->tags, 1));
        cabc_tag_receiver_read(receiver->tags);
        const struct cabc_heard_tag heard =
            cabc_tag_receiver_commit(receiver->tags, decoded->sample);
        for (size_t m = 0; m < antennas && heard.chip_count > 0; m++) {
            float complex response[CABC_DELAYS];
            cabc_tag_response(receiver->tags, heard.tag, m, 0, 0, CABC_DELAYS, response);
            channels->h_tag[m] = 0;
            for (size_t bin = 0; bin < CABC_DELAYS; bin++) {
                channels->h_tag[m] += response[bin] / CABC_DELAYS;
            }
        }
        return heard;
    }
    struct cabc_tag_decisions decisions = {
        .llr = decoded->packet.tag_llr + CABC_TAG_LEAD_CHIPS,
        .chips = decoded->packet.has_tag ? receiver->format.chips - CABC_TAG_LEAD_CHIPS : 0,
        .upright_llr = channels->upright_llr,
        .level = cabc_carrier_path_power(channels->h_tag, antennas) /
                 (cabc_carrier_path_power(channels->h_direct, antennas) + CABC_TINY),
    };
    for (size_t m = 0; m < antennas; m++) {
        decisions.correlation += channels->h_tag[m] * conjf(channels->h_direct[m]);
    }
    return cabc_tag_receiver_take(receiver->tags, decoded->sample, &decisions);
}

/* Reports the packet whose symbols are in `decoded`, and returns whether its FCS was good. */
static bool decode(struct receiver *receiver, struct decoded *decoded)
{
    const double start =
        decoded->symbols.first_time - CARRIER_SYMBOL_MIDDLE - (double)receiver->format.null_samples;
    decoded->sample = (uint64_t)llround(fmax(start, 0));
    decoded->packet =
        cabc_carrier_demodulate(receiver->demodulator, receiver->kind, &decoded->symbols);
    const bool fcs_ok = report_frame(receiver, decoded);
    decoded->tag = read_tag(receiver, decoded);
    if (receiver->sink->wants_estimates) {
        report_estimates(receiver, decoded);
    }
    if (receiver->sink->wants_symbols) {
        report_symbols(receiver, decoded, fcs_ok);
    }
    return fcs_ok;
}

static bool sample_candidate(struct receiver *receiver, struct cabc_carrier_symbols *symbols)
{
    return cabc_carrier_sample(receiver->sampler, &receiver->stream.history, receiver->stream.dc,
                               &receiver->candidate, symbols);
}

static void search(struct receiver *receiver)
{
    if (cabc_carrier_search_hop(&receiver->search, &receiver->stream.history, receiver->stream.dc,
                                receiver->position, &receiver->candidate)) {
        receiver->position = receiver->candidate.position;
        receiver->stage = FOUND;
    } else {
        receiver->position += CARRIER_SEARCH_HOP;
    }
}

/* Demodulates the candidate as the shortest packet, for its header. Where noise has damaged that,
 * the length stays as last heard or configured, so that the frame's errors can be counted. */
static void read_length(struct receiver *receiver)
{
    struct cabc_carrier_format *format = &receiver->format;
    struct cabc_carrier_symbols symbols;
    const size_t last_bytes = format->frame_bytes;
    size_t bytes = 0;
    cabc_carrier_set_length(format, CABC_CARRIER_MIN_BYTES);
    if (sample_candidate(receiver, &symbols)) {
        const struct cabc_carrier_packet packet =
            cabc_carrier_demodulate(receiver->demodulator, CABC_DETECTOR_AUTO, &symbols);
        bytes = cabc_payload_length(packet.source + format->preamble_symbols, CABC_QPSK);
        receiver->sink->counts[CABC_COUNT_PREAMBLES]++;
        receiver->stage = SIZED;
    } else {
        receiver->position += 2 * CARRIER_SYMBOL_SAMPLES;
        receiver->stage = SEARCHING;
    }
    const bool sound = bytes >= CABC_CARRIER_MIN_BYTES && bytes <= CABC_CARRIER_MAX_BYTES;
    cabc_carrier_set_length(format, sound ? bytes : last_bytes);
}

/* Where the candidate would end in that format, give or take the sampler's margin. */
static int64_t candidate_end(const struct receiver *receiver,
                             const struct cabc_carrier_format *format, int64_t margins)
{
    return receiver->candidate.position + CARRIER_SYMBOL_SAMPLES * (int64_t)format->symbols +
           margins * (int64_t)cabc_carrier_sampler_margin(format);
}

/* Only a good FCS proves that no other packet began within this one. */
static void take_packet(struct receiver *receiver)
{
    const int64_t last_chance = candidate_end(receiver, &receiver->format, -1);
    struct decoded decoded = {0};
    receiver->position += CARRIER_SYMBOL_SAMPLES * CARRIER_SYNC_SYMBOLS;
    receiver->stage = SEARCHING;
    if (last_chance > receiver->stream.input_end) {
        receiver->sink->counts[CABC_COUNT_TRUNCATED]++;
    } else if (sample_candidate(receiver, &decoded.symbols)) {
        receiver->sink->counts[CABC_COUNT_HEADERS]++;
        if (decode(receiver, &decoded)) {
            receiver->position = last_chance;
        }
    }
}

/* The end of the samples that the next step reads. */
static int64_t needed_end(const struct receiver *receiver)
{
    struct cabc_carrier_format format = receiver->format;
    if (receiver->stage == SEARCHING) {
        return receiver->position + CARRIER_SEARCH_AFTER;
    }
    if (receiver->stage == FOUND) {
        cabc_carrier_set_length(&format, CABC_CARRIER_MIN_BYTES);
    }
    return candidate_end(receiver, &format, 1);
}

static void step(struct receiver *receiver)
{
    static void (*const steps[])(struct receiver *) = {
        [SEARCHING] = search, [FOUND] = read_length, [SIZED] = take_packet};
    cabc_packet_stream_reach(&receiver->stream, needed_end(receiver));
    steps[receiver->stage](receiver);
    cabc_history_release(&receiver->stream.history, receiver->position - receiver->stream.margin);
}

void cabc_carrier_receiver_push(void *object, const float complex *const *samples, size_t count)
{
    struct receiver *receiver = object;
    cabc_packet_stream_append(&receiver->stream, samples, count);
    while (needed_end(receiver) <= receiver->stream.history.end) {
        step(receiver);
    }
}

void cabc_carrier_receiver_flush(void *object)
{
    struct receiver *receiver = object;
    while (receiver->position < receiver->stream.input_end) {
        step(receiver);
    }
    cabc_packet_stream_restart(&receiver->stream);
    receiver->position = receiver->stream.input_end;
    receiver->stage = SEARCHING;
}

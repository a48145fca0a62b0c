#include "paper/ofdm/receiver.h"

#include "paper/ofdm/report.h"
#include "paper/ofdm/search.h"
#include "waveform/payload.h"

/* A candidate may move by half a symbol twice, and a measurement reads one more. */
static const size_t MARGIN_SYMBOLS = 3;

enum lock {
    SEARCHING,
    FOUND,    /* the candidate's training has been seen */
    EXPECTED, /* the candidate is where the last frame ended */
};

struct receiver {
    struct cabc_arena arena;
    enum cabc_detector_kind kind;
    struct cabc_ofdm_layout layout;
    struct cabc_packet_stream stream;
    struct cabc_ofdm_search search;
    struct cabc_ofdm_demodulator demodulator;
    struct cabc_ofdm_reporter reporter;
    int64_t position; /* where the search goes on if the candidate fails */
    enum lock lock;
    struct cabc_ofdm_candidate candidate;
    bool length_known; /* the candidate's header has been tried, or the frame before was good */
};

/* Each part follows the layout's format to any length up to this one's. */
static bool create_parts(struct receiver *receiver, const struct cabc_ofdm_format *format,
                         const struct cabc_config *config)
{
    const size_t antennas = (size_t)config->general.channels;
    struct cabc_arena *arena = &receiver->arena;
    struct cabc_ofdm_reporter *reporter = &receiver->reporter;
    const struct cabc_ofdm_layout *layout = &receiver->layout;
    const size_t margin = MARGIN_SYMBOLS * format->period;
    const size_t span =
        2 * cabc_ofdm_frame_samples(format) + cabc_ofdm_search_reach(format) + 3 * margin;
    cabc_ofdm_layout_init(&receiver->layout, format, arena);
    cabc_packet_stream_init(&receiver->stream, antennas, span, margin, arena);
    reporter->responses =
        cabc_arena_alloc(arena, (3 * antennas + 1) * format->size, sizeof(float complex));
    const double period = (double)format->period;
    const struct cabc_tag_receiver_plan plan = {format->rate_hz, period / format->rate_hz, period,
                                                format->symbols * format->period};
    cabc_ofdm_observer_init(&reporter->observer, antennas, format->size, arena);
    reporter->tags = cabc_tag_receiver_create(config, &plan, reporter->sink, NULL);
    return reporter->tags != NULL &&
           cabc_ofdm_search_init(&receiver->search, layout, &receiver->stream, arena) &&
           cabc_ofdm_demodulator_init(&receiver->demodulator, layout, antennas,
                                      (size_t)config->tag.spreading, arena);
}

void *cabc_ofdm_receiver_create(const struct cabc_config *config, struct cabc_sink *sink,
                                struct cabc_error *error)
{
    const enum cabc_detector_kind kind = config->general.detector;
    const size_t antennas = (size_t)config->general.channels;
    struct cabc_ofdm_format format;
    if (cabc_ofdm_plan(config, &format, error) != CABC_OK ||
        cabc_detector_check(kind, antennas, error) != CABC_OK ||
        cabc_detector_check_search(kind, format.alphabet, format.used, error) != CABC_OK) {
        return NULL;
    }
    struct cabc_arena arena = {0};
    struct receiver *receiver = cabc_arena_alloc(&arena, 1, sizeof *receiver);
    if (receiver != NULL) {
        *receiver = (struct receiver){.arena = arena, .kind = kind, .reporter = {.sink = sink}};
    }
    struct cabc_ofdm_format longest = format;
    cabc_ofdm_set_length(&longest, CABC_OFDM_MAX_BYTES);
    if (receiver == NULL || !create_parts(receiver, &longest, config)) {
        cabc_ofdm_receiver_destroy(receiver);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    receiver->layout.format = format;
    receiver->reporter.fft = receiver->search.fft;
    cabc_packet_stream_restart(&receiver->stream);
    return receiver;
}

void cabc_ofdm_receiver_destroy(void *object)
{
    struct receiver *receiver = object;
    if (receiver != NULL) {
        cabc_ofdm_demodulator_release(&receiver->demodulator);
        cabc_ofdm_search_release(&receiver->search);
        cabc_tag_receiver_destroy(receiver->reporter.tags);
        cabc_arena_free(&receiver->arena);
    }
}

void cabc_ofdm_receiver_set_detector(void *object, enum cabc_detector_kind kind)
{
    ((struct receiver *)object)->kind = kind;
}

/* Where the candidate's symbol of that number begins. */
static int64_t symbol_start(const struct receiver *receiver, size_t symbol)
{
    return llround(receiver->candidate.start) + (int64_t)(symbol * receiver->layout.format.period);
}

/* Decodes and reports the frame whose spectra the demodulator holds. */
static void decode(struct receiver *receiver, float rms)
{
    const struct cabc_ofdm_format *format = &receiver->layout.format;
    const double period = (double)format->period;
    const struct cabc_ofdm_candidate *candidate = &receiver->candidate;
    const float delay_samples = cabc_ofdm_window_delay(format, candidate->start);
    cabc_ofdm_demodulate(&receiver->demodulator, receiver->kind, delay_samples);
    const struct cabc_ofdm_turn turn = receiver->demodulator.turn;
    struct cabc_ofdm_arrival arrival = {
        .rms = rms,
        .delay_samples = delay_samples,
        .cfo_rad = candidate->cfo_rad + turn.common_rad / period,
        .drift = -turn.spread_rad * (double)format->size / (2 * CABC_PI * period),
    };
    /* The candidate's timing is that of the frame's middle. */
    const double start = candidate->start - arrival.drift * period * (double)format->symbols / 2;
    arrival.sample = (uint64_t)llround(fmax(start - OFDM_NULL_SYMBOLS * period, 0));
    cabc_ofdm_report(&receiver->reporter, receiver->kind, &receiver->demodulator, &arrival);
}

/* Demodulates the candidate as the shortest frame, for its header. Where noise has damaged that,
 * the length stays as last heard or configured, so that the frame's errors can be counted. */
static void read_length(struct receiver *receiver)
{
    struct cabc_ofdm_format *format = &receiver->layout.format;
    struct cabc_ofdm_demodulator *demodulator = &receiver->demodulator;
    struct cabc_ofdm_candidate candidate = receiver->candidate;
    const size_t last_bytes = format->frame_bytes;
    size_t bytes = 0;
    cabc_ofdm_set_length(format, CABC_OFDM_MIN_BYTES);
    if (cabc_ofdm_centre(&receiver->search, &candidate)) {
        cabc_ofdm_transform(&receiver->search, &candidate, format->symbols, demodulator->spectra);
        cabc_ofdm_demodulate(demodulator, CABC_DETECTOR_AUTO,
                             cabc_ofdm_window_delay(format, candidate.start));
        bytes = cabc_payload_length(demodulator->points, format->alphabet);
    }
    cabc_ofdm_set_length(format, bytes >= CABC_OFDM_MIN_BYTES ? bytes : last_bytes);
    receiver->length_known = true;
}

/* Returns whether the candidate was a whole frame. */
static bool take_candidate(struct receiver *receiver)
{
    const struct cabc_ofdm_format *format = &receiver->layout.format;
    uint64_t *counts = receiver->reporter.sink->counts;
    if (symbol_start(receiver, format->symbols - 1) > receiver->stream.input_end) {
        counts[CABC_COUNT_PREAMBLES] += receiver->lock == FOUND;
        counts[CABC_COUNT_TRUNCATED] += receiver->lock == FOUND;
        return false;
    }
    if (!cabc_ofdm_centre(&receiver->search, &receiver->candidate)) {
        return false;
    }
    float complex *spectra = receiver->demodulator.spectra;
    const float rms =
        cabc_ofdm_transform(&receiver->search, &receiver->candidate, format->symbols, spectra);
    if (!cabc_ofdm_has_training(&receiver->search, spectra)) {
        return false;
    }
    counts[CABC_COUNT_PREAMBLES]++;
    counts[CABC_COUNT_HEADERS]++;
    decode(receiver, rms);
    return true;
}

static void follow(struct receiver *receiver)
{
    const struct cabc_ofdm_format *format = &receiver->layout.format;
    if (!take_candidate(receiver)) {
        receiver->lock = SEARCHING;
        return;
    }
    /* Only a good FCS proves that no other frame began within this one. */
    const size_t done = receiver->demodulator.fcs_ok ? format->symbols : OFDM_TRAINING_SYMBOLS;
    receiver->position = symbol_start(receiver, done);
    receiver->candidate.start += (double)cabc_ofdm_frame_samples(format);
    receiver->lock = EXPECTED;
    receiver->length_known = receiver->demodulator.fcs_ok;
}

static void search(struct receiver *receiver)
{
    if (cabc_ofdm_search_hop(&receiver->search, receiver->position, &receiver->candidate)) {
        receiver->position = symbol_start(receiver, OFDM_TRAINING_SYMBOLS);
        receiver->lock = FOUND;
        receiver->length_known = false;
    } else {
        receiver->position += (int64_t)(OFDM_SEARCH_SYMBOLS * receiver->layout.format.period);
    }
}

/* The end of the samples that the next step reads. */
static int64_t needed_end(const struct receiver *receiver)
{
    struct cabc_ofdm_format format = receiver->layout.format;
    if (receiver->lock == SEARCHING) {
        return receiver->position + (int64_t)cabc_ofdm_search_reach(&format);
    }
    if (!receiver->length_known) {
        cabc_ofdm_set_length(&format, CABC_OFDM_MIN_BYTES);
    }
    return symbol_start(receiver, format.symbols + MARGIN_SYMBOLS);
}

static void step(struct receiver *receiver)
{
    cabc_packet_stream_reach(&receiver->stream, needed_end(receiver));
    if (receiver->lock == SEARCHING) {
        search(receiver);
    } else {
        (receiver->length_known ? follow : read_length)(receiver);
    }
    const int64_t first = receiver->lock == FOUND ? symbol_start(receiver, 0) : receiver->position;
    cabc_history_release(&receiver->stream.history, first - receiver->stream.margin);
}

void cabc_ofdm_receiver_push(void *object, const float complex *const *samples, size_t count)
{
    struct receiver *receiver = object;
    cabc_packet_stream_append(&receiver->stream, samples, count);
    while (needed_end(receiver) <= receiver->stream.input_end) {
        step(receiver);
    }
}

void cabc_ofdm_receiver_flush(void *object)
{
    struct receiver *receiver = object;
    while (receiver->lock != SEARCHING || receiver->position < receiver->stream.input_end) {
        step(receiver);
    }
    cabc_packet_stream_restart(&receiver->stream);
    receiver->position = receiver->stream.input_end;
}

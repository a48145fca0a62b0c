#include "wifi/dsss/receiver.h"

#include "base/fcs.h"
#include "wifi/dsss/barker.h"
#include "wifi/dsss/cck.h"
#include "wifi/dsss/observe.h"
#include "wifi/dsss/report.h"
#include "wifi/dsss/training.h"

enum {
    /* Read past a packet's end, by the equaliser's last block. */
    TAIL_SAMPLES = CCK_SAMPLE_BINS,
    /* The decoder does not miss the very end of the last symbol. */
    DISPENSABLE_SAMPLES = 6,
};

enum state {
    SEARCHING,
    HAS_CANDIDATE,
    HAS_HEADER,
};

struct cabc_dsss_receiver {
    struct cabc_dsss_packet packet;
    struct cabc_dsss_replica replica;
    struct cabc_dsss_observer observer;
    struct cabc_fft *response_fft;
    struct cabc_cck *cck;
    struct cabc_tag_receiver *tags;
    bool reads_tags;
    struct cabc_sink *sink;
    struct cabc_arena arena;

    enum state state;
    struct cabc_dsss_candidate candidate;
    int64_t position;     /* of the next probe, or of the one that found the packet in hand */
    int64_t failed_until; /* the end of the last packet that failed */
    uint8_t bytes[DSSS_MAX_BYTES];
};

struct cabc_dsss_receiver *cabc_dsss_receiver_create(const struct cabc_history *history,
                                                     struct cabc_tag_receiver *tags,
                                                     struct cabc_sink *sink, enum cabc_simd simd,
                                                     struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_dsss_receiver *receiver = cabc_arena_alloc(&arena, 1, sizeof *receiver);
    if (receiver == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    receiver->packet.input = (struct cabc_dsss_input){
        .history = history,
        .oldest = DSSS_FIRST_POSITION,
        .kernels = CABC_SIMD_PICK(cabc_kernels, simd),
        .dsss = CABC_SIMD_PICK(cabc_dsss_kernels, simd),
    };
    receiver->packet.antennas = history->antennas;
    receiver->tags = tags;
    receiver->reads_tags = true;
    receiver->sink = sink;
    cabc_dsss_observer_init(&receiver->observer, &arena);
    cabc_dsss_replica_init(&receiver->replica, history->antennas, &arena);
    receiver->arena = arena;
    receiver->response_fft = cabc_fft_create(DSSS_RESPONSE_SAMPLES, error);
    receiver->cck = cabc_cck_create(error);
    if (arena.failed || receiver->response_fft == NULL || receiver->cck == NULL) {
        cabc_dsss_receiver_destroy(receiver);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    return receiver;
}

void cabc_dsss_receiver_destroy(struct cabc_dsss_receiver *receiver)
{
    if (receiver != NULL) {
        cabc_fft_destroy(receiver->response_fft);
        cabc_cck_destroy(receiver->cck);
        cabc_arena_free(&receiver->arena);
    }
}

void cabc_dsss_read_tags(struct cabc_dsss_receiver *receiver, bool wanted)
{
    receiver->reads_tags = wanted;
}

void cabc_dsss_restart(struct cabc_dsss_receiver *receiver)
{
    receiver->state = SEARCHING;
    receiver->position = 0;
    receiver->failed_until = INT64_MIN;
}

void cabc_dsss_skip_to(struct cabc_dsss_receiver *receiver, int64_t position)
{
    if (position > receiver->position) {
        receiver->state = SEARCHING;
        /* Probes keep to one grid, or their places would depend on how far the search had come. */
        receiver->position =
            (position + DSSS_PROBE_INTERVAL - 1) / DSSS_PROBE_INTERVAL * DSSS_PROBE_INTERVAL;
    }
}

int64_t cabc_dsss_position(const struct cabc_dsss_receiver *receiver)
{
    return receiver->position;
}

int64_t cabc_dsss_search(struct cabc_dsss_receiver *receiver, int64_t limit)
{
    while (receiver->state == SEARCHING && receiver->position < limit) {
        if (cabc_dsss_probe(&receiver->packet.input, receiver->position, &receiver->candidate)) {
            receiver->state = HAS_CANDIDATE;
        } else {
            receiver->position += DSSS_PROBE_INTERVAL;
        }
    }
    return receiver->position;
}

static int64_t header_start(const struct cabc_dsss_sync *sync)
{
    return sync->start + (int64_t)cabc_dsss_preamble_symbols(&sync->mode) * DSSS_SYMBOL_SAMPLES;
}

/* Past the delimiter, so that it is not found again. */
static int64_t resume_position(const struct cabc_dsss_sync *sync)
{
    return header_start(sync) + 2 * DSSS_SYMBOL_SAMPLES;
}

static void read_header(struct cabc_dsss_receiver *receiver, int64_t input_end)
{
    static const enum cabc_counter counters[] = {
        [CABC_DSSS_HEADER_GOOD] = CABC_COUNT_HEADERS,
        [CABC_DSSS_HEADER_BAD] = CABC_COUNT_HEADERS_BAD,
        [CABC_DSSS_HEADER_UNSUPPORTED] = CABC_COUNT_SKIPPED_DSSS,
    };
    struct cabc_dsss_sync *sync = &receiver->packet.sync;
    enum cabc_dsss_header_status status = CABC_DSSS_HEADER_BAD;
    if (!cabc_dsss_acquire(&receiver->packet.input, &receiver->candidate, sync, &status)) {
        cabc_dsss_skip_to(receiver, receiver->position + DSSS_PROBE_INTERVAL);
        return;
    }
    const int64_t header_end =
        sync->start + (int64_t)cabc_dsss_head_symbols(&sync->mode) * DSSS_SYMBOL_SAMPLES;
    const bool is_cut = header_end > input_end;
    receiver->sink->counts[CABC_COUNT_PREAMBLES]++;
    receiver->sink->counts[is_cut ? CABC_COUNT_TRUNCATED : counters[status]]++;
    if (status == CABC_DSSS_HEADER_GOOD && !is_cut) {
        receiver->state = HAS_HEADER;
    } else {
        cabc_dsss_skip_to(receiver, resume_position(sync));
    }
}

/* A failed packet is searched for others, in case its header lied or it was cut off. One of those
 * that holds a further header is not tried, or a run of false headers could cost any amount of
 * work. */
static bool is_buried(const struct cabc_dsss_receiver *receiver, int64_t end)
{
    const struct cabc_dsss_packet *packet = &receiver->packet;
    if (header_start(&packet->sync) >= receiver->failed_until) {
        return false;
    }
    for (int64_t position = resume_position(&packet->sync);
         position + DSSS_HUNT_LOOKAHEAD < end + TAIL_SAMPLES; position += DSSS_PROBE_INTERVAL) {
        struct cabc_dsss_candidate candidate;
        struct cabc_dsss_sync sync;
        enum cabc_dsss_header_status status = CABC_DSSS_HEADER_BAD;
        if (cabc_dsss_probe(&packet->input, position, &candidate) &&
            cabc_dsss_acquire(&packet->input, &candidate, &sync, &status) &&
            status == CABC_DSSS_HEADER_GOOD) {
            return true;
        }
    }
    return false;
}

/* Returns whether the packet lasted to its end. */
static bool demodulate(struct cabc_dsss_receiver *receiver)
{
    struct cabc_dsss_packet *packet = &receiver->packet;
    cabc_dsss_train(packet, &receiver->replica);
    const float complex gain = cabc_dsss_demodulate_barker(packet, receiver->response_fft);
    if (packet->sync.mode.rate > CABC_DSSS_2_MBPS) {
        cabc_cck_demodulate(receiver->cck, packet, gain);
    }
    return packet->chips == cabc_dsss_chips(&packet->sync.mode);
}

static bool report_frame(struct cabc_dsss_receiver *receiver, uint64_t sample)
{
    const struct cabc_dsss_packet *packet = &receiver->packet;
    const struct cabc_dsss_mode *mode = &packet->sync.mode;
    struct cabc_dsss_coder coder = packet->sync.coder;
    cabc_dsss_decode_bytes(&coder, mode->rate, packet->symbols + cabc_dsss_head_symbols(mode),
                           mode->bytes, receiver->bytes);
    struct cabc_frame frame = cabc_dsss_describe_frame(packet);
    frame.data = receiver->bytes;
    frame.length = mode->bytes;
    frame.fcs_ok = cabc_fcs_ok(frame.data, frame.length);
    cabc_sink_frame(receiver->sink, sample, &frame);
    return frame.fcs_ok;
}

/* Reads the tags on the packet's first microseconds. A wrong symbol spoils only its own. */
static void report_tags(struct cabc_dsss_receiver *receiver, size_t symbols, uint64_t sample)
{
    struct cabc_heard_tag heard = {0};
    if (receiver->reads_tags && cabc_tag_fits(receiver->tags, symbols * DSSS_SYMBOL_SAMPLES)) {
        cabc_dsss_observe(&receiver->observer, &receiver->packet, symbols, &receiver->replica,
                          cabc_tag_receiver_observe(receiver->tags, 1));
        cabc_tag_receiver_read(receiver->tags);
        heard = cabc_tag_receiver_commit(receiver->tags, sample);
    }
    if (receiver->sink->wants_estimates) {
        cabc_dsss_report_estimates(&receiver->packet, receiver->cck, receiver->tags, &heard, sample,
                                   receiver->sink);
    }
}

/* Returns whether the frame was good. */
static bool decode_packet(struct cabc_dsss_receiver *receiver, struct cabc_dsss_progress progress,
                          int64_t end)
{
    const struct cabc_dsss_packet *packet = &receiver->packet;
    if (is_buried(receiver, end)) {
        receiver->sink->counts[CABC_COUNT_TRUNCATED]++;
        return false;
    }
    const bool lasted = demodulate(receiver);
    const uint64_t sample = progress.origin + (uint64_t)CABC_MAX(packet->sync.start, 0);
    const double last_delay = cabc_dsss_delay_at(packet, (double)(end - packet->sync.start));
    const bool is_whole =
        lasted && end + lround(last_delay) - DISPENSABLE_SAMPLES <= progress.input_end;
    const bool is_good = is_whole && report_frame(receiver, sample);
    receiver->sink->counts[CABC_COUNT_TRUNCATED] += !is_whole;

    const int64_t decided = (int64_t)cabc_dsss_decided_symbols(packet) * DSSS_SYMBOL_SAMPLES;
    const int64_t heard_end = CABC_MIN(packet->sync.start + decided, progress.input_end);
    report_tags(receiver, (size_t)(heard_end - packet->sync.start) / DSSS_SYMBOL_SAMPLES, sample);
    if (!is_good) {
        receiver->failed_until = CABC_MAX(receiver->failed_until, heard_end);
    }
    return is_good;
}

bool cabc_dsss_receive(struct cabc_dsss_receiver *receiver, struct cabc_dsss_progress progress,
                       int64_t *end)
{
    if (receiver->state == HAS_CANDIDATE) {
        if (progress.ready < receiver->position + DSSS_HUNT_LOOKAHEAD) {
            return false;
        }
        read_header(receiver, progress.input_end);
    }
    if (receiver->state != HAS_HEADER) {
        return true;
    }
    const struct cabc_dsss_packet *packet = &receiver->packet;
    const size_t samples = cabc_dsss_samples(&packet->sync.mode);
    const int64_t nominal_end = packet->sync.start + (int64_t)samples;
    if (progress.ready < nominal_end + cabc_dsss_drift_margin(samples) + TAIL_SAMPLES) {
        return false;
    }
    if (decode_packet(receiver, progress, nominal_end)) {
        *end = nominal_end + lround(cabc_dsss_delay_at(packet, (double)samples));
        cabc_dsss_skip_to(receiver, *end);
    } else {
        cabc_dsss_skip_to(receiver, resume_position(&packet->sync));
    }
    return true;
}

/* The Wi-Fi receiver: finds the packets in the stream, and holds each until its last sample is in.
 *
 *     spurs > search > preamble > headers > CP sync > FFT > pilots > two-step ML > FEC > frames
 *             sync/                         ofdm/demodulator.c
 *
 * dsss/ does the same for 802.11b, and both hand the tag reader an observation. */
#include "wifi/receiver.h"

#include "base/numeric.h"
#include "dsp/spurs.h"
#include "wifi/dsss/receiver.h"
#include "wifi/ofdm/demodulator.h"
#include "wifi/ofdm/headers.h"
#include "wifi/ofdm/symbols/fft.h"
#include "wifi/sync/offsets.h"
#include "wifi/sync/preamble.h"

enum {
    SYMBOL_SAMPLES = PPDU_LEGACY_SYMBOL_SAMPLES,
    /* Kept behind the search, and supplied as silence before the first sample. */
    LOOKBEHIND = 16 * SCAN_BLOCK,
    /* Held ahead of it: enough for the search itself, and for the headers of what it finds. */
    LOOKAHEAD =
        SCAN_STEP * SCAN_BLOCK + WIFI_START_UNCERTAINTY + WIFI_HEADER_SAMPLES + WIFI_AFTER_WINDOW,
    /* The decoder does not miss the very end of the last symbol. */
    DISPENSABLE_SAMPLES = 4,
};

_Static_assert(LOOKAHEAD >= WIFI_SCAN_LOOKAHEAD, "the search reads further than is held");
_Static_assert(LOOKAHEAD - DSSS_PROBE_SAMPLES >= 0, "so does that for 802.11b");
_Static_assert(DSSS_SPAN - PPDU_MAX_SAMPLES >= 0, "802.11b has the longest packets");

/* A packet needs this much more power than the one under it to be decoded at all. */
static const float CAPTURE_RATIO = 2;

struct receiver {
    struct cabc_arena arena;
    struct cabc_history history;
    struct cabc_spurs *spurs;
    struct cabc_wifi_scanner scanner;
    struct cabc_wifi_packet *packet;
    struct cabc_wifi_demodulator demodulator;
    struct cabc_dsss_receiver *dsss;

    /* Positions count from the last flush, before which there were `origin` samples. */
    uint64_t origin;
    int64_t ready;        /* the samples before this are free of spurs */
    int64_t input_end;    /* where the input ended, while flushing; otherwise far away */
    int64_t position;     /* of the search */
    int64_t failed_until; /* the end of the last packet that failed */
    int64_t wary_until;   /* how far packets are checked for preambles inside them */
    int64_t paid_until;   /* where the demodulator last earned credit */
    int64_t training_end; /* of the last packet with later training fields */
    float training_power;
    bool waiting;  /* for the rest of a packet whose headers were read */
    bool has_next; /* whether the search has already found the next preamble */
    struct cabc_wifi_sync next;
};

static void restart(struct receiver *receiver)
{
    cabc_history_restart(&receiver->history, -2 * LOOKBEHIND);
    cabc_history_append(&receiver->history, NULL, 2 * LOOKBEHIND);
    cabc_spurs_reset(receiver->spurs);
    receiver->ready = 0;
    receiver->input_end = INT64_MAX;
    receiver->position = -LOOKBEHIND;
    receiver->failed_until = INT64_MIN;
    receiver->wary_until = INT64_MIN;
    receiver->training_end = INT64_MIN;
    receiver->paid_until = 0;
    receiver->has_next = false;
    cabc_dsss_restart(receiver->dsss);
}

static void tally(struct receiver *receiver, enum cabc_counter counter)
{
    receiver->demodulator.sink->counts[counter]++;
}

static void resume_at(struct receiver *receiver, int64_t position)
{
    receiver->position = CABC_MAX(receiver->position, position / SCAN_BLOCK * SCAN_BLOCK);
}

/* From 802.11n on, more training follows the headers, and can pass for a preamble. A whole and
 * much stronger one in that place is another packet's, which has captured the receiver. */
static bool is_later_training(const struct receiver *receiver, const struct cabc_wifi_sync *sync)
{
    return sync->start < receiver->training_end &&
           (sync->lacks_stf || sync->power < CAPTURE_RATIO * receiver->training_power);
}

/* Finds the next confirmed preamble from *position on, below `limit`. */
static bool find_preamble(struct receiver *receiver, int64_t *position, int64_t limit,
                          struct cabc_wifi_sync *sync)
{
    struct cabc_wifi_candidate candidate;
    while (cabc_wifi_scan(&receiver->scanner, &receiver->history, position, limit, &candidate)) {
        const struct cabc_wifi_tools *tools = receiver->packet->tools;
        if (cabc_wifi_acquire(&tools->ltf_filter, &receiver->history, &candidate, sync) &&
            !is_later_training(receiver, sync)) {
            return true;
        }
    }
    return false;
}

/* Counts a packet that is not to be decoded, and returns whether there is more to be had. */
static bool read_headers(struct receiver *receiver)
{
    struct cabc_wifi_packet *packet = receiver->packet;
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const bool good =
        !cabc_wifi_stf_follows(packet->tools->kernels, &receiver->history, &packet->sync) &&
        cabc_wifi_read_headers(packet, receiver->demodulator.detector == CABC_DETECTOR_DIRECT);
    const int64_t start = packet->sync.start;
    const bool cut_short = start + SYNC_PREAMBLE_SAMPLES + SYMBOL_SAMPLES > receiver->input_end;
    tally(receiver, CABC_COUNT_PREAMBLES);
    if (cut_short || !good) {
        tally(receiver, cut_short ? CABC_COUNT_TRUNCATED : CABC_COUNT_HEADERS_BAD);
        return false;
    }
    const enum cabc_ppdu_obstacle obstacle = cabc_ppdu_obstacle(layout, packet->antennas);
    if (layout->mode.format != PPDU_LEGACY && obstacle != PPDU_GREENFIELD) {
        receiver->training_end = start + (int64_t)(layout->first_mapped + 2) * SYMBOL_SAMPLES;
        receiver->training_power = packet->sync.power;
    }
    packet->pilots_only = obstacle != PPDU_DECODABLE;
    if (packet->pilots_only) {
        tally(receiver, cabc_ppdu_skip_counter(layout->mode.format, obstacle));
    }
    return !packet->pilots_only || cabc_wifi_wants_pilots(&receiver->demodulator, layout);
}

/* Searches below `limit` for an OFDM packet that is worth waiting for. */
static bool find_ofdm_packet(struct receiver *receiver, int64_t limit)
{
    for (;;) {
        /* A preamble that was found ahead waits its turn too. Otherwise a run of them would keep
         * the 802.11b search, and with it the history, from moving on. */
        const bool found = receiver->has_next ? receiver->next.start < limit
                                              : find_preamble(receiver, &receiver->position, limit,
                                                              &receiver->next);
        if (!found) {
            return false;
        }
        receiver->has_next = false;
        receiver->packet->sync = receiver->next;
        resume_at(receiver, receiver->packet->sync.start + SYNC_STF_SAMPLES);
        if (read_headers(receiver)) {
            return true;
        }
    }
}

/* Likewise through the samples in hand, and receives any 802.11b that comes first. */
static bool find_packet(struct receiver *receiver)
{
    const int64_t limit = CABC_MIN(receiver->ready - LOOKAHEAD, receiver->input_end);
    const struct cabc_dsss_progress progress = {receiver->origin, receiver->ready,
                                                receiver->input_end};
    for (;;) {
        const int64_t dsss_position = cabc_dsss_search(receiver->dsss, limit);
        if (find_ofdm_packet(receiver, CABC_MIN(dsss_position, limit))) {
            return true;
        }
        int64_t end = 0;
        if (dsss_position >= limit || !cabc_dsss_receive(receiver->dsss, progress, &end)) {
            return false;
        }
        resume_at(receiver, end - WIFI_LOSABLE_START);
    }
}

/* A failed packet is searched for others, in case its header lied. If one of those holds a further
 * preamble, it is not tried, nor are such packets for a while after it, or a run of false headers
 * could cost any amount of work. */
static bool is_buried(struct receiver *receiver, int64_t end)
{
    int64_t position = receiver->position;
    const int64_t start = receiver->packet->sync.start;
    receiver->has_next = start < CABC_MAX(receiver->failed_until, receiver->wary_until) &&
                         find_preamble(receiver, &position, end - LOOKAHEAD, &receiver->next);
    if (receiver->has_next) {
        receiver->position = position;
        receiver->wary_until = start + PPDU_MAX_SAMPLES;
    }
    return receiver->has_next;
}

static void decode_packet(struct receiver *receiver, int64_t end)
{
    const int64_t start = receiver->packet->sync.start;
    const int64_t dispensable =
        DISPENSABLE_SAMPLES + receiver->packet->layout.mode.extension_samples;
    cabc_wifi_demodulator_earn(&receiver->demodulator, CABC_MAX(end - receiver->paid_until, 0));
    receiver->paid_until = CABC_MAX(receiver->paid_until, end);
    if (is_buried(receiver, end)) {
        receiver->demodulator.sink->counts[CABC_COUNT_HEADERS] += !receiver->packet->pilots_only;
        receiver->demodulator.sink->counts[CABC_COUNT_TRUNCATED] += !receiver->packet->pilots_only;
    } else if (cabc_wifi_demodulate(&receiver->demodulator, receiver->packet,
                                    receiver->origin + (uint64_t)CABC_MAX(start, 0),
                                    end - dispensable > receiver->input_end)) {
        resume_at(receiver, end - WIFI_LOSABLE_START);
        cabc_dsss_skip_to(receiver->dsss, end);
    } else {
        receiver->failed_until = CABC_MAX(receiver->failed_until, end - SYMBOL_SAMPLES);
    }
}

static void release_before(struct receiver *receiver, int64_t position)
{
    cabc_history_release(
        &receiver->history,
        CABC_MIN(position - LOOKBEHIND, cabc_dsss_position(receiver->dsss) - DSSS_LOOKBEHIND));
}

static void work(struct receiver *receiver)
{
    const struct cabc_wifi_packet *packet = receiver->packet;
    while ((receiver->waiting = receiver->waiting || find_packet(receiver))) {
        const size_t samples = packet->layout.samples;
        const int64_t end = packet->sync.start + (int64_t)samples;
        if (receiver->ready < end + cabc_wifi_drift_margin(samples)) {
            release_before(receiver, packet->sync.start);
            return;
        }
        decode_packet(receiver, end);
        receiver->waiting = false;
    }
    release_before(receiver, receiver->position);
}

static void cancel_spurs(struct receiver *receiver, int64_t count)
{
    float complex *samples[CABC_MAX_ANTENNAS];
    for (size_t m = 0; m < receiver->history.antennas; m++) {
        samples[m] = cabc_history_at(&receiver->history, m, receiver->ready);
    }
    cabc_spurs_cancel(receiver->spurs, samples, (size_t)count);
    receiver->ready += count;
}

void cabc_wifi_receiver_push(void *object, const float complex *const *samples, size_t count)
{
    struct receiver *receiver = object;
    cabc_history_append(&receiver->history, samples, count);
    while (receiver->history.end - receiver->ready >= CABC_SPUR_FRAME) {
        cancel_spurs(receiver, CABC_SPUR_FRAME);
    }
    work(receiver);
}

void cabc_wifi_receiver_flush(void *object)
{
    struct receiver *receiver = object;
    receiver->input_end = receiver->history.end;
    cancel_spurs(receiver, receiver->input_end - receiver->ready);
    while (receiver->waiting || receiver->position < receiver->input_end ||
           cabc_dsss_position(receiver->dsss) < receiver->input_end) {
        cabc_history_append(&receiver->history, NULL, LOOKAHEAD);
        receiver->ready += LOOKAHEAD;
        work(receiver);
    }
    receiver->origin += (uint64_t)receiver->input_end;
    restart(receiver);
}

void cabc_wifi_receiver_set_detector(void *object, enum cabc_detector_kind kind)
{
    struct receiver *receiver = object;
    receiver->demodulator.detector = kind;
    cabc_dsss_read_tags(receiver->dsss, kind != CABC_DETECTOR_DIRECT);
}

static enum cabc_status build(struct receiver *receiver, const struct cabc_config *config,
                              struct cabc_sink *sink, struct cabc_error *error)
{
    const size_t antennas = (size_t)config->general.channels;
    const double rate_hz = 1e6 * (double)config->wifi.bandwidth_mhz;
    const struct cabc_tag_receiver_plan plan = {rate_hz, SYMBOL_SAMPLES / rate_hz, SYMBOL_SAMPLES,
                                                DSSS_MAX_SAMPLES};
    const enum cabc_simd simd = cabc_simd_best();
    const size_t span = DSSS_SPAN + LOOKBEHIND + LOOKAHEAD + CABC_SPUR_FRAME + CABC_MAX_PUSH;
    cabc_history_init(&receiver->history, antennas, span, &receiver->arena);
    cabc_wifi_scanner_init(&receiver->scanner, antennas, simd);
    receiver->spurs = cabc_spurs_create(antennas, simd, error);
    receiver->packet = cabc_wifi_packet_create(&receiver->history, simd, &receiver->arena, error);
    receiver->demodulator = (struct cabc_wifi_demodulator){
        .sink = sink,
        .tags = cabc_tag_receiver_create(config, &plan, sink, error),
        .detector = config->general.detector,
        .rate_hz = rate_hz,
    };
    receiver->dsss = cabc_dsss_receiver_create(&receiver->history, receiver->demodulator.tags, sink,
                                               simd, error);
    if (receiver->spurs == NULL || receiver->packet == NULL || receiver->dsss == NULL ||
        receiver->demodulator.tags == NULL) {
        return CABC_FAILED;
    }
    cabc_wifi_receiver_set_detector(receiver, config->general.detector);
    return receiver->arena.failed ? CABC_OUT_OF_MEMORY(error) : CABC_OK;
}

void *cabc_wifi_receiver_create(const struct cabc_config *config, struct cabc_sink *sink,
                                struct cabc_error *error)
{
    if (cabc_detector_check_search(config->general.detector, CABC_BPSK, PPDU_LEGACY_BINS, error) !=
        CABC_OK) {
        return NULL;
    }
    struct cabc_arena arena = {0};
    struct receiver *receiver = cabc_arena_alloc(&arena, 1, sizeof *receiver);
    if (receiver == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    receiver->arena = arena;
    if (build(receiver, config, sink, error) != CABC_OK) {
        cabc_wifi_receiver_destroy(receiver);
        return NULL;
    }
    restart(receiver);
    return receiver;
}

void cabc_wifi_receiver_destroy(void *object)
{
    struct receiver *receiver = object;
    if (receiver != NULL) {
        cabc_tag_receiver_destroy(receiver->demodulator.tags);
        cabc_wifi_packet_destroy(receiver->packet);
        cabc_dsss_receiver_destroy(receiver->dsss);
        cabc_spurs_destroy(receiver->spurs);
        cabc_arena_free(&receiver->arena);
    }
}

#include "wifi/dsss/receiver.h"

#include "base/fcs.h"
#include "wifi/dsss/barker.h"
#include "wifi/dsss/cancel.h"
#include "wifi/dsss/cck.h"
#include "wifi/dsss/observe.h"
#include "wifi/dsss/report.h"
#include "wifi/dsss/training.h"

enum {
    /* Under overload no tag is read on shorter packets, which cost the most for each of its bits.
     */
    DISPENSABLE_PACKET_US = 208,
    MOST_SECOND_PASSES = 3,
    /* Second passes that fail may cover one in so many of the packets' samples, which bounds the
     * worst case. Unused credit adds up, to a few long packets. */
    INPUT_PER_CREDIT = 16,
    MOST_CREDIT = 1 << 19,
    /* A packet that lacks this many samples at its end still decodes. */
    DISPENSABLE_SAMPLES = 6,
};

/* Noise fails no frame of Barker symbols at this SNR. */
static const float AMPLE_BARKER_SNR = 2;

enum state {
    SEARCHING,
    HAS_CANDIDATE,
    HAS_HEADER,
};

struct cabc_dsss_receiver {
    struct cabc_dsss_packet packet;
    struct cabc_dsss_observer observer;
    struct cabc_fft *fft;
    struct cabc_cck_equaliser *equaliser;
    struct cabc_tag_receiver *tags;
    bool reads_tags;
    struct cabc_sink *sink;
    struct cabc_arena arena;

    enum state state;
    struct cabc_dsss_candidate candidate;
    int64_t position;     /* of the next probe, or of the one that found the packet in hand */
    int64_t failed_until; /* the end of the last packet that failed */
    int64_t credit;       /* for second passes, in samples */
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
    receiver->fft = cabc_fft_create(DSSS_BINS, error);
    receiver->equaliser = cabc_cck_equaliser_create(history->antennas, error);
    receiver->packet.input = (struct cabc_dsss_input){
        .history = history,
        .oldest = DSSS_FIRST_POSITION,
        .kernels = CABC_SIMD_PICK(cabc_kernels, simd),
        .dsss = CABC_SIMD_PICK(cabc_dsss_kernels, simd),
        .fft = receiver->fft,
    };
    receiver->packet.antennas = history->antennas;
    receiver->tags = tags;
    receiver->reads_tags = true;
    receiver->sink = sink;
    receiver->credit = MOST_CREDIT;
    if (receiver->fft != NULL) {
        cabc_dsss_observer_init(&receiver->observer, &receiver->packet, &arena);
    }
    receiver->arena = arena;
    if (arena.failed || receiver->fft == NULL || receiver->equaliser == NULL) {
        cabc_dsss_receiver_destroy(receiver);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    return receiver;
}

void cabc_dsss_receiver_destroy(struct cabc_dsss_receiver *receiver)
{
    if (receiver != NULL) {
        cabc_fft_destroy(receiver->fft);
        cabc_cck_equaliser_destroy(receiver->equaliser);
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

static int64_t end_of(const struct cabc_dsss_packet *packet)
{
    const double samples = (double)cabc_dsss_samples(&packet->sync.mode);
    return packet->sync.start + lround(samples + cabc_dsss_delay_at(packet, samples));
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

/* Whether the packet in hand holds this many further headers before the end that it claims. */
static bool holds_headers(const struct cabc_dsss_packet *packet, size_t wanted)
{
    const int64_t end = packet->sync.start + (int64_t)cabc_dsss_reach(&packet->sync.mode);
    for (int64_t position = resume_position(&packet->sync);
         wanted > 0 && position + DSSS_HUNT_LOOKAHEAD < end; position += DSSS_PROBE_INTERVAL) {
        struct cabc_dsss_candidate candidate;
        struct cabc_dsss_sync sync;
        enum cabc_dsss_header_status status = CABC_DSSS_HEADER_BAD;
        if (cabc_dsss_probe(&packet->input, position, &candidate) &&
            cabc_dsss_acquire(&packet->input, &candidate, &sync, &status) &&
            status == CABC_DSSS_HEADER_GOOD) {
            position = CABC_MAX(position, resume_position(&sync));
            wanted--;
        }
    }
    return wanted == 0;
}

/* A failed packet is searched for others, in case its header was false or it was cut off. One of
 * those that holds a further header is not tried, or a run of false headers could cost any amount
 * of work. */
static bool is_buried(const struct cabc_dsss_packet *packet, int64_t failed_until)
{
    return header_start(&packet->sync) < failed_until && holds_headers(packet, 1);
}

/* Behind a false header, other Barker packets pass for its payload. A collision brings one further
 * header, and seldom more. */
static bool is_header_false(const struct cabc_dsss_packet *packet)
{
    return !cabc_dsss_is_cck(packet->sync.mode.rate) && packet->snr > AMPLE_BARKER_SNR &&
           holds_headers(packet, 3);
}

/* What came of demodulating a packet. */
struct outcome {
    size_t symbols; /* microseconds that were heard */
    bool is_whole;
    bool is_good;
};

static struct outcome demodulate(struct cabc_dsss_receiver *receiver, int64_t input_end)
{
    struct cabc_dsss_packet *packet = &receiver->packet;
    const struct cabc_dsss_mode *mode = &packet->sync.mode;
    cabc_dsss_train(packet, &receiver->observer.shaper, &receiver->observer.replica);
    const float complex gain = cabc_dsss_demodulate_barker(packet);
    if (cabc_dsss_is_cck(mode->rate)) {
        cabc_cck_demodulate(receiver->equaliser, &receiver->observer.shaper, packet, gain);
    }
    const int64_t decided = (int64_t)cabc_dsss_decided_symbols(packet) * DSSS_SYMBOL_SAMPLES;
    const int64_t heard = CABC_MIN(packet->sync.start + decided, input_end) - packet->sync.start;
    struct outcome outcome = {
        .symbols = (size_t)heard / DSSS_SYMBOL_SAMPLES,
        .is_whole = packet->chips == cabc_dsss_chips(mode) &&
                    end_of(packet) - DISPENSABLE_SAMPLES <= input_end,
    };
    if (outcome.is_whole) {
        struct cabc_dsss_coder coder = packet->sync.coder;
        cabc_dsss_decode_bytes(&coder, mode->rate, packet->symbols + cabc_dsss_head_symbols(mode),
                               mode->bytes, receiver->bytes);
        outcome.is_good = cabc_fcs_ok(receiver->bytes, mode->bytes);
    }
    return outcome;
}

/* A header with nothing after it was no packet. */
static bool is_worth_observing(const struct cabc_dsss_receiver *receiver, size_t symbols)
{
    return receiver->reads_tags && symbols > cabc_dsss_head_symbols(&receiver->packet.sync.mode) &&
           !(receiver->sink->overloaded && symbols < DISPENSABLE_PACKET_US) &&
           cabc_tag_fits(receiver->tags, symbols * DSSS_SYMBOL_SAMPLES);
}

/* Returns how many tags there may be. A failed frame will do, since a wrong symbol spoils only its
 * own microsecond. */
static size_t read_tags(struct cabc_dsss_receiver *receiver, size_t symbols)
{
    struct cabc_observation *observation = cabc_tag_receiver_observe(receiver->tags, 1);
    if (!is_worth_observing(receiver, symbols)) {
        return 0;
    }
    cabc_dsss_observe(&receiver->observer, symbols, observation);
    return cabc_tag_receiver_read(receiver->tags);
}

static bool may_try_again(struct cabc_dsss_receiver *receiver)
{
    const int64_t cost = (int64_t)cabc_dsss_samples(&receiver->packet.sync.mode);
    const bool may = !receiver->sink->overloaded && receiver->credit >= cost;
    receiver->sink->counts[may ? CABC_COUNT_SECOND_PASSES : CABC_COUNT_SECOND_PASSES_SHED]++;
    receiver->credit -= may ? cost : 0;
    return may;
}

/* Reads the tags, and while the frame is bad, demodulates it again without them. */
static struct outcome refine(struct cabc_dsss_receiver *receiver, struct outcome outcome,
                             int64_t input_end)
{
    struct cabc_dsss_packet *packet = &receiver->packet;
    const int64_t credit = receiver->credit;
    size_t tags = read_tags(receiver, outcome.symbols);
    for (size_t pass = 0; pass < MOST_SECOND_PASSES && outcome.is_whole && !outcome.is_good;
         pass++) {
        struct cabc_dsss_canceller canceller;
        if (!cabc_dsss_canceller_init(&canceller, packet, &receiver->observer.shaper,
                                      receiver->tags, tags) ||
            !may_try_again(receiver)) {
            break;
        }
        packet->input.correction = &canceller.correction;
        outcome = demodulate(receiver, input_end);
        packet->input.correction = NULL;
        tags = read_tags(receiver, outcome.symbols);
    }
    if (outcome.is_good) {
        receiver->credit = credit; /* work that rescues frames is never rationed */
    }
    return outcome;
}

static void report(struct cabc_dsss_receiver *receiver, struct outcome outcome,
                   struct cabc_frame *frame, uint64_t sample)
{
    struct cabc_sink *sink = receiver->sink;
    if (outcome.is_whole) {
        frame->data = receiver->bytes;
        frame->fcs_ok = outcome.is_good;
        cabc_sink_frame(sink, sample, frame);
    } else {
        sink->counts[CABC_COUNT_TRUNCATED]++;
    }
    const struct cabc_heard_tag heard = cabc_tag_receiver_commit(receiver->tags, sample);
    if (sink->wants_estimates) {
        cabc_dsss_report_estimates(&receiver->observer, receiver->tags, &heard, sample, sink);
    }
    if (sink->wants_symbols) {
        cabc_dsss_report_symbols(&receiver->observer, outcome.symbols, receiver->tags, &heard,
                                 outcome.is_good, sample, sink);
    }
}

/* Returns whether the frame was good. */
static bool decode_packet(struct cabc_dsss_receiver *receiver, struct cabc_dsss_progress progress)
{
    const struct cabc_dsss_packet *packet = &receiver->packet;
    const int64_t samples = (int64_t)cabc_dsss_samples(&packet->sync.mode);
    if (is_buried(packet, receiver->failed_until)) {
        receiver->sink->counts[CABC_COUNT_TRUNCATED]++;
        return false;
    }
    receiver->credit = CABC_MIN(receiver->credit + samples / INPUT_PER_CREDIT, MOST_CREDIT);
    struct outcome outcome = demodulate(receiver, progress.input_end);
    if (outcome.is_whole && !outcome.is_good && is_header_false(packet)) {
        receiver->sink->counts[CABC_COUNT_TRUNCATED]++;
        receiver->failed_until = CABC_MAX(receiver->failed_until, packet->sync.start + samples);
        return false;
    }
    struct cabc_frame frame = cabc_dsss_describe_frame(packet);
    outcome = refine(receiver, outcome, progress.input_end);
    report(receiver, outcome, &frame, progress.origin + (uint64_t)CABC_MAX(packet->sync.start, 0));
    if (!outcome.is_good) {
        const int64_t end = packet->sync.start + (int64_t)outcome.symbols * DSSS_SYMBOL_SAMPLES;
        receiver->failed_until = CABC_MAX(receiver->failed_until, end);
    }
    return outcome.is_good;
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
    if (progress.ready < packet->sync.start + (int64_t)cabc_dsss_reach(&packet->sync.mode)) {
        return false;
    }
    if (decode_packet(receiver, progress)) {
        *end = end_of(packet);
        cabc_dsss_skip_to(receiver, *end);
    } else {
        cabc_dsss_skip_to(receiver, resume_position(&packet->sync));
    }
    return true;
}

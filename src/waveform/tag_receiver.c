#include "waveform/tag_receiver.h"

#include "tag/link/decoder.h"
#include "tag/read/reader.h"

enum {
    RESPONSE_BINS = 256, /* that are worked out at a time */
};

/* The sign that the lead suggests counts for no more than one clear header can outweigh. */
static const float MOST_LEAD_LLR = 8;

/* Direct paths this much alike are from one transmitter, not just two with flat channels. */
static const float SURELY_SAME_TRANSMITTER = 0.97f;

/* Oscillators wander in phase alone. Beside that, chips this far over the noise are some tag's. */
static const float LEAST_SHOWN_SNR = 0.25f;

/* One tag that stands plainly over the noise leaves far less doubt in its chips. */
static const float MIXTURE_DOUBT = 0.12f;

/* What is left of a cancelled tag can have this share of its level: 14 dB less. */
static const float LEFT_SHARE = 0.04f;

/* For may_be_product: different clocks and a fourth tag turn the product's path no further than
 * this from the majority's.
 */
static const float PRODUCT_COSINE = 0.6f;

struct cabc_tag_receiver {
    struct cabc_arena arena;
    struct cabc_sink *sink;
    struct cabc_tag_decoder *decoder;
    struct cabc_tag_reader reader;
    struct cabc_tag_bookmark bookmark[CABC_REMEMBERED_PATHS]; /* of each of the reader's paths */
    float *shown_chips;
    float *burst_chips;
};

struct cabc_tag_receiver *cabc_tag_receiver_create(const struct cabc_config *config,
                                                   const struct cabc_tag_receiver_plan *plan,
                                                   struct cabc_sink *sink, struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_tag_receiver *receiver = cabc_arena_alloc(&arena, 1, sizeof *receiver);
    if (receiver == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    const bool told = cabc_config_given(config, "tag.spreading");
    cabc_tag_reader_init(&receiver->reader, told ? (unsigned)config->tag.spreading : 0,
                         (size_t)config->general.channels, plan->observed_per_chip,
                         plan->most_observed, &arena);
    const size_t most_chips = receiver->reader.chips->capacity;
    receiver->shown_chips = cabc_arena_alloc(&arena, most_chips, sizeof(float));
    receiver->burst_chips = cabc_arena_alloc(&arena, most_chips, sizeof(float));
    receiver->arena = arena;
    receiver->sink = sink;
    receiver->decoder =
        cabc_tag_decoder_create(plan->rate_hz, plan->chip_s * plan->rate_hz, sink, error);
    if (arena.failed || receiver->decoder == NULL) {
        cabc_tag_receiver_destroy(receiver);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    return receiver;
}

void cabc_tag_receiver_destroy(struct cabc_tag_receiver *receiver)
{
    if (receiver != NULL) {
        cabc_tag_decoder_destroy(receiver->decoder);
        cabc_arena_free(&receiver->arena);
    }
}

bool cabc_tag_fits(const struct cabc_tag_receiver *receiver, size_t samples)
{
    return (double)samples >
           receiver->reader.observation.chip_samples * (double)cabc_header_chips(&receiver->reader);
}

struct cabc_observation *cabc_tag_receiver_observe(struct cabc_tag_receiver *receiver,
                                                   size_t streams)
{
    receiver->reader.tags = 0;
    cabc_observation_begin(&receiver->reader.observation, streams);
    return &receiver->reader.observation;
}

size_t cabc_tag_receiver_read(struct cabc_tag_receiver *receiver)
{
    return cabc_read_tags(&receiver->reader);
}

float cabc_tag_level(const struct cabc_tag_receiver *receiver, size_t tag)
{
    return receiver->reader.reading[tag].level;
}

void cabc_expected_states(const struct cabc_tag_receiver *receiver, size_t tag, double first_sample,
                          double span, size_t count, float *state)
{
    const double chip_samples = receiver->reader.observation.chip_samples;
    cabc_chips_states(&receiver->reader.chips[tag], first_sample / chip_samples,
                      span / chip_samples, count, state);
}

void cabc_tag_response(const struct cabc_tag_receiver *receiver, size_t tag, size_t antenna,
                       size_t stream, int source_delay, size_t bins, float complex *response)
{
    const struct cabc_tag_reader *reader = &receiver->reader;
    const struct cabc_path_space *space = &reader->cells.space;
    const size_t link = antenna * reader->observation.body.streams + stream;
    struct cabc_path taps;
    memset(response, 0, bins * sizeof *response);
    if (reader->observation.body.is_tones) {
        return;
    }
    cabc_path_to_taps(space, &reader->path[tag], &taps);
    const double bin_rad = 2 * CABC_PI / (double)bins;
    const double delay_rad = -bin_rad * (CABC_DELAY_REACH + source_delay);
    const float complex *tap = taps.at + link * CABC_DELAYS;
    for (size_t first = 0; first < bins; first += RESPONSE_BINS) {
        const size_t count = CABC_MIN(bins - first, RESPONSE_BINS);
        float complex step[RESPONSE_BINS];
        float complex term[RESPONSE_BINS];
        space->kernels->ramp(bin_rad * (double)first, bin_rad, count, step);
        space->kernels->ramp(delay_rad * (double)first, delay_rad, count, term);
        for (size_t i = 0; i < CABC_DELAYS; i++) {
            space->kernels->add_scaled(term, tap[i] * space->direct_rms, count, response + first);
            space->kernels->multiply(term, step, count, term);
        }
    }
}

/* Writes the chips upright, and with a mean size of 1. */
static void soften(const struct cabc_tag_burst *burst, float upright_llr, float *chips)
{
    float sizes = CABC_TINY;
    for (size_t i = 0; i < burst->chips; i++) {
        sizes += fabsf(burst->llr[i]);
    }
    const float scale = (float)burst->chips / sizes;
    for (size_t i = 0; i < burst->chips; i++) {
        chips[i] =
            burst->llr[i] * (i < burst->upright_chips ? scale : copysignf(scale, upright_llr));
    }
}

/* Reports a burst, and makes it the one to show if it is the first that is confirmed. */
static void report(struct cabc_tag_receiver *receiver, size_t tag,
                   const struct cabc_tag_burst *burst, const struct cabc_tag_verdict *verdict,
                   struct cabc_heard_tag *heard)
{
    if (receiver->sink->wants_bursts) {
        soften(burst, verdict->upright_llr, receiver->burst_chips);
        const struct cabc_burst event = {
            .id = verdict->confirmed ? verdict->id : -1,
            .spreading = verdict->confirmed ? burst->spreading : 0,
            .level_db = burst->level_db,
            .chip_count = burst->chips,
            .chips = receiver->burst_chips,
        };
        cabc_sink_burst(receiver->sink, burst->sample, &event);
    }
    if (verdict->confirmed && heard->chip_count == 0) {
        soften(burst, verdict->upright_llr, receiver->shown_chips);
        *heard = (struct cabc_heard_tag){tag, burst->level_db, burst->chips, receiver->shown_chips};
    }
}

static double phase_deg_of(float complex common)
{
    return cargf(common) * 180 / CABC_PI;
}

static size_t list_rivals(const struct cabc_tag_receiver *receiver,
                          const struct cabc_recalled_path *own, uint32_t *rivals)
{
    const struct cabc_path_memory *memory = &receiver->reader.memory;
    size_t count = 0;
    for (size_t i = 0; i < memory->recalled_count; i++) {
        const struct cabc_recalled_path *other = &memory->recalled[i];
        if (other != own && other->alignment.match > SURELY_SAME_TRANSMITTER &&
            receiver->bookmark[other->index].is_sure) {
            rivals[count++] = receiver->bookmark[other->index].track;
        }
    }
    return count;
}

static struct cabc_tag_burst burst_of(const struct cabc_tag_receiver *receiver, size_t tag,
                                      uint64_t sample)
{
    const struct cabc_tag_reader *reader = &receiver->reader;
    const struct cabc_chips *chips = &reader->chips[tag];
    const struct cabc_recalled_path *recalled = reader->reading[tag].recalled;
    struct cabc_tag_burst burst = {
        .sample = sample,
        .llr = chips->llr + CABC_TAG_LEAD_CHIPS,
        .chips = chips->count - CABC_TAG_LEAD_CHIPS,
        .spreading = chips->spreading,
        .level_db = cabc_to_db(reader->reading[tag].level),
        .phase_deg = phase_deg_of(reader->path[tag].at[PATH_COMMON]),
        .timing = &chips->timing,
    };
    if (reader->preamble_is_upright) {
        burst.upright_chips = chips->first - CABC_TAG_LEAD_CHIPS;
    } else {
        const float lead_llr = chips->llr[0] + chips->llr[1] + chips->llr[2];
        burst.upright_llr = CABC_CLAMP(lead_llr, -MOST_LEAD_LLR, MOST_LEAD_LLR);
    }
    if (recalled != NULL) {
        burst.upright_llr += reader->memory.path[recalled->index].upright_llr;
        burst.last = receiver->bookmark[recalled->index];
    }
    return burst;
}

/* Whether chips without a header are worth reporting: a square wave, or a known tag in noise. */
static bool is_plausible(const struct cabc_tag_reader *reader, size_t tag,
                         const struct cabc_tag_verdict *verdict)
{
    const struct cabc_chips *chips = &reader->chips[tag];
    const cabc_axes snr = chips->amplitude * chips->amplitude / chips->noise;
    return verdict->two_levels || (reader->reading[tag].recalled != NULL &&
                                   snr[CABC_AXIS_GAIN] + snr[CABC_AXIS_SHAPE] > LEAST_SHOWN_SNR);
}

/* Whether a reading is neither noise nor what a stronger tag left. */
static bool stands_out(const struct cabc_tag_reader *reader, size_t tag)
{
    return reader->reading[tag].is_plain &&
           reader->reading[tag].level > LEFT_SHARE * reader->reading->level;
}

/* Tags that start together may share a header, so a mixture of them can be confirmed. Where they
 * differ they cancel, which always leaves some doubt. */
static bool is_mixture(const struct cabc_tag_reader *reader, size_t tag,
                       const struct cabc_tag_verdict *verdict)
{
    return stands_out(reader, tag) && !verdict->two_levels &&
           reader->doubt[tag] > (verdict->confirmed ? MIXTURE_DOUBT : CABC_NEGLIGIBLE_DOUBT);
}

/* Three tags that were not parted add up to twice their majority vote plus their product, and so
 * pass for two tags on one path. The code and the CRC are linear, so that product is a valid
 * message which nobody sent. A tag along a stronger one's path is believed only if that one is
 * proven. */
static bool may_be_product(const struct cabc_tag_reader *reader, size_t tag,
                           const struct cabc_tag_verdict *stronger)
{
    const struct cabc_path_space *space = &reader->cells.space;
    const struct cabc_path *own = &reader->path[tag];
    const float level = cabc_path_dot(space, own, own);
    for (size_t other = 0; other < tag; other++) {
        const struct cabc_path *path = &reader->path[other];
        const float overlap = fabsf(cabc_path_dot(space, own, path));
        if (!stronger[other].bookmark.is_proven && overlap > level &&
            overlap > PRODUCT_COSINE * sqrtf(level * cabc_path_dot(space, path, path))) {
            return true;
        }
    }
    return false;
}

struct cabc_heard_tag cabc_tag_receiver_commit(struct cabc_tag_receiver *receiver, uint64_t sample)
{
    struct cabc_tag_reader *reader = &receiver->reader;
    struct cabc_heard_tag heard = {0};
    struct cabc_tag_verdict verdict[CABC_MAX_TAGS];
    bool unresolved = reader->tags > 0 && reader->has_more;
    for (size_t tag = 0; tag < reader->tags; tag++) {
        if (may_be_product(reader, tag, verdict)) {
            verdict[tag] = (struct cabc_tag_verdict){.id = -1};
            unresolved |= stands_out(reader, tag);
            continue;
        }
        uint32_t rivals[CABC_REMEMBERED_PATHS];
        struct cabc_tag_burst burst = burst_of(receiver, tag, sample);
        burst.rivals = rivals;
        burst.rival_count = list_rivals(receiver, reader->reading[tag].recalled, rivals);
        verdict[tag] = cabc_tag_decoder_push(receiver->decoder, &burst);
        if (verdict[tag].confirmed || is_plausible(reader, tag, &verdict[tag])) {
            report(receiver, tag, &burst, &verdict[tag], &heard);
        }
        unresolved |= is_mixture(reader, tag, &verdict[tag]);
    }
    receiver->sink->counts[CABC_COUNT_TAG_COLLISIONS] += unresolved;

    for (size_t tag = 0; tag < reader->tags; tag++) {
        const bool is_new = reader->reading[tag].recalled == NULL;
        const size_t index =
            cabc_tag_reader_learn(reader, tag, verdict[tag].confirmed, verdict[tag].upright_llr);
        if (is_new || verdict[tag].confirmed) {
            receiver->bookmark[index] = verdict[tag].bookmark;
        }
    }
    return heard;
}

struct cabc_heard_tag cabc_tag_receiver_take(struct cabc_tag_receiver *receiver, uint64_t sample,
                                             const struct cabc_tag_decisions *decisions)
{
    struct cabc_tag_reader *reader = &receiver->reader;
    struct cabc_heard_tag heard = {0};
    const size_t chips = CABC_MIN(decisions->chips, reader->chips->capacity);
    if (chips == 0) {
        return heard;
    }
    const struct cabc_tag_burst burst = {
        .sample = sample,
        .llr = decisions->llr,
        .chips = chips,
        .spreading = reader->spreading > 0
                         ? reader->spreading
                         : cabc_likeliest_spreading(reader->chips, decisions->llr, chips,
                                                    reader->last_spreading),
        .upright_llr = decisions->upright_llr,
        .level_db = cabc_to_db(decisions->level + CABC_TINY),
        .phase_deg = phase_deg_of(decisions->correlation),
    };
    const struct cabc_tag_verdict verdict = cabc_tag_decoder_push(receiver->decoder, &burst);
    reader->last_spreading = verdict.confirmed ? burst.spreading : reader->last_spreading;
    report(receiver, 0, &burst, &verdict, &heard);
    return heard;
}

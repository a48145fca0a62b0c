#include "wifi/dsss/cancel.h"

#include "tag/read/reader.h"

enum {
    /* Any CCK packet fits, and a full IP packet at 2 Mb/s. At 1 Mb/s no tag does harm. */
    MOST_SAMPLES = 1 << 17,
    TAPS = 2 * CABC_DELAY_REACH + 1,
    BLOCK = 4 * DSSS_FIT_STEP * DSSS_SYMBOL_SAMPLES,
};

/* A tag does harm from this level on, and if it is at least a quarter of the noise. */
static const float HARMFUL_LEVEL = 0.02f;
static const float LEAST_TAG_OVER_NOISE = 0.25f;

/* Where a tag all but cancels the direct path, dividing would only raise the noise. */
static const float LEAST_GAIN = 0.25f;

void cabc_dsss_cleaned_init(struct cabc_history *cleaned, size_t antennas, struct cabc_arena *arena)
{
    cabc_history_init(cleaned, antennas, MOST_SAMPLES, arena);
}

bool cabc_dsss_may_cancel(const struct cabc_dsss_packet *packet,
                          const struct cabc_tag_receiver *tags, size_t tag_count)
{
    float level = 0;
    for (size_t tag = 0; tag < tag_count; tag++) {
        level += cabc_tag_level(tags, tag);
    }
    return cabc_dsss_reach(&packet->sync.mode) + DSSS_READ_BEFORE <= MOST_SAMPLES &&
           level > HARMFUL_LEVEL && level * packet->snr > LEAST_TAG_OVER_NOISE;
}

/* A tag's path to one antenna: as a filter on the source, and its part along the direct path. */
struct reflector {
    float complex taps[TAPS];
    float complex common;
};

static struct reflector reflector_of(const struct cabc_dsss_observer *observer,
                                     const struct cabc_tag_receiver *tags, size_t tag,
                                     size_t antenna)
{
    const struct cabc_dsss_packet *packet = observer->packet;
    const struct cabc_kernels *kernels = packet->input.kernels;
    _Alignas(64) float complex response[DSSS_BINS];
    _Alignas(64) float complex other[DSSS_BINS];
    struct reflector reflector;
    cabc_tag_response(tags, tag, antenna, 0, 0, DSSS_BINS, response);
    cabc_fft_inverse(packet->input.fft, response, other);
    for (size_t i = 0; i < TAPS; i++) {
        reflector.taps[i] =
            conjf(other[(DSSS_BINS + CABC_DELAY_REACH - i) % DSSS_BINS]) / DSSS_BINS;
    }
    cabc_fft_forward(packet->input.fft, packet->chip_response[antenna], other);
    kernels->multiply(response, observer->shaper.own_spectrum, DSSS_BINS, response);
    reflector.common = kernels->dot(response, other, DSSS_BINS) /
                       (crealf(kernels->dot(other, other, DSSS_BINS)) + CABC_TINY);
    return reflector;
}

/* Cleans some samples of the stretch in hand, from `offset` on. */
static void cancel_block(const struct cabc_dsss_observer *observer,
                         const struct cabc_tag_receiver *tags, size_t tag_count,
                         const struct reflector *reflectors, size_t antenna, size_t offset,
                         float complex *raw)
{
    const struct cabc_dsss_packet *packet = observer->packet;
    const struct cabc_dsss_replica *replica = &observer->replica;
    const size_t count = CABC_MIN(replica->count * DSSS_SYMBOL_SAMPLES - offset, BLOCK);
    const float complex *direct = replica->direct[antenna] + offset;
    float complex common[BLOCK] = {0};
    float complex rest[BLOCK] = {0};
    for (size_t tag = 0; tag < tag_count; tag++) {
        const struct reflector *reflector = &reflectors[tag];
        float complex reflection[BLOCK];
        float state[BLOCK];
        packet->input.kernels->correlate(observer->source + offset - CABC_DELAY_REACH,
                                         reflector->taps, TAPS, BLOCK, reflection);
        cabc_expected_states(tags, tag, (double)(replica->first * DSSS_SYMBOL_SAMPLES + offset), 1,
                             count, state);
        for (size_t i = 0; i < count; i++) {
            common[i] += state[i] * reflector->common;
            rest[i] += state[i] * (reflection[i] - reflector->common * direct[i]);
        }
    }
    const float unscale = cabc_dsss_unscale(&packet->sync, antenna);
    const float complex *carrier = replica->carrier + offset;
    for (size_t i = 0; i < count; i++) {
        const float complex gain = 1 + common[i];
        const float complex cleaned = (replica->received[antenna][offset + i] - rest[i]) *
                                      conjf(gain * carrier[i]) *
                                      (unscale / CABC_MAX(cabc_power(gain), LEAST_GAIN));
        raw[i] = packet->sync.dc[antenna] + cleaned;
    }
}

static void copy_packet(const struct cabc_dsss_packet *packet, struct cabc_history *copy)
{
    const int64_t first = CABC_MAX(packet->sync.start - DSSS_READ_BEFORE, packet->input.oldest);
    const int64_t end = packet->sync.start + (int64_t)cabc_dsss_reach(&packet->sync.mode);
    const float complex *samples[CABC_MAX_ANTENNAS];
    for (size_t m = 0; m < packet->antennas; m++) {
        samples[m] = cabc_history_at(packet->input.history, m, first);
    }
    cabc_history_restart(copy, first);
    cabc_history_append(copy, samples, (size_t)(end - first));
}

void cabc_dsss_cancel(struct cabc_dsss_observer *observer, const struct cabc_tag_receiver *tags,
                      size_t tag_count, struct cabc_history *cleaned)
{
    const struct cabc_dsss_packet *packet = observer->packet;
    const struct cabc_dsss_replica *replica = &observer->replica;
    struct reflector reflectors[CABC_MAX_ANTENNAS][CABC_MAX_TAGS];
    for (size_t m = 0; m < packet->antennas; m++) {
        for (size_t tag = 0; tag < tag_count; tag++) {
            reflectors[m][tag] = reflector_of(observer, tags, tag, m);
        }
    }
    copy_packet(packet, cleaned);
    cabc_dsss_observer_start(observer, cabc_dsss_decided_symbols(packet) + 1);
    while (cabc_dsss_observer_next(observer)) {
        const int64_t first =
            packet->sync.start + (int64_t)replica->first * DSSS_SYMBOL_SAMPLES + replica->delay;
        for (size_t offset = 0; offset < replica->count * DSSS_SYMBOL_SAMPLES; offset += BLOCK) {
            const int64_t position = first + (int64_t)offset;
            for (size_t m = 0; m < packet->antennas && position >= cleaned->first; m++) {
                cancel_block(observer, tags, tag_count, reflectors[m], m, offset,
                             cabc_history_at(cleaned, m, position));
            }
        }
    }
}

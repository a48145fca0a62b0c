#include "wifi/dsss/cancel.h"

enum {
    BLOCK = 256,
};

/* A tag does harm from this level on, and if it is at least a quarter of the noise. */
static const float HARMFUL_LEVEL = 0.02f;
static const float LEAST_TAG_OVER_NOISE = 0.25f;

/* Where a tag all but cancels the direct path, dividing would only raise the noise. */
static const float LEAST_POWER_GAIN = 0.25f;

static void divide(const struct cabc_dsss_correction *correction, size_t antenna, int64_t first,
                   size_t count, float complex *samples)
{
    const struct cabc_dsss_canceller *canceller = (const struct cabc_dsss_canceller *)correction;
    for (size_t done = 0; done < count; done += BLOCK) {
        const size_t length = CABC_MIN(count - done, BLOCK);
        const double time = (double)(first + (int64_t)done) * (1 - canceller->drift);
        float complex change[BLOCK] = {0};
        for (size_t tag = 0; tag < canceller->tag_count; tag++) {
            float state[BLOCK];
            cabc_expected_states(canceller->tags, tag, time, 1, length, state);
            for (size_t i = 0; i < length; i++) {
                change[i] += state[i] * canceller->common[antenna][tag];
            }
        }
        for (size_t i = 0; i < length; i++) {
            const float power = cabc_power(1 + change[i]);
            samples[done + i] *= conjf(1 + change[i]) * (1 / CABC_MAX(power, LEAST_POWER_GAIN));
        }
    }
}

bool cabc_dsss_canceller_init(struct cabc_dsss_canceller *canceller,
                              const struct cabc_dsss_packet *packet,
                              const struct cabc_dsss_shaper *shaper,
                              const struct cabc_tag_receiver *tags, size_t tag_count)
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    *canceller = (struct cabc_dsss_canceller){
        .correction = {divide}, .tags = tags, .tag_count = tag_count, .drift = packet->delay.slope};
    float level = 0;
    for (size_t tag = 0; tag < tag_count; tag++) {
        level += cabc_tag_level(tags, tag);
    }
    if (!(level > HARMFUL_LEVEL && level * packet->snr > LEAST_TAG_OVER_NOISE)) {
        return false;
    }
    for (size_t m = 0; m < packet->antennas; m++) {
        _Alignas(64) float complex direct[DSSS_BINS];
        cabc_fft_forward(packet->input.fft, packet->chip_response[m], direct);
        const float energy = kernels->real_dot(direct, direct, DSSS_BINS) + CABC_TINY;
        for (size_t tag = 0; tag < tag_count; tag++) {
            float complex reflected[DSSS_BINS];
            cabc_tag_response(tags, tag, m, 0, 0, DSSS_BINS, reflected);
            kernels->multiply(reflected, shaper->own_spectrum, DSSS_BINS, reflected);
            canceller->common[m][tag] = kernels->dot(reflected, direct, DSSS_BINS) / energy;
        }
    }
    return true;
}

#include "wifi/ofdm/symbols/channel.h"

#include "base/numeric.h"

enum {
    MOST_STEP = 4, /* between trained subcarriers */
    NEIGHBOURS = 4 /* a cubic, which errs by -55 dB on paths 6 samples either side of the middle */
};

void cabc_channel_from_states(struct cabc_wifi_channel *channel, const struct cabc_response *rest,
                              const struct cabc_response *flipped)
{
    cabc_response_scale(channel, rest, 0.5f, &channel->tag);
    cabc_response_scale(channel, rest, 0.5f, &channel->direct);
    cabc_response_add(channel, flipped, 0.5f, &channel->direct);
    cabc_response_add(channel, flipped, -0.5f, &channel->tag);
    channel->knows_tag = true;
}

void cabc_response_smooth(const struct cabc_wifi_channel *channel, float noise_power,
                          struct cabc_response *h)
{
    struct cabc_smoother *smoother = channel->smoother;
    for (size_t s = 0; s < channel->streams && smoother != NULL; s++) {
        cabc_smoother_centre(smoother, channel->delay_samples[s]);
        for (size_t m = 0; m < channel->antennas; m++) {
            float complex *link = h->at + cabc_link_start(channel, s, m);
            float complex raw[PPDU_MAX_BINS];
            memcpy(raw, link, channel->bins * sizeof *raw);
            /* A beamformer's steps may need more terms than the smoother has. */
            if (cabc_smooth(smoother, noise_power, link) + CABC_MATRIX_STEP >
                CABC_SMOOTHER_MAX_TERMS) {
                memcpy(link, raw, channel->bins * sizeof *raw);
            }
        }
    }
}

/* Lagrange's weights for a subcarrier from others at these distances. Most subcarriers share them
 * with one of the few before, so they are kept. */
struct stencil {
    int distance[NEIGHBOURS]; /* 0 for none */
    float weight[NEIGHBOURS];
};

static void weigh_neighbours(struct stencil *stencil, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        int above = 1;
        int below = 1;
        for (size_t j = 0; j < count; j++) {
            above *= j != i ? stencil->distance[j] : 1;
            below *= j != i ? stencil->distance[j] - stencil->distance[i] : 1;
        }
        stencil->weight[i] = (float)above / (float)below;
    }
}

static void fill_in(const struct cabc_wifi_channel *channel, int k, const int *others, size_t count,
                    struct stencil *stencil, struct cabc_response *h)
{
    bool is_same = true;
    for (size_t i = 0; i < NEIGHBOURS; i++) {
        const int distance = i < count ? others[i] - k : 0;
        is_same &= distance == stencil->distance[i];
        stencil->distance[i] = distance;
    }
    if (!is_same) {
        weigh_neighbours(stencil, count);
    }
    for (size_t first = 0; first < cabc_response_size(channel); first += channel->bins) {
        float complex sum = 0;
        for (size_t i = 0; i < count; i++) {
            sum += stencil->weight[i] * h->at[first + cabc_bin_of(others[i], channel->bins)];
        }
        h->at[first + cabc_bin_of(k, channel->bins)] = sum;
    }
}

/* Delays each stream by its own delay times `sign`. */
static void delay(const struct cabc_wifi_channel *channel, float sign, struct cabc_response *h)
{
    for (size_t s = 0; s < channel->streams; s++) {
        float complex ramp[PPDU_MAX_BINS];
        cabc_delay_response(channel->kernels, sign * channel->delay_samples[s], channel->bins,
                            ramp);
        for (size_t m = 0; m < channel->antennas; m++) {
            float complex *link = h->at + cabc_link_start(channel, s, m);
            channel->kernels->multiply(link, ramp, channel->bins, link);
        }
    }
}

void cabc_response_interpolate(const struct cabc_wifi_channel *channel, const bool *known,
                               struct cabc_response *h)
{
    const struct cabc_tone_plan *tones = channel->tones;
    int sources[PPDU_MAX_BINS] = {0};
    size_t count = 0;
    for (int k = tones->lowest; k <= tones->highest; k++) {
        sources[count] = k;
        count += known[cabc_bin_of(k, tones->bins)];
    }
    if (count == tones->used) {
        return;
    }
    delay(channel, -1, h);
    struct stencil stencils[MOST_STEP] = {0};
    size_t below = 0;
    for (int k = tones->lowest; k <= tones->highest; k++) {
        if (known[cabc_bin_of(k, tones->bins)]) {
            below++;
        } else if (cabc_tones_use(tones, k)) {
            /* Beyond the last known subcarrier, a cubic would multiply the noise. */
            const size_t used = below == 0 || below == count ? 2 : NEIGHBOURS;
            const size_t first = CABC_MIN(CABC_MAX(below, used / 2) - used / 2, count - used);
            fill_in(channel, k, sources + first, used, &stencils[cabc_bin_of(k, MOST_STEP)], h);
        }
    }
    delay(channel, 1, h);
}

/* The channel under a run of symbols, and arithmetic on its frequency responses.
 *
 * On each subcarrier, y = (h_direct + c * h_tag) * s + noise (Yang et al., equation 22), summed
 * over the streams. Cyclic shifts and beamforming count as part of both paths. */
#ifndef CABC_WIFI_OFDM_SYMBOLS_CHANNEL_H
#define CABC_WIFI_OFDM_SYMBOLS_CHANNEL_H

#include "dsp/smoother.h"
#include "wifi/format/layout.h"

#include <string.h>

/* [streams][antennas][bins]: two streams of HE, or four of the other formats */
struct cabc_response {
    _Alignas(64) float complex at[PPDU_MAX_CODED_STREAMS * CABC_MAX_ANTENNAS * PPDU_MAX_BINS];
};

struct cabc_wifi_channel {
    const struct cabc_kernels *kernels;
    const struct cabc_tone_plan *tones;
    struct cabc_smoother *smoother; /* NULL where only the pilots are used */
    size_t bins;
    size_t antennas;
    size_t streams; /* space-time streams that can be told apart */
    size_t first;   /* its symbols */
    size_t end;

    float noise_power;                     /* per subcarrier and antenna */
    float delay_samples[PPDU_MAX_STREAMS]; /* the middle of each stream's paths, in the window */
    int middle_delay;                      /* of all streams' paths, as the tag reader was told */
    /* The channel is direct + tag with the tag at rest, and direct - tag otherwise. Until the tag's
     * path is known it is zero, and `direct` is the channel as it was during the training. */
    bool knows_tag;
    struct cabc_response direct;
    struct cabc_response tag;
    struct cabc_response mean; /* over the packet, as fitted to the decoded source */
};

static inline size_t cabc_response_size(const struct cabc_wifi_channel *channel)
{
    return channel->streams * channel->antennas * channel->bins;
}

/* Where the bins of one stream at one antenna begin. */
static inline size_t cabc_link_start(const struct cabc_wifi_channel *channel, size_t stream,
                                     size_t antenna)
{
    return (stream * channel->antennas + antenna) * channel->bins;
}

static inline void cabc_response_clear(const struct cabc_wifi_channel *channel,
                                       struct cabc_response *h)
{
    memset(h->at, 0, cabc_response_size(channel) * sizeof *h->at);
}

static inline void cabc_response_copy(const struct cabc_wifi_channel *channel,
                                      const struct cabc_response *h, struct cabc_response *out)
{
    memmove(out->at, h->at, cabc_response_size(channel) * sizeof *h->at);
}

/* out = h * factor */
static inline void cabc_response_scale(const struct cabc_wifi_channel *channel,
                                       const struct cabc_response *h, float complex factor,
                                       struct cabc_response *out)
{
    channel->kernels->scale(h->at, factor, cabc_response_size(channel), out->at);
}

/* sum += h * factor */
static inline void cabc_response_add(const struct cabc_wifi_channel *channel,
                                     const struct cabc_response *h, float complex factor,
                                     struct cabc_response *sum)
{
    channel->kernels->add_scaled(h->at, factor, cabc_response_size(channel), sum->at);
}

/* The sum of a conj(b). */
static inline float complex cabc_response_dot(const struct cabc_wifi_channel *channel,
                                              const struct cabc_response *a,
                                              const struct cabc_response *b)
{
    return channel->kernels->dot(a->at, b->at, cabc_response_size(channel));
}

/* Never quite zero. */
static inline float cabc_response_energy(const struct cabc_wifi_channel *channel,
                                         const struct cabc_response *h)
{
    return channel->kernels->real_dot(h->at, h->at, cabc_response_size(channel)) + CABC_TINY;
}

/* out = direct + state * tag */
static inline void cabc_channel_in_state(const struct cabc_wifi_channel *channel, float state,
                                         struct cabc_response *out)
{
    cabc_response_scale(channel, &channel->tag, state, out);
    cabc_response_add(channel, &channel->direct, 1, out);
}

/* Sets both paths from the channel with the tag at rest and flipped. `rest` may be `direct`. */
void cabc_channel_from_states(struct cabc_wifi_channel *channel, const struct cabc_response *rest,
                              const struct cabc_response *flipped);

/* Takes the noise out of an estimate that has this much on each subcarrier. */
void cabc_response_smooth(const struct cabc_wifi_channel *channel, float noise_power,
                          struct cabc_response *h);

/* Fills the subcarriers in use that are not `known` from their neighbours. */
void cabc_response_interpolate(const struct cabc_wifi_channel *channel, const bool *known,
                               struct cabc_response *h);

#endif

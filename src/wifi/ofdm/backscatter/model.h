/* The model of a received packet: what the source sent, and what the paths make of that. */
#ifndef CABC_WIFI_OFDM_BACKSCATTER_MODEL_H
#define CABC_WIFI_OFDM_BACKSCATTER_MODEL_H

#include "wifi/ofdm/symbols/packet.h"

/* y = gain * (direct + the sum of state * tag) * sent, with each symbol's own gain and states. */
struct cabc_wifi_model {
    struct cabc_wifi_packet *packet;
    const struct cabc_wifi_channel *channel;
    struct cabc_response *direct;
    size_t tags;
    struct cabc_response *tag[CABC_MAX_TAGS];
    /* Whether a tag is strong enough for its edges within the FFT windows to matter, and who knows
     * where those are. */
    bool has_edges[CABC_MAX_TAGS];
    bool has_sharp_edges; /* the first tag is so strong that a sample's error in them counts */
    const struct cabc_tag_receiver *reader;

    float unmodelled_power; /* per subcarrier: what a good symbol may leave besides the noise */

    /* What the last fit found, against the responses as they were before it: */
    float noise_power; /* in a typical symbol */
    size_t symbols;
    float bin_error[2 * PPDU_MAX_BINS]; /* summed over those, with I and Q apart */
};

/* Encodes what was last decoded, whether or not it is all right, into cabc_wifi_sent. If the data
 * cannot be decoded, that has only the pilots after the headers. */
void cabc_wifi_rebuild_source(struct cabc_wifi_packet *packet);

/* Likewise, only the symbols before `end`. */
void cabc_wifi_rebuild_symbols(struct cabc_wifi_packet *packet, size_t end);

/* The channel during a symbol: the direct path itself if there are no tags, and else `room`. */
const struct cabc_response *cabc_wifi_response_at(const struct cabc_wifi_model *model,
                                                  size_t symbol, struct cabc_response *room);

/* The sample of the packet at which a symbol's FFT window begins. */
static inline size_t cabc_wifi_window_start(const struct cabc_wifi_packet *packet, size_t symbol)
{
    const struct cabc_ppdu_symbol *at = &packet->layout.symbol[symbol];
    return at->start + at->prefix - (size_t)packet->sync.backoff;
}

/* Writes each stream of a symbol's source as the samples have it: with the clock's drift put back,
 * and scaled for an inverse FFT. Also writes the spectrum that each antenna gets of it through `h`.
 */
void cabc_wifi_resend(const struct cabc_wifi_packet *packet,
                      const struct cabc_wifi_channel *channel, const struct cabc_response *h,
                      size_t symbol, float complex *const *source, float complex *const *expected);

/* A symbol's FFT window at each antenna. */
struct cabc_wifi_windows {
    _Alignas(64) float complex at[CABC_MAX_ANTENNAS][PPDU_MAX_BINS];
};

/* Writes what the source gives in those through gain * h. */
void cabc_wifi_synthesise(const struct cabc_wifi_model *model, const struct cabc_response *h,
                          size_t symbol, float complex gain, struct cabc_wifi_windows *windows);

/* Each tag's state at each sample of an FFT window, less its mean there: real values. */
struct cabc_wifi_edges {
    bool any;
    bool within[CABC_MAX_TAGS];
    _Alignas(64) float complex swing[CABC_MAX_TAGS][PPDU_MAX_BINS];
};

/* Takes them from the tag reader. */
void cabc_wifi_find_edges(const struct cabc_wifi_model *model, size_t symbol,
                          struct cabc_wifi_edges *edges);

/* An edge in the window spreads each subcarrier's reflection over its neighbours: inter-carrier
 * interference (ICI). Writes the symbol's spectra without that of the source in cabc_wifi_sent. */
void cabc_wifi_cancel_edges(const struct cabc_wifi_model *model, size_t symbol,
                            const struct cabc_wifi_edges *edges, float complex *spectra);

#endif

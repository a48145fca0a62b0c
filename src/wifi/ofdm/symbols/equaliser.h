/* Soft bits from the data symbols through a known channel: maximum-ratio combining for one stream,
 * MMSE for two, and the same for a pair of STBC symbols (IEEE 802.11-2020, 19.3.11.9.2). */
#ifndef CABC_WIFI_OFDM_SYMBOLS_EQUALISER_H
#define CABC_WIFI_OFDM_SYMBOLS_EQUALISER_H

#include "wifi/ofdm/symbols/packet.h"

/* A block is what is equalised together: one data symbol, or two with STBC. */
static inline size_t cabc_wifi_block_symbols(const struct cabc_ppdu_layout *layout)
{
    return 1 + layout->mode.stbc;
}

static inline size_t cabc_wifi_next_block(const struct cabc_ppdu_layout *layout, size_t symbol)
{
    return cabc_wifi_next_data(layout, symbol + layout->mode.stbc);
}

struct cabc_wifi_equaliser {
    struct cabc_wifi_packet *packet;
    struct cabc_extent extent;
    _Alignas(64) float complex weights[2 * 2 * CABC_MAX_ANTENNAS * PPDU_MAX_BINS];
    _Alignas(64) float gain[2 * PPDU_MAX_BINS];

    /* The last block: each stream, or with STBC each symbol. */
    struct cabc_ppdu_points points[2];
    _Alignas(64) float complex values[2][PPDU_MAX_BINS];
};

/* Sets the scale and the lift of `points`, so that soft bits use their range well where the
 * subcarriers' gains have this mean. */
void cabc_wifi_scale_soft_bits(float mean_gain, float noise_power, unsigned point_bits,
                               struct cabc_ppdu_points *points);

/* Once a fit has shown channel and interference, lets strong soft bits saturate, which leaves finer
 * steps for the weak ones. */
void cabc_wifi_sharpen_soft_bits(struct cabc_ppdu_points *points);

/* Starts on a packet, with the data's channel being `h`. */
void cabc_wifi_equaliser_begin(struct cabc_wifi_equaliser *equaliser,
                               struct cabc_wifi_packet *packet, const struct cabc_response *h);

/* Changes the channel, to one for each symbol of a block. */
void cabc_wifi_equaliser_set(struct cabc_wifi_equaliser *equaliser,
                             const struct cabc_response *const h[2]);

/* Equalises the block from `symbol` on, given the spectra of its symbols, at their gains. */
void cabc_wifi_equalise_block(struct cabc_wifi_equaliser *equaliser, size_t symbol,
                              const float complex *const spectra[2]);

/* Hands a block's points to the decoder. */
void cabc_wifi_soften_block(struct cabc_wifi_packet *packet, size_t symbol,
                            const struct cabc_ppdu_points *points);

/* Both of those, for every block. */
void cabc_wifi_equalise_data(struct cabc_wifi_equaliser *equaliser);

/* The ordinary receiver: follows the pilots, and equalises all the data with the direct path. */
void cabc_wifi_equalise_by_pilots(struct cabc_wifi_packet *packet);

/* Where the two streams' channels are much alike, separating them multiplies the noise. Detecting
 * them jointly does not, but takes longer. This does so, at the symbols' present gains. */
bool cabc_wifi_can_detect_jointly(const struct cabc_ppdu_layout *layout);
void cabc_wifi_detect_jointly(struct cabc_wifi_packet *packet, const struct cabc_response *h);

#endif

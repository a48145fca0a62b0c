/* The packet in hand, which each stage of the OFDM receiver adds to. demodulator.c shows their
 * order. Nothing here lasts from one packet to the next. */
#ifndef CABC_WIFI_OFDM_SYMBOLS_PACKET_H
#define CABC_WIFI_OFDM_SYMBOLS_PACKET_H

#include "detect/detector.h"
#include "dsp/fft.h"
#include "dsp/gain_tracker.h"
#include "tag/read/reader.h"
#include "waveform/ofdm_observer.h"
#include "waveform/tag_receiver.h"
#include "waveform/tone_observer.h"
#include "wifi/format/codec.h"
#include "wifi/ofdm/symbols/channel.h"
#include "wifi/ofdm/symbols/symbol_kernels.h"
#include "wifi/sync/preamble.h"
#include "wifi/sync/prefixes.h"

/* A recording may have no noise at all; -50 dB keeps likelihoods within a float's precision. */
#define WIFI_LEAST_NOISE 1e-5f

enum {
    WIFI_FFT_SIZES = 3,      /* 64, 128 and 256 */
    WIFI_AFTER_WINDOW = 8,   /* samples kept after each FFT window: the most that it backs off */
    WIFI_SHOWN_VALUES = 512, /* equalised values kept for display */
};

/* What the stages work with. */
struct cabc_wifi_tools {
    const struct cabc_kernels *kernels;
    const struct cabc_symbol_kernels *symbol_kernels;
    struct cabc_fft *fft[WIFI_FFT_SIZES];
    struct cabc_wifi_prefix_sync prefixes;
    struct cabc_smoother smoother[TONES_HE + 1];
    struct cabc_gain_tracker gain_tracker;
    struct cabc_ofdm_observer observer;
    struct cabc_detector *detector;
    struct cabc_ppdu_codec *codec;
    _Alignas(64) float complex l_ltf[2][PPDU_LEGACY_BINS]; /* its two symbols */
    struct cabc_wifi_ltf_filter ltf_filter;
    _Alignas(64) float complex no_lag[PPDU_MAX_BINS]; /* all ones */
};

/* What has been found about one symbol. */
struct cabc_wifi_symbol {
    int shift;          /* how far its window has followed the clock's drift */
    float complex gain; /* the common gain and phase, against the channel's estimate */
    float error;        /* the power per subcarrier that the last fit left */
    float tag_llr;      /* from the paper's detectors: log odds that the tag was at rest */
    float tag_state[CABC_MAX_TAGS]; /* each tag's expected state, as a mean over the window */
    float pilots[PPDU_MAX_STREAMS][PPDU_MAX_PILOTS];
};

/* Room for the longest packet. The functions below find a symbol's place in each array. */
struct cabc_wifi_buffers {
    float complex *samples;
    float complex *spectra;
    float complex *lag;
    float complex *sent;
    float complex *gains;      /* one for each data symbol */
    struct cabc_tones *pilots; /* for each symbol and antenna */
    /* Undoes each antenna's carrier offset over one symbol. */
    float complex carrier[CABC_MAX_ANTENNAS][PPDU_MAX_PREFIX + PPDU_MAX_BINS + WIFI_AFTER_WINDOW];
};

struct cabc_wifi_packet {
    struct cabc_wifi_tools *tools;
    struct cabc_wifi_buffers *buffers;
    const struct cabc_history *history;
    size_t antennas;

    struct cabc_wifi_sync sync;
    struct cabc_ppdu_layout layout;
    bool pilots_only; /* the data cannot be decoded */
    struct cabc_wifi_symbol symbol[PPDU_MAX_SYMBOLS];

    /* From 802.11n on, the transmitter maps its streams to its antennas anew after the headers. */
    struct cabc_wifi_channel legacy;
    struct cabc_wifi_channel mapped;
    struct cabc_wifi_channel *data; /* the one of those that the data takes */
    /* How much the tag would disturb a receiver that ignores it, over the direct path's power; 0 if
     * the L-LTF does not show it above the noise. */
    float tag_interference;

    float complex shown[WIFI_SHOWN_VALUES]; /* the first data symbols, equalised */
};

/* The packet lies in the arena, and has tools that cabc_wifi_packet_destroy frees. */
struct cabc_wifi_packet *cabc_wifi_packet_create(const struct cabc_history *history,
                                                 enum cabc_simd simd, struct cabc_arena *arena,
                                                 struct cabc_error *error);
void cabc_wifi_packet_destroy(struct cabc_wifi_packet *packet);

static inline const struct cabc_fft *cabc_wifi_fft(const struct cabc_wifi_packet *packet,
                                                   size_t bins)
{
    return packet->tools->fft[bins / (2 * PPDU_LEGACY_BINS)];
}

/* A symbol's FFT window in time, without DC and carrier offset. Its prefix lies before it, and
 * WIFI_AFTER_WINDOW samples follow. */
static inline float complex *cabc_wifi_window(const struct cabc_wifi_packet *packet, size_t symbol,
                                              size_t antenna)
{
    const struct cabc_ppdu_symbol *at = &packet->layout.symbol[symbol];
    return packet->buffers->samples + packet->antennas * (at->start + symbol * WIFI_AFTER_WINDOW) +
           antenna * (size_t)(at->prefix + at->bins + WIFI_AFTER_WINDOW) + at->prefix;
}

/* [antennas][bins], without the clock's drift */
static inline float complex *cabc_wifi_spectra(const struct cabc_wifi_packet *packet, size_t symbol)
{
    return packet->buffers->spectra + packet->antennas * packet->layout.symbol[symbol].start;
}

/* [bins]: the response of the delay that was taken out of the spectra, from the first data on */
static inline float complex *cabc_wifi_lag(const struct cabc_wifi_packet *packet, size_t symbol)
{
    return packet->buffers->lag + packet->layout.symbol[symbol].start;
}

/* [streams][bins]: what the source sent, as far as it has been decided */
static inline float complex *cabc_wifi_sent(const struct cabc_wifi_packet *packet, size_t symbol)
{
    return packet->buffers->sent +
           packet->layout.space_time_streams * packet->layout.symbol[symbol].start;
}

/* The data symbol after this one, past any midamble; or the number of symbols. */
static inline size_t cabc_wifi_next_data(const struct cabc_ppdu_layout *layout, size_t symbol)
{
    do {
        symbol++;
    } while (symbol < layout->symbols && layout->symbol[symbol].field != PPDU_DATA);
    return symbol;
}

#endif

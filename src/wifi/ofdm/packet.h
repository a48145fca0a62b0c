/* The packet in hand, which each stage of the Wi-Fi receiver adds to, and the tools that the
 * stages share. receiver.c shows their order. */
#ifndef CABC_WIFI_OFDM_PACKET_H
#define CABC_WIFI_OFDM_PACKET_H

#include "dsp/cp_sync.h"
#include "dsp/fft.h"
#include "dsp/gain_tracker.h"
#include "dsp/history.h"
#include "dsp/smoother.h"
#include "fec/viterbi.h"
#include "wifi/format/bcc_hard_decoder.h"
#include "wifi/ofdm/response.h"
#include "wifi/ofdm/symbol_kernels.h"
#include "wifi/sync/sync.h"

/* A recording may have no noise at all; -50 dB keeps likelihoods within a float's precision. */
#define WIFI_LEAST_NOISE 1e-5f

/* The legacy fields and the HT fields differ in subcarriers, and may differ in channel. */
enum cabc_wifi_part {
    WIFI_LEGACY_PART,
    WIFI_HT_PART,
    WIFI_PARTS
};

struct cabc_wifi_tools {
    const struct cabc_kernels *kernels;
    const struct cabc_symbol_kernels *symbol_kernels;
    struct cabc_fft *fft;
    struct cabc_viterbi *viterbi;
    struct cabc_detector *detector;
    struct cabc_cp_sync *long_guard_sync;
    struct cabc_cp_sync *short_guard_sync;
    struct cabc_smoother smoother[WIFI_PARTS];
    struct cabc_gain_tracker gain_tracker;
    struct cabc_wifi_coding coding;
    struct cabc_wifi_inverter inverter;
    struct cabc_spectrum training[WIFI_HT_LTF_SYMBOL + 1]; /* of the symbols that have any */
    _Alignas(64) float complex long_training[WIFI_BINS];   /* one period, in time */
};

/* The channel is direct + tag with the tag at rest, and direct - tag otherwise. */
struct cabc_wifi_channel {
    struct cabc_response direct;
    struct cabc_response tag;
};

/* What is known about each symbol. */
struct cabc_wifi_symbol {
    int64_t window;          /* the position of its FFT window */
    float complex derotator; /* undoes the carrier offset at the window's first sample */
    int shift;               /* how far the window has followed the drift */
    float pilots[WIFI_PILOTS];
    float tag_llr; /* from the paper's detectors: log odds that the tag was at rest */
};

struct cabc_wifi_packet {
    struct cabc_wifi_tools tools;
    size_t antennas;
    const struct cabc_history *history;
    struct cabc_wifi_sync sync;
    /* Undoes the carrier offset, relative to a window's start, from a prefix before it. */
    float complex carrier[WIFI_PREFIX + WIFI_SYMBOL + CABC_KERNEL_STEP];

    struct cabc_wifi_contents contents;
    size_t symbols;
    struct cabc_wifi_symbol *symbol;
    struct cabc_spectrum *spectra; /* [symbol][antenna] */
    struct cabc_spectrum *lag; /* per data symbol: the response of the drift taken out of them */

    float noise_power; /* per subcarrier and antenna */
    struct cabc_wifi_channel channel[WIFI_PARTS];
    bool tag_matters; /* whether the tag's path is to be reckoned with from the start */

    float complex *gain; /* per symbol: the channel's common gain and phase */
    int8_t *soft;        /* two for each data bit */
    uint8_t *bytes;
    uint8_t *spare_bytes;
    unsigned inverter_rest; /* packets before the inverter is tried again */
    /* A few equalised data symbols, for display. */
    struct cabc_spectrum shown[8];
};

static inline struct cabc_spectrum *cabc_wifi_spectra(const struct cabc_wifi_packet *packet,
                                                      size_t symbol)
{
    return packet->spectra + symbol * packet->antennas;
}

static inline struct cabc_space cabc_wifi_space(const struct cabc_wifi_packet *packet)
{
    return (struct cabc_space){packet->tools.kernels, packet->antennas};
}

static inline enum cabc_wifi_part cabc_wifi_data_part(const struct cabc_wifi_packet *packet)
{
    return cabc_wifi_is_ht(&packet->contents.mode) ? WIFI_HT_PART : WIFI_LEGACY_PART;
}

static inline size_t cabc_wifi_subcarriers(enum cabc_wifi_part part)
{
    return 2 * (size_t)(part == WIFI_HT_PART ? WIFI_HT_EDGE : WIFI_LEGACY_EDGE);
}

static inline bool cabc_wifi_uses(enum cabc_wifi_part part, size_t bin)
{
    const size_t edge = cabc_wifi_subcarriers(part) / 2;
    return bin != 0 && (bin <= edge || bin >= WIFI_BINS - edge);
}

/* The packet lies in the arena, and has tools that cabc_wifi_packet_destroy frees. */
struct cabc_wifi_packet *cabc_wifi_packet_create(const struct cabc_history *history,
                                                 enum cabc_simd simd, struct cabc_arena *arena,
                                                 struct cabc_error *error);
void cabc_wifi_packet_destroy(struct cabc_wifi_packet *packet);

#endif

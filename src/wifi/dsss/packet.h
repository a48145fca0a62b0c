/* What the stages of the 802.11b receiver know of one packet. Times count samples from its start,
 * and a symbol's number is its time in microseconds unless it is a CCK symbol. */
#ifndef CABC_WIFI_DSSS_PACKET_H
#define CABC_WIFI_DSSS_PACKET_H

#include "dsp/fft.h"
#include "dsp/history.h"
#include "dsp/kernels.h"
#include "dsp/line.h"
#include "wifi/dsss/dsss_kernels.h"

enum {
    DSSS_MOST_HEAD_SYMBOLS = DSSS_LONG_SYNC_BITS + DSSS_SFD_BITS + 8 * DSSS_HEADER_BYTES,

    /* The samples of a response, and so the bins of its spectrum. */
    DSSS_BINS = 64,
    /* Where the strongest path begins in the response to a Barker symbol. */
    DSSS_RESPONSE_LEAD = DSSS_SYMBOL_SAMPLES,
    /* The response to a chip is taken to lie within these samples of its start on the strongest
     * path. */
    DSSS_CHIP_BEFORE = 10,
    DSSS_CHIP_AFTER = 18,

    /* The demodulators read this many samples past a packet's end. */
    DSSS_READ_AFTER = 6 * DSSS_SYMBOL_SAMPLES,

    /* The gain is noted once for this many microseconds. */
    DSSS_GAIN_SYMBOLS = 16,
    DSSS_GAIN_CHIPS = DSSS_GAIN_SYMBOLS * DSSS_SYMBOL_CHIPS,

    DSSS_SHOWN_SYMBOLS = 192,
};

/* The most by which the two sample clocks are allowed to differ. */
#define DSSS_MOST_DRIFT 400e-6

/* Changes samples as they are read. Their first is at the time `first`. */
struct cabc_dsss_correction {
    void (*apply)(const struct cabc_dsss_correction *correction, size_t antenna, int64_t first,
                  size_t count, float complex *samples);
};

/* Where the samples come from, and the kernels that work on them. */
struct cabc_dsss_input {
    const struct cabc_history *history;
    int64_t oldest; /* earlier positions read as zeros */
    const struct cabc_kernels *kernels;
    const struct cabc_dsss_kernels *dsss;
    const struct cabc_fft *fft;                    /* of DSSS_BINS */
    const struct cabc_dsss_correction *correction; /* or NULL */
};

/* What acquisition finds. */
struct cabc_dsss_sync {
    int64_t start; /* of the first symbol on the strongest path */
    double cfo_rad;
    float complex dc[CABC_MAX_ANTENNAS];
    float scale[CABC_MAX_ANTENNAS]; /* to about unit power; after training, to equal noise */
    /* A rough matched filter, for scaled samples with their carrier offset. */
    float complex filter[CABC_MAX_ANTENNAS][DSSS_FILTER_TAPS];
    struct cabc_dsss_mode mode;
    struct cabc_dsss_symbol head[DSSS_MOST_HEAD_SYMBOLS]; /* the preamble and the header */
    struct cabc_dsss_coder coder;                         /* as the header left it */
};

struct cabc_dsss_packet {
    struct cabc_dsss_input input;
    size_t antennas;
    struct cabc_dsss_sync sync;

    /* From training, on scaled samples. */
    _Alignas(64) float complex response[CABC_MAX_ANTENNAS][DSSS_BINS];
    float complex chip_response[CABC_MAX_ANTENNAS][DSSS_BINS]; /* wraps around its start */
    float disturbance[CABC_MAX_ANTENNAS]; /* the power of noise, tags and all else */
    float misfit;    /* the antennas' mean of that, without what only scales or turns the signal */
    float smoothing; /* the pace at which the carrier is followed, per microsecond */
    float snr;       /* the mean over the antennas */
    double power;    /* of the input */

    /* From demodulation. */
    struct cabc_line delay; /* samples by which the chips come late, over time */
    size_t chips;           /* decided so far */
    struct cabc_dsss_symbol symbols[DSSS_MAX_SYMBOLS];
    /* The sum of the symbols' gains: the carrier's phase, with cfo_rad taken out. */
    float complex gain[DSSS_MAX_SYMBOLS / DSSS_GAIN_SYMBOLS + 1];
    size_t shown_count;
    float complex shown[DSSS_SHOWN_SYMBOLS]; /* the PSDU's first symbols, despread */
};

static inline size_t cabc_dsss_preamble_symbols(const struct cabc_dsss_mode *mode)
{
    return cabc_dsss_preamble_chips(mode->short_preamble) / DSSS_SYMBOL_CHIPS;
}

static inline size_t cabc_dsss_head_symbols(const struct cabc_dsss_mode *mode)
{
    return cabc_dsss_psdu_start(mode->short_preamble) / DSSS_SYMBOL_CHIPS;
}

/* The microseconds in which any chip was decided. */
static inline size_t cabc_dsss_decided_symbols(const struct cabc_dsss_packet *packet)
{
    return (packet->chips + DSSS_SYMBOL_CHIPS - 1) / DSSS_SYMBOL_CHIPS;
}

/* How far from their nominal places the samples at this time may be read. */
static inline int64_t cabc_dsss_drift_margin(size_t samples)
{
    return 2 + (int64_t)(DSSS_MOST_DRIFT * (double)samples);
}

/* The samples from a packet's start on that may be read. */
static inline size_t cabc_dsss_reach(const struct cabc_dsss_mode *mode)
{
    const size_t samples = cabc_dsss_samples(mode);
    return samples + (size_t)cabc_dsss_drift_margin(samples) + DSSS_READ_AFTER;
}

/* The factor from an antenna's scaled samples back to the input's. */
static inline float cabc_dsss_unscale(const struct cabc_dsss_sync *sync, size_t antenna)
{
    return sync->scale[antenna] > 0 ? 1 / sync->scale[antenna] : 0;
}

/* The estimated delay at a time, within that margin. */
double cabc_dsss_delay_at(const struct cabc_dsss_packet *packet, double time);

/* out[i] = (the sample at time first + i, less DC) * scale * carrier[i] * factor, for a multiple of
 * CABC_KERNEL_STEP. Without `carrier`, the last two are left out. */
void cabc_dsss_read(const struct cabc_dsss_input *input, const struct cabc_dsss_sync *sync,
                    size_t antenna, int64_t first, size_t count, const float complex *carrier,
                    float complex factor, float complex *out);

/* Sets DC and the scale by some symbols that end after position 0, and returns their mean power. */
double cabc_dsss_measure_levels(const struct cabc_dsss_input *input, size_t first, size_t symbols,
                                struct cabc_dsss_sync *sync);

/* The factor that takes the carrier offset out of the sample at a time. */
float complex cabc_dsss_derotation(const struct cabc_dsss_sync *sync, int64_t time);

/* Writes decided chips from `first` on, with zeros outside the packet. */
void cabc_dsss_decided_chips(const struct cabc_dsss_packet *packet, int64_t first, size_t count,
                             float complex *chips);

#endif

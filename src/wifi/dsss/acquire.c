#include "wifi/dsss/acquire.h"

#include "wifi/dsss/barker.h"

#include <string.h>

enum {
    /* The first matched filter is learnt from the probe's symbols and as many around them. */
    LEARNING_SYMBOLS = 2 * DSSS_PROBE_SYMBOLS,
    LEARNING_BEFORE = DSSS_PROBE_SYMBOLS / 2,
    LEARNING_SAMPLES = LEARNING_SYMBOLS * DSSS_SYMBOL_SAMPLES + DSSS_FILTER_TAPS,
    LEARNT_TAPS = 26,
    HUNT_SYMBOLS = DSSS_HUNT_BEFORE + DSSS_HUNT_AFTER,

    /* The second is trained on the end of the preamble. A probe at the packet's edge may have
     * mistaken the timing, so the filter is picked from a span with this many places for it. */
    TRAINING_SYMBOLS = 48,
    LAGS = 32,
    SPAN = LAGS + DSSS_FILTER_TAPS,
    TRAINING_SAMPLES = TRAINING_SYMBOLS * DSSS_SYMBOL_SAMPLES + SPAN,

    /* A delimiter counts only after this much SYNC, so that data seldom imitates one. */
    CHECKED_SYNC_BITS = 8,
    PATTERN_BITS = CHECKED_SYNC_BITS + DSSS_SFD_BITS,
    PATTERN_MASK = (1 << PATTERN_BITS) - 1,
    LONG_PATTERN = DSSS_LONG_SFD << CHECKED_SYNC_BITS | ((1 << CHECKED_SYNC_BITS) - 1),
    SHORT_PATTERN = DSSS_SHORT_SFD << CHECKED_SYNC_BITS,
};

/* The share of the squared phase steps that agree. BPSK at -6 dB gives 0.65, and noise 0.25. */
static const float LEAST_COHERENCE = 0.4f;

/* Short, since the carrier offset is still rough, and the hunt may begin in another packet. */
static const float HUNT_SMOOTHING = 1.0f / 5;
static const float HEADER_SMOOTHING = 1.0f / 10;

/* Learns the matched filter without knowing a bit: it is the leading eigenvector of the symbols'
 * covariance, and one step of power iteration from the bare code comes close enough. Also writes
 * the symbols as that filter sees them. */
static void learn_filter(const struct cabc_dsss_input *input,
                         const struct cabc_dsss_candidate *candidate, struct cabc_dsss_sync *sync,
                         float complex despread[LEARNING_SYMBOLS])
{
    const struct cabc_kernels *kernels = input->kernels;
    const size_t antennas = input->history->antennas;
    float complex code[DSSS_FILTER_TAPS];
    cabc_dsss_code_filter(kernels, candidate->cfo_rad, code);

    float complex rough[LEARNING_SYMBOLS] = {0};
    memset(despread, 0, sizeof rough);
    for (size_t n = 0; n < antennas; n++) {
        const size_t m = (candidate->antenna + n) % antennas;
        _Alignas(64) float complex samples[LEARNING_SAMPLES];
        cabc_dsss_read(input, sync, m, -LEARNING_BEFORE * DSSS_SYMBOL_SAMPLES - DSSS_FILTER_LEAD,
                       LEARNING_SAMPLES, NULL, 1, samples);
        if (n == 0) {
            input->dsss->despread(samples, code, LEARNING_SYMBOLS, rough);
            cabc_dsss_limit(rough, LEARNING_SYMBOLS, DSSS_SYMBOL_SAMPLES);
        }
        float complex *filter = sync->filter[m];
        input->dsss->average(samples, rough, LEARNING_SYMBOLS, filter);
        memset(filter + LEARNT_TAPS, 0, (DSSS_FILTER_TAPS - LEARNT_TAPS) * sizeof *filter);
        kernels->scale(filter, 1.0f / (LEARNING_SYMBOLS * DSSS_SYMBOL_SAMPLES), DSSS_FILTER_TAPS,
                       filter);
        input->dsss->despread(samples, filter, LEARNING_SYMBOLS, despread);
    }
}

/* The carrier's turn from symbol to symbol, but for a half turn: squaring removes the bits. */
static bool measure_turn(float complex despread[LEARNING_SYMBOLS], float *turn_rad)
{
    cabc_dsss_limit(despread, LEARNING_SYMBOLS, DSSS_SYMBOL_SAMPLES);
    float complex sum = 0;
    float total = 0;
    for (size_t i = 1; i < LEARNING_SYMBOLS; i++) {
        const float complex step = despread[i] * conjf(despread[i - 1]);
        sum += step * step;
        total += cabc_power(step);
    }
    *turn_rad = cargf(sum) / 2;
    return cabc_magnitude(sum) > LEAST_COHERENCE * total;
}

/* Finds the packet's start, the kind of its preamble, the coder's state after that, and the carrier
 * offset but for whole turns in a symbol. */
static bool find_delimiter(const struct cabc_dsss_input *input, float turn_rad,
                           struct cabc_dsss_sync *sync)
{
    float complex despread[HUNT_SYMBOLS];
    sync->cfo_rad = turn_rad / DSSS_SYMBOL_SAMPLES;
    cabc_dsss_despread_roughly(input, sync, -DSSS_HUNT_BEFORE, HUNT_SYMBOLS, despread);

    struct cabc_dsss_carrier carrier = {.smoothing = HUNT_SMOOTHING};
    struct cabc_dsss_coder coder = {0};
    unsigned bits = 0;
    for (int64_t i = 0; i < HUNT_SYMBOLS; i++) {
        const struct cabc_dsss_symbol symbol =
            cabc_dsss_decide(&carrier, CABC_DSSS_1_MBPS, despread[i]);
        bits = bits >> 1 | cabc_dsss_decode(&coder, CABC_DSSS_1_MBPS, symbol) << (PATTERN_BITS - 1);
        /* If the turn is wrong by half, every bit comes inverted, before and after descrambling. */
        const bool inverted =
            (~bits & PATTERN_MASK) == LONG_PATTERN || (~bits & PATTERN_MASK) == SHORT_PATTERN;
        const unsigned upright = inverted ? ~bits & PATTERN_MASK : bits;
        if (i >= DSSS_HUNT_BEFORE && (upright == LONG_PATTERN || upright == SHORT_PATTERN)) {
            sync->mode.short_preamble = upright == SHORT_PATTERN;
            sync->coder =
                (struct cabc_dsss_coder){coder.scrambler ^ (inverted ? 0x7F : 0), 0, false};
            sync->cfo_rad -= inverted ? copysign(CABC_PI, turn_rad) / DSSS_SYMBOL_SAMPLES : 0;
            sync->start +=
                (i + 1 - DSSS_HUNT_BEFORE - (int64_t)cabc_dsss_preamble_symbols(&sync->mode)) *
                DSSS_SYMBOL_SAMPLES;
            return true;
        }
    }
    return false;
}

/* The mean of the known symbols from `first` on, for each antenna. */
static void average_symbols(const struct cabc_dsss_input *input, const struct cabc_dsss_sync *sync,
                            size_t first, float complex means[][SPAN])
{
    float complex values[TRAINING_SYMBOLS];
    input->kernels->ramp(0, sync->cfo_rad * DSSS_SYMBOL_SAMPLES, TRAINING_SYMBOLS, values);
    for (size_t i = 0; i < TRAINING_SYMBOLS; i++) {
        values[i] *= cabc_dsss_quarter_turns[sync->head[first + i].phase] / TRAINING_SYMBOLS;
    }
    for (size_t m = 0; m < input->history->antennas; m++) {
        _Alignas(64) float complex samples[TRAINING_SAMPLES];
        cabc_dsss_read(input, sync, m,
                       (int64_t)first * DSSS_SYMBOL_SAMPLES - DSSS_FILTER_LEAD - LAGS / 2,
                       TRAINING_SAMPLES, NULL, 1, samples);
        for (size_t i = 0; i < SPAN; i += DSSS_FILTER_TAPS) {
            input->dsss->average(samples + i, values, TRAINING_SYMBOLS, means[m] + i);
        }
    }
}

/* The symbols show the carrier offset only up to whole turns, of 1 MHz each. With the right one,
 * the bare code compresses the mean symbol into a few sharp paths. Returns the strongest's lag. */
static size_t settle_whole_turns(const struct cabc_dsss_input *input, float complex means[][SPAN],
                                 struct cabc_dsss_sync *sync)
{
    const double nearest_rad = sync->cfo_rad;
    float sharpest = 0;
    size_t best = LAGS / 2;
    for (int turns = -1; turns <= 1; turns++) {
        const double cfo_rad = nearest_rad + 2 * CABC_PI * turns / DSSS_SYMBOL_SAMPLES;
        float complex code[DSSS_FILTER_TAPS];
        cabc_dsss_code_filter(input->kernels, cfo_rad, code);
        float profile[LAGS] = {0};
        for (size_t m = 0; m < input->history->antennas; m++) {
            float complex paths[LAGS];
            input->kernels->correlate(means[m], code, DSSS_FILTER_LEAD + DSSS_SYMBOL_SAMPLES, LAGS,
                                      paths);
            for (size_t lag = 0; lag < LAGS; lag++) {
                profile[lag] += cabc_power(paths[lag]);
            }
        }
        float sharpness = 0;
        size_t strongest = 0;
        for (size_t lag = 0; lag < LAGS; lag++) {
            sharpness += profile[lag] * profile[lag];
            strongest = profile[lag] > profile[strongest] ? lag : strongest;
        }
        if (sharpness > sharpest) {
            sharpest = sharpness;
            sync->cfo_rad = cfo_rad;
            best = strongest;
        }
    }
    return best;
}

static enum cabc_dsss_header_status read_header(const struct cabc_dsss_input *input,
                                                struct cabc_dsss_sync *sync)
{
    enum {
        LEAD_IN = 24
    };
    const enum cabc_dsss_rate rate = cabc_dsss_header_rate(sync->mode.short_preamble);
    const size_t first = cabc_dsss_preamble_symbols(&sync->mode) - LEAD_IN;
    const size_t count = cabc_dsss_head_symbols(&sync->mode) - first;
    float complex despread[LEAD_IN + 8 * DSSS_HEADER_BYTES];
    cabc_dsss_despread_roughly(input, sync, (int64_t)first, count, despread);

    struct cabc_dsss_carrier carrier = {.smoothing = HEADER_SMOOTHING};
    struct cabc_dsss_symbol *symbols = sync->head + first;
    for (size_t i = 0; i < LEAD_IN; i++) {
        cabc_dsss_follow(&carrier, despread[i], symbols[i]);
    }
    for (size_t i = LEAD_IN; i < count; i++) {
        symbols[i] = cabc_dsss_decide(&carrier, rate, despread[i]);
    }
    uint8_t header[DSSS_HEADER_BYTES];
    cabc_dsss_decode_bytes(&sync->coder, rate, symbols + LEAD_IN, sizeof header, header);
    return cabc_dsss_header_read(header, &sync->mode);
}

bool cabc_dsss_acquire(const struct cabc_dsss_input *input,
                       const struct cabc_dsss_candidate *candidate, struct cabc_dsss_sync *sync,
                       enum cabc_dsss_header_status *status)
{
    float complex despread[TRAINING_SYMBOLS];
    float turn_rad = 0;
    sync->start = candidate->position;
    cabc_dsss_measure_levels(input, 0, DSSS_PROBE_SYMBOLS, sync);
    learn_filter(input, candidate, sync, despread);
    if (!measure_turn(despread, &turn_rad) || !find_delimiter(input, turn_rad, sync)) {
        return false;
    }
    cabc_dsss_rebuild_preamble(sync->coder, sync->mode.short_preamble, sync->head);

    const size_t first = cabc_dsss_preamble_symbols(&sync->mode) - TRAINING_SYMBOLS;
    cabc_dsss_refine_offset(input, sync, first, TRAINING_SYMBOLS, despread);
    cabc_dsss_measure_levels(input, first, TRAINING_SYMBOLS, sync);
    float complex means[CABC_MAX_ANTENNAS][SPAN];
    average_symbols(input, sync, first, means);
    const size_t lag = settle_whole_turns(input, means, sync);
    sync->start += (int64_t)lag - LAGS / 2;
    for (size_t m = 0; m < input->history->antennas; m++) {
        memcpy(sync->filter[m], means[m] + lag, sizeof sync->filter[m]);
    }
    *status = read_header(input, sync);
    return true;
}

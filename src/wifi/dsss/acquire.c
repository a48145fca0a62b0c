#include "wifi/dsss/acquire.h"

#include "wifi/dsss/barker.h"

#include <string.h>

enum {
    /* The first matched filter is learnt from the probe's symbols and as many around them. */
    LEARNING_SYMBOLS = 2 * DSSS_PROBE_SYMBOLS,
    LEARNING_BEFORE = DSSS_PROBE_SYMBOLS / 2,
    LEARNING_SAMPLES = LEARNING_SYMBOLS * DSSS_SYMBOL_SAMPLES + DSSS_FILTER_TAPS,
    LEARNT_TAPS = 26,

    /* A delimiter counts only after this much SYNC, so that data seldom imitates one. */
    CHECKED_SYNC_BITS = 8,
    PATTERN_BITS = CHECKED_SYNC_BITS + DSSS_SFD_BITS,
    PATTERN_MASK = (1 << PATTERN_BITS) - 1,
    LONG_PATTERN = DSSS_LONG_SFD << CHECKED_SYNC_BITS | ((1 << CHECKED_SYNC_BITS) - 1),
    SHORT_PATTERN = DSSS_SHORT_SFD << CHECKED_SYNC_BITS,
};

/* The Barker code averaged over each sample. Each half is without its mean, which DC would excite.
 */
static const float CODE[DSSS_SYMBOL_SAMPLES] = {
    0.727f, 0.364f, -1.273f, -0.545f, 0.727f, 0.727f,  0.727f,  -0.727f, -1.273f, 0.546f,
    1.091f, 1.091f, 1.091f,  1.091f,  0.182f, -0.909f, -0.909f, -0.909f, -0.909f, -0.910f,
};

/* How far the best timing must stand over the mean of all, with one antenna. Noise does so in about
 * one probe of 200, and a packet at -6 dB in nine of ten. */
static const float LEAST_EXCESS = 0.75f;

/* The share of the squared phase steps that agree. BPSK at -6 dB gives 0.65, and noise 0.25. */
static const float LEAST_COHERENCE = 0.4f;

/* Short, since the carrier offset is still rough, and the hunt may begin in another packet. */
static const float HUNT_SMOOTHING = 1.0f / 5;

/* The halves of the code are combined at whatever phase suits them, which finds the carrier offset
 * and keeps the peak at offsets that would cancel it over a whole symbol. */
bool cabc_dsss_probe(const struct cabc_dsss_input *input, int64_t position,
                     struct cabc_dsss_candidate *candidate)
{
    const size_t antennas = input->history->antennas;
    struct cabc_dsss_fold folds[CABC_MAX_ANTENNAS];
    float weights[CABC_MAX_ANTENNAS];
    float energy[DSSS_SYMBOL_SAMPLES] = {0};
    float complex product[DSSS_SYMBOL_SAMPLES] = {0};
    for (size_t m = 0; m < antennas; m++) {
        input->dsss->fold(cabc_history_at(input->history, m, position), CODE, &folds[m]);
        float total = 0;
        for (size_t i = 0; i < DSSS_SYMBOL_SAMPLES; i++) {
            total += folds[m].energy[i];
        }
        weights[m] = total > 1e-30f ? 1 / total : 0;
        for (size_t i = 0; i < DSSS_SYMBOL_SAMPLES; i++) {
            energy[i] += weights[m] * folds[m].energy[i];
            product[i] += weights[m] * folds[m].product[i];
        }
    }

    float total = 0;
    float peak = 0;
    size_t best = 0;
    for (size_t i = 0; i < DSSS_SYMBOL_SAMPLES; i++) {
        const float score = energy[i] + 2 * sqrtf(cabc_power(product[i]));
        total += score;
        best = score > peak ? i : best;
        peak = CABC_MAX(score, peak);
    }
    if (!(peak * DSSS_SYMBOL_SAMPLES > total * (1 + LEAST_EXCESS / sqrtf((float)antennas)))) {
        return false;
    }
    size_t clearest = 0;
    for (size_t m = 1; m < antennas; m++) {
        if (weights[m] * folds[m].energy[best] > weights[clearest] * folds[clearest].energy[best]) {
            clearest = m;
        }
    }
    *candidate = (struct cabc_dsss_candidate){position + (int64_t)best, clearest,
                                              cargf(product[best]) / DSSS_HALF_SYMBOL};
    return true;
}

/* Learns the matched filter without knowing a bit: it is the leading eigenvector of the symbols'
 * covariance, and one step of power iteration from the bare code comes close enough. Also writes
 * the symbols as that filter sees them. */
static void learn_filter(const struct cabc_dsss_input *input,
                         const struct cabc_dsss_candidate *candidate, struct cabc_dsss_sync *sync,
                         float complex despread[LEARNING_SYMBOLS])
{
    const struct cabc_kernels *kernels = input->kernels;
    const size_t antennas = input->history->antennas;
    const size_t probed = DSSS_PROBE_SYMBOLS * DSSS_SYMBOL_SAMPLES;
    float complex code[DSSS_FILTER_TAPS];
    kernels->ramp(0, candidate->cfo_rad, DSSS_FILTER_TAPS, code);
    for (size_t i = 0; i < DSSS_FILTER_TAPS; i++) {
        code[i] *= i - DSSS_FILTER_LEAD < DSSS_SYMBOL_SAMPLES ? CODE[i - DSSS_FILTER_LEAD] : 0;
    }

    float complex rough[LEARNING_SYMBOLS] = {0};
    memset(despread, 0, sizeof rough);
    for (size_t n = 0; n < antennas; n++) {
        const size_t m = (candidate->antenna + n) % antennas;
        const float complex *raw = cabc_history_at(input->history, m, candidate->position);
        const float power = cabc_variance(kernels, raw, probed);
        sync->dc[m] = kernels->sum(raw, probed) / (float)probed;
        sync->scale[m] = power > 1e-30f ? 1 / sqrtf(power) : 0;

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

/* Returns the symbols up to the delimiter's end, or 0. If the turn was wrong by half, the bits come
 * inverted, and so does the descrambler's output. */
static size_t find_delimiter(const float complex *despread, struct cabc_dsss_carrier *carrier,
                             struct cabc_dsss_sync *sync, bool *inverted)
{
    unsigned bits = 0;
    sync->coder = (struct cabc_dsss_coder){0};
    for (size_t i = 0; i < DSSS_HUNT_BEFORE + DSSS_HUNT_AFTER; i++) {
        const struct cabc_dsss_symbol symbol =
            cabc_dsss_decide(carrier, CABC_DSSS_1_MBPS, despread[i]);
        bits = bits >> 1 | cabc_dsss_decode(&sync->coder, CABC_DSSS_1_MBPS, symbol)
                               << (PATTERN_BITS - 1);
        const unsigned inverse = bits ^ PATTERN_MASK;
        *inverted = inverse == LONG_PATTERN || inverse == SHORT_PATTERN;
        if (i >= DSSS_HUNT_BEFORE && (*inverted || bits == LONG_PATTERN || bits == SHORT_PATTERN)) {
            sync->mode.short_preamble = bits == SHORT_PATTERN || inverse == SHORT_PATTERN;
            return i + 1;
        }
    }
    return 0;
}

static enum cabc_dsss_header_status read_header(const float complex *despread,
                                                struct cabc_dsss_carrier *carrier, bool inverted,
                                                struct cabc_dsss_sync *sync)
{
    const bool is_short = sync->mode.short_preamble;
    const enum cabc_dsss_rate rate = cabc_dsss_header_rate(is_short);
    const size_t first = cabc_dsss_preamble_chips(is_short) / DSSS_SYMBOL_CHIPS;
    sync->coder.scrambler ^= inverted ? 0x7F : 0;
    cabc_dsss_rebuild_preamble(sync->coder, is_short, sync->head);
    for (size_t i = 0; first + i < cabc_dsss_head_symbols(&sync->mode); i++) {
        const float sign = inverted && i % 2 == 0 ? -1 : 1;
        sync->head[first + i] = cabc_dsss_decide(carrier, rate, sign * despread[i]);
    }
    uint8_t header[DSSS_HEADER_BYTES];
    cabc_dsss_decode_bytes(&sync->coder, rate, sync->head + first, sizeof header, header);
    return cabc_dsss_header_read(header, &sync->mode);
}

bool cabc_dsss_acquire(const struct cabc_dsss_input *input,
                       const struct cabc_dsss_candidate *candidate, struct cabc_dsss_sync *sync,
                       enum cabc_dsss_header_status *status)
{
    float complex despread[DSSS_HUNT_SYMBOLS];
    float turn_rad = 0;
    sync->start = candidate->position;
    learn_filter(input, candidate, sync, despread);
    if (!measure_turn(despread, &turn_rad)) {
        return false;
    }
    sync->start -= DSSS_HUNT_BEFORE * DSSS_SYMBOL_SAMPLES;
    sync->cfo_rad = turn_rad / DSSS_SYMBOL_SAMPLES;
    cabc_dsss_despread_roughly(input, sync, DSSS_HUNT_SYMBOLS, despread);

    struct cabc_dsss_carrier carrier = {.smoothing = HUNT_SMOOTHING};
    bool inverted = false;
    const size_t header = find_delimiter(despread, &carrier, sync, &inverted);
    if (header == 0) {
        return false;
    }
    const size_t preamble = cabc_dsss_preamble_chips(sync->mode.short_preamble) / DSSS_SYMBOL_CHIPS;
    sync->start += ((int64_t)header - (int64_t)preamble) * DSSS_SYMBOL_SAMPLES;
    /* The probe's rough offset settles the whole turns. */
    const double turn = turn_rad + (inverted ? CABC_PI : 0);
    sync->cfo_rad = candidate->cfo_rad +
                    remainder(turn - candidate->cfo_rad * DSSS_SYMBOL_SAMPLES, 2 * CABC_PI) /
                        DSSS_SYMBOL_SAMPLES;
    *status = read_header(despread + header, &carrier, inverted, sync);
    return true;
}

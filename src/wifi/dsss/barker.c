#include "wifi/dsss/barker.h"

#include <string.h>

enum {
    BLOCK_SYMBOLS = 2 * DSSS_GAIN_SYMBOLS, /* that share one timing */
    BLOCK_SAMPLES = BLOCK_SYMBOLS * DSSS_SYMBOL_SAMPLES + DSSS_FILTER_TAPS,
    /* Faint blocks in a row after which the packet is given up. */
    MOST_FAINT_BLOCKS = 3,
};

/* Priors for the timing, in samples: crystals are good to 25 ppm, but resampled files may not be.
 * The neighbouring symbols blur each measurement, however little noise there is. */
static const double DELAY_VARIANCE = 0.3 * 0.3;
static const double DRIFT_VARIANCE = 100e-6 * 100e-6;
static const double LEAST_TIMING_VARIANCE = 0.005 * 0.005;

/* A block is faint if its gain is under this, and the symbols explain under this share of its
 * power. So neither a collision nor a step in the receiver's gain ends a packet. */
static const float FAINT_GAIN = 0.5f;
static const float FAINT_SHARE = 0.1f;

struct rake {
    _Alignas(64) float complex spectrum[CABC_MAX_ANTENNAS][DSSS_BINS]; /* of the response */
    float complex ramp[BLOCK_SAMPLES];
    float complex derivative[DSSS_BINS];
    /* Of the block in hand. */
    float complex samples[CABC_MAX_ANTENNAS][BLOCK_SAMPLES];
    float complex filter[CABC_MAX_ANTENNAS][DSSS_FILTER_TAPS];
    float complex slope[CABC_MAX_ANTENNAS][DSSS_FILTER_TAPS]; /* the filter's, over time */
    float weight[CABC_MAX_ANTENNAS];                          /* for a total gain of 1 */
    float symbol_snr;
};

void cabc_dsss_limit(float complex *values, size_t count, float most)
{
    for (size_t i = 0; i < count; i++) {
        if (cabc_power(values[i]) > most * most) {
            values[i] *= most / cabc_magnitude(values[i]);
        }
    }
}

void cabc_dsss_despread_roughly(const struct cabc_dsss_input *input,
                                const struct cabc_dsss_sync *sync, int64_t from, size_t count,
                                float complex *despread)
{
    memset(despread, 0, count * sizeof *despread);
    for (size_t first = 0; first < count; first += BLOCK_SYMBOLS) {
        const size_t symbols = CABC_MIN(count - first, BLOCK_SYMBOLS);
        for (size_t m = 0; m < input->history->antennas; m++) {
            _Alignas(64) float complex samples[BLOCK_SAMPLES];
            cabc_dsss_read(input, sync, m,
                           (from + (int64_t)first) * DSSS_SYMBOL_SAMPLES - DSSS_FILTER_LEAD,
                           symbols * DSSS_SYMBOL_SAMPLES + DSSS_FILTER_TAPS, NULL, 1, samples);
            input->dsss->despread(samples, sync->filter[m], symbols, despread + first);
        }
    }
    float complex turns[DSSS_MOST_HEAD_SYMBOLS];
    input->kernels->ramp(0, -sync->cfo_rad * DSSS_SYMBOL_SAMPLES, count, turns);
    input->kernels->multiply(despread, turns, count, despread);
}

void cabc_dsss_refine_offset(const struct cabc_dsss_input *input, struct cabc_dsss_sync *sync,
                             size_t first, size_t count, float complex *gains)
{
    cabc_dsss_despread_roughly(input, sync, (int64_t)first, count, gains);
    for (size_t i = 0; i < count; i++) {
        gains[i] =
            cabc_direction(gains[i]) * conjf(cabc_dsss_quarter_turns[sync->head[first + i].phase]);
    }
    /* A short lag is unambiguous, and a long one is precise. */
    const size_t lags[] = {CABC_KERNEL_STEP, cabc_whole_steps(count / 2)};
    double turn_rad = 0;
    for (size_t i = 0; i < CABC_COUNT_OF(lags); i++) {
        const float measured = cargf(input->kernels->dot(gains + lags[i], gains, count - lags[i]));
        turn_rad += remainder(measured - turn_rad * (double)lags[i], 2 * CABC_PI) / (double)lags[i];
    }
    sync->cfo_rad += turn_rad / DSSS_SYMBOL_SAMPLES;
    float complex turns[DSSS_MOST_HEAD_SYMBOLS];
    input->kernels->ramp(0, -turn_rad, count, turns);
    input->kernels->multiply(gains, turns, count, gains);
}

static void build_rake(const struct cabc_dsss_packet *packet, struct rake *rake)
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    rake->symbol_snr = CABC_TINY;
    for (size_t m = 0; m < packet->antennas; m++) {
        const float complex *taps = packet->response[m] + DSSS_RESPONSE_LEAD - DSSS_FILTER_LEAD;
        rake->symbol_snr +=
            kernels->real_dot(taps, taps, DSSS_FILTER_TAPS) / packet->disturbance[m];
    }
    for (size_t m = 0; m < packet->antennas; m++) {
        rake->weight[m] = 1 / (packet->disturbance[m] * rake->symbol_snr);
        cabc_fft_forward(packet->input.fft, packet->response[m], rake->spectrum[m]);
        kernels->scale(rake->spectrum[m], rake->weight[m] / DSSS_BINS, DSSS_BINS,
                       rake->spectrum[m]);
    }
    for (int bin = -DSSS_BINS / 2; bin < DSSS_BINS / 2; bin++) {
        rake->derivative[(bin + DSSS_BINS) % DSSS_BINS] =
            cabc_complex(0, 2 * CABC_PI_F * (float)bin / DSSS_BINS);
    }
    kernels->ramp(0, -packet->sync.cfo_rad, BLOCK_SAMPLES, rake->ramp);
}

/* Reads a block at the nearest whole delay, moves the filters by the rest, and despreads. */
static void despread_block(const struct cabc_dsss_packet *packet, struct rake *rake, size_t first,
                           size_t count, double delay, float complex despread[BLOCK_SYMBOLS])
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    const int64_t whole = lround(delay);
    const int64_t time = (int64_t)first * DSSS_SYMBOL_SAMPLES + whole - DSSS_FILTER_LEAD;
    const float complex derotation = cabc_dsss_derotation(&packet->sync, time);
    _Alignas(64) float complex shift[DSSS_BINS];
    cabc_delay_response(kernels, delay - (double)whole, DSSS_BINS, shift);
    memset(despread, 0, BLOCK_SYMBOLS * sizeof *despread);
    for (size_t m = 0; m < packet->antennas; m++) {
        _Alignas(64) float complex spectrum[DSSS_BINS];
        _Alignas(64) float complex moved[DSSS_BINS];
        const float complex *taps = moved + DSSS_RESPONSE_LEAD - DSSS_FILTER_LEAD;
        kernels->multiply(rake->spectrum[m], shift, DSSS_BINS, spectrum);
        cabc_fft_inverse(packet->input.fft, spectrum, moved);
        memcpy(rake->filter[m], taps, sizeof rake->filter[m]);
        kernels->multiply(spectrum, rake->derivative, DSSS_BINS, spectrum);
        cabc_fft_inverse(packet->input.fft, spectrum, moved);
        memcpy(rake->slope[m], taps, sizeof rake->slope[m]);

        cabc_dsss_read(&packet->input, &packet->sync, m, time,
                       cabc_whole_steps(count * DSSS_SYMBOL_SAMPLES + DSSS_FILTER_TAPS), rake->ramp,
                       derotation, rake->samples[m]);
        packet->input.dsss->despread(rake->samples[m], rake->filter[m], count, despread);
    }
}

/* Fits the block's mean symbol with the filter and its slope: a late symbol is the response less
 * the lateness times its slope. `gain_variance` is the variance of the symbols' gains. */
static void measure_delay(struct cabc_dsss_packet *packet, const struct rake *rake,
                          const float complex *values, size_t count, float gain_variance,
                          double time)
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    float complex along_filter = 0;
    float complex along_slope = 0;
    float complex overlap = 0;
    float sharpness = 0;
    for (size_t m = 0; m < packet->antennas; m++) {
        float complex mean[DSSS_FILTER_TAPS];
        const float complex *slope = rake->slope[m];
        packet->input.dsss->average(rake->samples[m], values, count, mean);
        along_filter += kernels->dot(mean, rake->filter[m], DSSS_FILTER_TAPS);
        along_slope += kernels->dot(mean, slope, DSSS_FILTER_TAPS);
        overlap += kernels->dot(rake->filter[m], slope, DSSS_FILTER_TAPS) / rake->weight[m];
        sharpness += kernels->real_dot(slope, slope, DSSS_FILTER_TAPS) / rake->weight[m];
    }
    sharpness -= cabc_power(overlap);
    const double lateness = -crealf(along_slope / along_filter - overlap) / sharpness;
    const double variance =
        (double)count * gain_variance / (2 * sharpness * cabc_power(along_filter));
    if (fabs(lateness) < 1 && variance >= 0) {
        cabc_line_update(&packet->delay, time, cabc_dsss_delay_at(packet, time) + lateness,
                         variance + LEAST_TIMING_VARIANCE);
    }
}

static bool is_faint(const struct cabc_dsss_packet *packet, const struct rake *rake,
                     float complex gain, size_t count)
{
    if (cabc_power(gain) > FAINT_GAIN * FAINT_GAIN) {
        return false;
    }
    float energy = 0; /* of a symbol, where the trained one has 1 */
    for (size_t m = 0; m < packet->antennas; m++) {
        energy += rake->weight[m] * DSSS_SYMBOL_SAMPLES *
                  cabc_variance(packet->input.kernels, rake->samples[m],
                                cabc_whole_steps(count * DSSS_SYMBOL_SAMPLES));
    }
    return !(cabc_power(gain) > FAINT_SHARE * energy / (float)packet->antennas + 1e-4f);
}

/* Returns whether the block was faint. */
static bool demodulate_block(struct cabc_dsss_packet *packet, struct rake *rake,
                             struct cabc_dsss_carrier *carrier, size_t first, size_t count)
{
    const size_t known = cabc_dsss_head_symbols(&packet->sync.mode);
    const double time = ((double)first + (double)count / 2) * DSSS_SYMBOL_SAMPLES;
    float complex despread[BLOCK_SYMBOLS];
    despread_block(packet, rake, first, count, cabc_dsss_delay_at(packet, time), despread);

    struct cabc_dsss_symbol *symbols = packet->symbols + first;
    struct cabc_dsss_carrier local = *carrier;
    if (first < known) {
        for (size_t i = 0; i < count; i++) {
            cabc_dsss_follow(&local, despread[i], symbols[i]);
        }
    } else {
        const enum cabc_dsss_rate rate = packet->sync.mode.rate;
        for (size_t i = 0; i < count; i++) {
            symbols[i] = cabc_dsss_decide(&local, rate, despread[i]);
        }
    }
    *carrier = local;

    float complex values[BLOCK_SYMBOLS] = {0};
    for (size_t i = 0; i < count; i++) {
        values[i] = cabc_dsss_quarter_turns[symbols[i].phase];
    }
    const struct cabc_kernels *kernels = packet->input.kernels;
    float complex mean = 0;
    for (size_t i = 0; i < count; i += DSSS_GAIN_SYMBOLS) {
        const float complex sum = kernels->dot(despread + i, values + i, DSSS_GAIN_SYMBOLS);
        packet->gain[(first + i) / DSSS_GAIN_SYMBOLS] = sum;
        mean += sum / (float)count;
    }
    if (first >= known && is_faint(packet, rake, mean, count)) {
        return true;
    }
    for (size_t i = 0; i < count && first >= known && packet->shown_count < DSSS_SHOWN_SYMBOLS;
         i++) {
        packet->shown[packet->shown_count++] = despread[i] * conjf(cabc_direction(mean));
    }
    const float power = kernels->real_dot(despread, despread, BLOCK_SYMBOLS) / (float)count;
    measure_delay(packet, rake, values, count,
                  CABC_MAX(power - cabc_power(mean), 1 / rake->symbol_snr), time);
    return false;
}

float complex cabc_dsss_demodulate_barker(struct cabc_dsss_packet *packet)
{
    const struct cabc_dsss_mode *mode = &packet->sync.mode;
    const size_t symbols = mode->rate <= CABC_DSSS_2_MBPS
                               ? cabc_dsss_chips(mode) / DSSS_SYMBOL_CHIPS
                               : cabc_dsss_head_symbols(mode);
    struct rake rake;
    build_rake(packet, &rake);
    packet->shown_count = 0;
    packet->delay =
        (struct cabc_line){.offset_variance = DELAY_VARIANCE, .slope_variance = DRIFT_VARIANCE};

    struct cabc_dsss_carrier carrier = {.smoothing = packet->smoothing};
    size_t faint = 0;
    size_t done = 0;
    while (done < symbols && faint < MOST_FAINT_BLOCKS) {
        const size_t count = CABC_MIN(symbols - done, BLOCK_SYMBOLS);
        faint = demodulate_block(packet, &rake, &carrier, done, count) ? faint + 1 : 0;
        done += count;
    }
    packet->chips = (done < symbols ? done - faint * BLOCK_SYMBOLS : done) * DSSS_SYMBOL_CHIPS;
    return carrier.gain;
}

/* The preamble gives the carrier offset and the first symbol's time. liquid-dsp's symbol
 * synchroniser then follows the timing through the packet, on all antennas combined. A line is
 * fitted to the instants that it chose, and every antenna is sampled on that line: so they cannot
 * slip apart, and the loop's jitter does not reach the symbols. */
#include "paper/carrier/sampler.h"

#include "base/numeric.h"
#include "dsp/line.h"
#include "paper/carrier/equaliser.h"

#include <float.h>
#include <liquid/liquid.h>
#include <string.h>

#define SYNC_SAMPLES (CARRIER_SYNC_SYMBOLS * CARRIER_SYMBOL_SAMPLES)

/* Offsets tried around the search's rough one, which a strong tag can bias by half a radian. Their
 * step is a quarter of the way from the peak to its first null. */
#define CFO_TRIALS 128
static const double CFO_STEP_RAD = CABC_PI / 2 / CARRIER_SYNC_SYMBOLS;

/* A lead of this many symbols gives a better offset alone than with the few chips after it. */
static const size_t LEAST_LEAD_SYMBOLS = 40;

/* The share of the preamble's power that must add up coherently. Noise reaches it at one offset
 * with a probability of exp(-128 * 0.15), or 5e-9. */
static const float LEAST_COHERENCE = 0.15f;

/* liquid's loop gain goes with its input's power. Together these give a damping of 0.8 and a time
 * constant near 200 symbols. */
static const float LOOP_BANDWIDTH = 0.005f;
static const float LOOP_INPUT_POWER = 0.09f;
static const unsigned LOOP_FILTERS = 32;

/* Clocks further apart than this are not followed. */
static const double LARGEST_DRIFT = 1e-3;

/* These hold the drift of a short packet near zero: how far cheap crystals differ, and how little
 * one noisy symbol says of the timing, in symbols squared. */
static const double USUAL_DRIFT = 200e-6;
static const double TIMING_VARIANCE = 0.1;

struct cabc_carrier_sampler {
    struct cabc_arena arena;
    const struct cabc_kernels *kernels;
    const struct cabc_carrier_format *format;
    const struct cabc_carrier_pulse *pulse;
    symsync_crcf loop;
    struct eqlms_cccf_s *equaliser;
    size_t antennas;
    size_t margin; /* times below count from this far before the candidate */
    size_t length;
    float complex *oscillator; /* [length], as are the next two */
    float complex *mixed[CABC_MAX_ANTENNAS];
    float complex *combined;
    float complex *y[CABC_MAX_ANTENNAS];
    float complex preamble[CARRIER_SYNC_SYMBOLS];
    float complex h[CABC_MAX_ANTENNAS]; /* from the latest coherent sum */
};

size_t cabc_carrier_sampler_margin(const struct cabc_carrier_format *format)
{
    /* Half a pulse is the filter's reach; the other half covers errors in timing. */
    const double drift = LARGEST_DRIFT * CARRIER_SYMBOL_SAMPLES * (double)format->symbols;
    return cabc_whole_steps(CARRIER_PULSE_TAPS + (size_t)drift);
}

static size_t sampled_length(const struct cabc_carrier_format *format)
{
    return 2 * cabc_carrier_sampler_margin(format) +
           cabc_whole_steps(CARRIER_SYMBOL_SAMPLES * (format->symbols - 1));
}

struct cabc_carrier_sampler *cabc_carrier_sampler_create(const struct cabc_carrier_format *format,
                                                         const struct cabc_carrier_pulse *pulse,
                                                         size_t antennas)
{
    struct cabc_arena first = {0};
    struct cabc_carrier_sampler *sampler = cabc_arena_alloc(&first, 1, sizeof *sampler);
    if (sampler == NULL) {
        return NULL;
    }
    const size_t length = sampled_length(format);
    *sampler = (struct cabc_carrier_sampler){
        .arena = first,
        .kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best()),
        .format = format,
        .pulse = pulse,
        .loop = symsync_crcf_create_rnyquist(LIQUID_FIRFILT_RRC, CARRIER_SYMBOL_SAMPLES,
                                             CARRIER_PULSE_REACH, CARRIER_ROLL_OFF, LOOP_FILTERS),
        .equaliser = cabc_carrier_equaliser_create(),
        .antennas = antennas,
    };
    struct cabc_arena *arena = &sampler->arena;
    sampler->oscillator = cabc_arena_alloc(arena, length, sizeof(float complex));
    sampler->combined = cabc_arena_alloc(arena, length, sizeof(float complex));
    for (size_t m = 0; m < antennas; m++) {
        sampler->mixed[m] = cabc_arena_alloc(arena, length, sizeof(float complex));
        sampler->y[m] = cabc_arena_alloc(arena, format->symbols, sizeof(float complex));
    }
    if (arena->failed || sampler->loop == NULL || sampler->equaliser == NULL) {
        cabc_carrier_sampler_destroy(sampler);
        return NULL;
    }
    symsync_crcf_set_lf_bw(sampler->loop, LOOP_BANDWIDTH);
    for (size_t i = 0; i < CARRIER_SYNC_SYMBOLS; i++) {
        sampler->preamble[i] = cabc_carrier_preamble(i);
    }
    return sampler;
}

void cabc_carrier_sampler_destroy(struct cabc_carrier_sampler *sampler)
{
    if (sampler != NULL) {
        if (sampler->loop != NULL) {
            symsync_crcf_destroy(sampler->loop);
        }
        cabc_carrier_equaliser_destroy(sampler->equaliser);
        cabc_arena_free(&sampler->arena);
    }
}

struct input {
    const float complex *samples[CABC_MAX_ANTENNAS];
    const float complex *dc;
};

static void mix_down(const struct cabc_carrier_sampler *sampler, const struct input *input,
                     double cfo_rad, size_t count)
{
    sampler->kernels->ramp(0, -cfo_rad / CARRIER_SYMBOL_SAMPLES, count, sampler->oscillator);
    for (size_t m = 0; m < sampler->antennas; m++) {
        sampler->kernels->mix(input->samples[m], input->dc[m], sampler->oscillator, 1, count,
                              sampler->mixed[m]);
    }
}

static float mean_power(const struct cabc_carrier_sampler *sampler, float complex *const *arrays,
                        size_t count)
{
    float sum = 0;
    for (size_t m = 0; m < sampler->antennas; m++) {
        sum += sampler->kernels->real_dot(arrays[m], arrays[m], count);
    }
    return sum / (float)(sampler->antennas * count);
}

/* Brings the mixed samples to unit power, and returns their root mean square before. */
static float normalise(const struct cabc_carrier_sampler *sampler)
{
    /* The margins count too, so that a burst there cannot overflow anything later. */
    const float power = mean_power(sampler, sampler->mixed, sampler->length);
    const float rms = sqrtf(fmaxf(power, FLT_MIN));
    for (size_t m = 0; m < sampler->antennas; m++) {
        sampler->kernels->scale(sampler->mixed[m], 1 / rms, sampler->length, sampler->mixed[m]);
    }
    return rms;
}

static void filter_symbols(const struct cabc_carrier_sampler *sampler, double first_time,
                           double drift, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const double time = first_time + (1 + drift) * CARRIER_SYMBOL_SAMPLES * (double)i;
        const struct cabc_carrier_placed_pulse pulse = cabc_carrier_pulse_at(sampler->pulse, time);
        const float complex factor = conjf(cabc_carrier_turn(i)) / CARRIER_SYMBOL_SAMPLES;
        for (size_t m = 0; m < sampler->antennas; m++) {
            const float complex *samples = sampler->mixed[m] + pulse.first_sample;
            sampler->y[m][i] =
                factor * sampler->kernels->dot(samples, pulse.taps, CARRIER_PULSE_TAPS);
        }
    }
}

/* Estimates the channels from the first `count` filtered symbols, if they still turn by `cfo_rad`
 * each, and returns their mean power. */
static float coherent_power(struct cabc_carrier_sampler *sampler, double cfo_rad, size_t count)
{
    float complex expected[CARRIER_SYNC_SYMBOLS];
    sampler->kernels->ramp(0, cfo_rad, count, expected);
    sampler->kernels->multiply(expected, sampler->preamble, count, expected);
    float sum = 0;
    for (size_t m = 0; m < sampler->antennas; m++) {
        sampler->h[m] = sampler->kernels->dot(sampler->y[m], expected, count) / (float)count;
        sum += cabc_power(sampler->h[m]);
    }
    return sum / (float)sampler->antennas;
}

/* Where a parabola through three equally spaced values peaks, from the middle one. */
static double vertex(const float *values)
{
    const double curvature = 2.0 * values[1] - values[0] - values[2];
    return curvature > 0 ? CABC_CLAMP((values[2] - values[0]) / (2 * curvature), -1, 1) : 0;
}

/* The offset that is left in the filtered preamble. */
static double residual_cfo_rad(struct cabc_carrier_sampler *sampler)
{
    /* A tag's step in phase looks like an offset, unless there are many steps or none. */
    const size_t lead = CABC_TAG_LEAD_CHIPS * sampler->format->k;
    const size_t count = lead < LEAST_LEAD_SYMBOLS
                             ? CARRIER_SYNC_SYMBOLS
                             : CABC_MIN(lead - lead % CABC_KERNEL_STEP, CARRIER_SYNC_SYMBOLS);
    const double lowest_rad = -CFO_STEP_RAD * CFO_TRIALS / 2;
    float power[CFO_TRIALS];
    for (size_t i = 0; i < CFO_TRIALS; i++) {
        power[i] = coherent_power(sampler, lowest_rad + CFO_STEP_RAD * (double)i, count);
    }
    size_t best = 1;
    for (size_t i = 1; i + 1 < CFO_TRIALS; i++) {
        best = power[i] > power[best] ? i : best;
    }
    return lowest_rad + CFO_STEP_RAD * ((double)best + vertex(&power[best - 1]));
}

static double preamble_time(struct cabc_carrier_sampler *sampler)
{
    float amplitude[3];
    for (size_t i = 0; i < CABC_COUNT_OF(amplitude); i++) {
        filter_symbols(sampler, (double)(sampler->margin + i - 1), 0, CARRIER_SYNC_SYMBOLS);
        amplitude[i] = sqrtf(coherent_power(sampler, 0, CARRIER_SYNC_SYMBOLS));
    }
    return (double)sampler->margin + vertex(amplitude);
}

/* Maximum-ratio combining on the direct path, scaled to the level that the loop is designed for. */
static void combine_antennas(struct cabc_carrier_sampler *sampler)
{
    const struct cabc_kernels *kernels = sampler->kernels;
    float complex *combined = sampler->combined;
    memset(combined, 0, sampler->length * sizeof *combined);
    for (size_t m = 0; m < sampler->antennas; m++) {
        kernels->add_scaled(sampler->mixed[m], conjf(sampler->h[m]), sampler->length, combined);
    }
    const float power = kernels->real_dot(combined, combined, sampler->length) / sampler->length;
    kernels->scale(combined, sqrtf(LOOP_INPUT_POWER / (power + CABC_TINY)), sampler->length,
                   combined);
}

/* Updates `late` with how many symbols after its planned time the loop took each symbol. */
static void run_loop(const struct cabc_carrier_sampler *sampler, double first_time,
                     struct cabc_line *late)
{
    /* The loop gives a symbol at its first sample and is half a pulse behind, so a start half a
     * pulse early fills its filter and puts it in step. */
    const size_t reach = CARRIER_PULSE_TAPS / 2;
    double symbol = -2 * CARRIER_PULSE_REACH;
    symsync_crcf_reset(sampler->loop);
    for (size_t i = (size_t)lround(first_time) - reach;
         i < sampler->length && symbol < (double)sampler->format->symbols; i++) {
        float complex ignored[CARRIER_SYMBOL_SAMPLES];
        unsigned produced = 0;
        symsync_crcf_execute(sampler->loop, &sampler->combined[i], 1, ignored, &produced);
        if (produced > 0 && symbol >= CARRIER_SYNC_SYMBOLS) {
            const double time = (double)(i - reach) + symsync_crcf_get_tau(sampler->loop);
            const double late_symbols = (time - first_time) / CARRIER_SYMBOL_SAMPLES - symbol;
            if (fabs(late_symbols) > 0.5 + LARGEST_DRIFT * symbol) {
                return; /* the loop has lost the signal */
            }
            cabc_line_update(late, symbol, late_symbols, TIMING_VARIANCE);
        }
        symbol += produced;
    }
}

static void recover_timing(struct cabc_carrier_sampler *sampler, double *first_time, double *drift)
{
    struct cabc_line late = {.offset_variance = 1, .slope_variance = USUAL_DRIFT * USUAL_DRIFT};
    *first_time = preamble_time(sampler);
    cabc_line_update(&late, CARRIER_SYNC_SYMBOLS / 2.0, 0, TIMING_VARIANCE / CARRIER_SYNC_SYMBOLS);
    combine_antennas(sampler);
    run_loop(sampler, *first_time, &late);
    *drift = CABC_CLAMP(late.slope, -LARGEST_DRIFT, LARGEST_DRIFT);
    *first_time += CARRIER_SYMBOL_SAMPLES * CABC_CLAMP(late.offset, -0.5, 0.5);
}

bool cabc_carrier_sample(struct cabc_carrier_sampler *sampler, const struct cabc_history *history,
                         const float complex *dc, const struct cabc_carrier_candidate *candidate,
                         struct cabc_carrier_symbols *symbols)
{
    sampler->margin = cabc_carrier_sampler_margin(sampler->format);
    sampler->length = sampled_length(sampler->format);
    const int64_t origin = candidate->position - (int64_t)sampler->margin;
    struct input input = {.dc = dc};
    for (size_t m = 0; m < sampler->antennas; m++) {
        input.samples[m] = cabc_history_at(history, m, origin);
        symbols->y[m] = sampler->y[m];
    }
    mix_down(sampler, &input, candidate->cfo_rad, 2 * sampler->margin + SYNC_SAMPLES);
    filter_symbols(sampler, (double)sampler->margin, 0, CARRIER_SYNC_SYMBOLS);
    const double residual_rad = residual_cfo_rad(sampler);
    if (!(coherent_power(sampler, residual_rad, CARRIER_SYNC_SYMBOLS) >
          LEAST_COHERENCE * mean_power(sampler, sampler->y, CARRIER_SYNC_SYMBOLS))) {
        return false;
    }
    symbols->cfo_rad = candidate->cfo_rad + residual_rad;
    mix_down(sampler, &input, symbols->cfo_rad, sampler->length);
    symbols->rms = normalise(sampler);

    double first_time = 0;
    recover_timing(sampler, &first_time, &symbols->drift);
    filter_symbols(sampler, first_time, symbols->drift, sampler->format->symbols);
    for (size_t m = 0; m < sampler->antennas; m++) {
        cabc_carrier_equalise(sampler->equaliser, sampler->preamble, sampler->y[m],
                              sampler->format->symbols);
    }
    symbols->first_time = (double)origin + first_time;
    return true;
}

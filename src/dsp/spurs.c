#include "dsp/spurs.h"

#include "base/arena.h"
#include "base/numeric.h"
#include "dsp/fft.h"
#include "dsp/kernels.h"
#include "dsp/line.h"

#include <cabc/event.h>

#include <string.h>

enum {
    MOST_TONES = 4,
    /* Frames between searches: at least, if one is quiet, and at most. */
    LEAST_INTERVAL = 12,
    MOST_INTERVAL = 61,
    QUIET_PROBE = 64,      /* samples, in two places, that tell whether it is */
    NEAREST_NEIGHBOUR = 4, /* bins; a tone must stand out from those between these two */
    FURTHEST_NEIGHBOUR = 24,
};

/* OFDM's own lines, such as a run of equal pilots, now and then stand this far over their
 * neighbours, and cancelling one would add a tone to the frames after it. So a line is left alone
 * until it has kept a share of its power for some frames, unless it stands out far more. */
static const float PROMINENCE = 36;
static const float SURE_PROMINENCE = 300;
static const float LASTING_SHARE = 0.4f;
static const unsigned TRIAL_FRAMES = 3;

/* Only a frame in which the line would stand this far over the rest counts in that trial. */
static const float TELLING_SNR = 12;

/* A tone far under the packets shows only between them, in a frame with this share of the usual
 * power. */
static const float QUIET_SHARE = 0.25f;

/* A tone may wander by this much from frame to frame, in radians and in share of its amplitude. */
static const double WANDER_VARIANCE = 1e-3 * 1e-3;

/* A tone has gone when a frame differs from it by this share of its power, beyond what the rest of
 * the signal explains. */
static const float GONE_SHARE = 0.25f;

struct tone {
    struct cabc_line phase; /* radians over samples from the middle of the last frame */
    float complex amplitude[CABC_MAX_ANTENNAS];
    float amplitude_variance;
    unsigned trial_frames; /* left before it is subtracted */
};

struct cabc_spurs {
    _Alignas(64) float complex wave[CABC_SPUR_FRAME];
    _Alignas(64) float complex spectrum[CABC_SPUR_FRAME];
    struct cabc_arena arena;
    const struct cabc_kernels *kernels;
    struct cabc_fft *fft;
    size_t antennas;
    size_t searches;
    size_t unsearched; /* frames since the last */
    float usual_power;
    size_t tones;
    struct tone tone[MOST_TONES];
};

struct cabc_spurs *cabc_spurs_create(size_t antennas, enum cabc_simd simd, struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_spurs *spurs = cabc_arena_alloc(&arena, 1, sizeof *spurs);
    if (spurs == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    spurs->arena = arena;
    spurs->kernels = CABC_SIMD_PICK(cabc_kernels, simd);
    spurs->antennas = antennas;
    spurs->fft = cabc_fft_create(CABC_SPUR_FRAME, error);
    if (spurs->fft == NULL) {
        cabc_spurs_destroy(spurs);
        return NULL;
    }
    cabc_spurs_reset(spurs);
    return spurs;
}

void cabc_spurs_destroy(struct cabc_spurs *spurs)
{
    if (spurs != NULL) {
        cabc_fft_destroy(spurs->fft);
        cabc_arena_free(&spurs->arena);
    }
}

void cabc_spurs_reset(struct cabc_spurs *spurs)
{
    spurs->searches = 0;
    spurs->unsearched = MOST_INTERVAL;
    spurs->usual_power = 0;
    spurs->tones = 0;
}

static void make_wave(struct cabc_spurs *spurs, const struct tone *tone, size_t count)
{
    spurs->kernels->ramp(cabc_line_at(&tone->phase, -CABC_SPUR_FRAME / 2.0), tone->phase.slope,
                         count, spurs->wave);
}

/* Measures the tone on each antenna, and returns the variance that the rest of the frame adds. */
static float measure(struct cabc_spurs *spurs, const struct tone *tone,
                     float complex *const *samples, size_t count, float complex *measured)
{
    const struct cabc_kernels *kernels = spurs->kernels;
    make_wave(spurs, tone, count);
    const float complex wave_mean = kernels->sum(spurs->wave, count) / (float)count;
    float rest = 0;
    for (size_t m = 0; m < spurs->antennas; m++) {
        const float complex dc = kernels->sum(samples[m], count) / (float)count;
        const float power = kernels->real_dot(samples[m], samples[m], count) / (float)count;
        measured[m] =
            (kernels->dot(samples[m], spurs->wave, count) / (float)count - dc * conjf(wave_mean)) /
            (1.001f - cabc_power(wave_mean));
        rest += CABC_MAX(power - cabc_power(dc) - cabc_power(measured[m]), 1e-6f * power);
    }
    return rest / (float)(count * spurs->antennas);
}

static void subtract(struct cabc_spurs *spurs, const struct tone *tone,
                     float complex *const *samples, size_t count)
{
    make_wave(spurs, tone, count);
    for (size_t m = 0; m < spurs->antennas; m++) {
        spurs->kernels->add_scaled(spurs->wave, -tone->amplitude[m], count, samples[m]);
    }
}

static void advance(struct cabc_line *phase)
{
    const double step = CABC_SPUR_FRAME;
    phase->offset = remainder(cabc_line_at(phase, step), 2 * CABC_PI);
    phase->offset_variance = cabc_line_variance_at(phase, step) + WANDER_VARIANCE;
    phase->covariance += step * phase->slope_variance;
    phase->slope_variance += WANDER_VARIANCE / (100 * step * step);
}

/* Returns false if the tone has gone. Quiet frames measure it best, and so count most. */
static bool follow(struct cabc_spurs *spurs, struct tone *tone, float complex *const *samples,
                   size_t count)
{
    float complex measured[CABC_MAX_ANTENNAS];
    advance(&tone->phase);
    const float variance = measure(spurs, tone, samples, count, measured);
    float complex agreement = 0;
    float power = 0;
    float measured_power = 0;
    float change = 0;
    for (size_t m = 0; m < spurs->antennas; m++) {
        agreement += measured[m] * conjf(tone->amplitude[m]);
        power += cabc_power(tone->amplitude[m]);
        measured_power += cabc_power(measured[m]);
        change += cabc_power(measured[m] - tone->amplitude[m]);
    }
    if (tone->trial_frames > 0 && power > TELLING_SNR * variance * (float)spurs->antennas) {
        if (!(measured_power > LASTING_SHARE * power)) {
            return false;
        }
        tone->trial_frames--;
    }
    const float doubt =
        power * (float)tone->phase.offset_variance + variance * (float)spurs->antennas;
    if (!(change < GONE_SHARE * power + 9 * doubt && power > tone->amplitude_variance)) {
        return false;
    }

    const float turn = cargf(agreement);
    const double middle = ((double)count - CABC_SPUR_FRAME) / 2;
    cabc_line_update(&tone->phase, middle, cabc_line_at(&tone->phase, middle) + turn,
                     variance / (2 * power));
    tone->amplitude_variance += (float)WANDER_VARIANCE * power;
    const float gain = tone->amplitude_variance / (tone->amplitude_variance + variance);
    for (size_t m = 0; m < spurs->antennas; m++) {
        tone->amplitude[m] += gain * (measured[m] * cabc_phasor(-turn) - tone->amplitude[m]);
    }
    tone->amplitude_variance *= 1 - gain;
    return true;
}

static float bin_power(const struct cabc_spurs *spurs, size_t bin)
{
    return cabc_power(spurs->spectrum[bin % CABC_SPUR_FRAME]);
}

/* Finds the strongest line in a frame, and returns how far it stands out. */
static float find_line(struct cabc_spurs *spurs, const float complex *samples,
                       double *rad_per_sample)
{
    memcpy(spurs->wave, samples, sizeof spurs->wave);
    cabc_fft_forward(spurs->fft, spurs->wave, spurs->spectrum);
    size_t peak = 2;
    float most = 0;
    for (size_t bin = 2; bin < CABC_SPUR_FRAME - 1; bin++) {
        if (bin_power(spurs, bin) > most) {
            most = bin_power(spurs, bin);
            peak = bin;
        }
    }
    const float rounding = 1e-9f * bin_power(spurs, 0);
    spurs->spectrum[0] = 0;
    float around = 0;
    for (size_t distance = NEAREST_NEIGHBOUR; distance < FURTHEST_NEIGHBOUR; distance++) {
        around +=
            bin_power(spurs, peak + distance) + bin_power(spurs, peak + CABC_SPUR_FRAME - distance);
    }
    around /= 2 * (FURTHEST_NEIGHBOUR - NEAREST_NEIGHBOUR);
    const float complex below = spurs->spectrum[peak - 1];
    const float complex above = spurs->spectrum[peak + 1];
    const float line = most + CABC_MAX(cabc_power(below), cabc_power(above));
    /* Jacobsen's interpolation between bins. */
    const double between =
        creal((double complex)(below - above) / (2 * spurs->spectrum[peak] - below - above));
    *rad_per_sample = 2 * CABC_PI * ((double)peak + CABC_CLAMP(between, -1, 1)) / CABC_SPUR_FRAME;
    return isfinite(between) ? line / (around + rounding) : 0;
}

static bool search_is_due(struct cabc_spurs *spurs, const float complex *samples)
{
    if (++spurs->unsearched < LEAST_INTERVAL) {
        return false;
    }
    const size_t fifth = CABC_SPUR_FRAME / 5;
    const float power =
        cabc_variance(spurs->kernels, samples + fifth, QUIET_PROBE) +
        cabc_variance(spurs->kernels, samples + 4 * fifth - QUIET_PROBE, QUIET_PROBE);
    spurs->usual_power += (power - spurs->usual_power) / LEAST_INTERVAL;
    return spurs->unsearched >= MOST_INTERVAL || power < QUIET_SHARE * spurs->usual_power;
}

static void search(struct cabc_spurs *spurs, float complex *const *samples)
{
    const float complex *searched = samples[spurs->searches++ % spurs->antennas];
    spurs->unsearched = 0;
    while (spurs->tones < MOST_TONES) {
        double rad_per_sample = 0;
        const float prominence = find_line(spurs, searched, &rad_per_sample);
        if (!(prominence > PROMINENCE)) {
            return;
        }
        struct tone *tone = &spurs->tone[spurs->tones++];
        *tone = (struct tone){.phase.slope = rad_per_sample};
        tone->amplitude_variance = measure(spurs, tone, samples, CABC_SPUR_FRAME, tone->amplitude);
        float power = tone->amplitude_variance;
        for (size_t m = 0; m < spurs->antennas; m++) {
            power = CABC_MAX(power, cabc_power(tone->amplitude[m]));
        }
        /* The Cramer-Rao bounds, with room for the interpolation. */
        tone->phase.offset_variance = tone->amplitude_variance / (2 * power);
        tone->phase.slope_variance =
            40 * tone->phase.offset_variance / (CABC_SPUR_FRAME * CABC_SPUR_FRAME);
        if (prominence < SURE_PROMINENCE) {
            tone->trial_frames = TRIAL_FRAMES;
            return;
        }
        subtract(spurs, tone, samples, CABC_SPUR_FRAME);
    }
}

void cabc_spurs_cancel(struct cabc_spurs *spurs, float complex *const *samples, size_t count)
{
    count -= count % CABC_KERNEL_STEP;
    size_t kept = 0;
    for (size_t i = 0; i < spurs->tones && count > 0; i++) {
        if (follow(spurs, &spurs->tone[i], samples, count)) {
            if (spurs->tone[i].trial_frames == 0) {
                subtract(spurs, &spurs->tone[i], samples, count);
            }
            spurs->tone[kept++] = spurs->tone[i];
        }
    }
    spurs->tones = kept;
    if (count == CABC_SPUR_FRAME && search_is_due(spurs, samples[0])) {
        search(spurs, samples);
    }
}

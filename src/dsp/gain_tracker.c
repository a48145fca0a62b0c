#include "dsp/gain_tracker.h"

#include "base/numeric.h"

enum {
    MEMORIES = 4
};

/* One lane for each memory that is tried. */
typedef float lanes __attribute__((vector_size(MEMORIES * sizeof(float))));

/* What a measurement weighs one step away: averages over about 130, 32, 8 and 3 of them. */
static const lanes DECAY = {0.985f, 0.94f, 0.75f, 0.3f};

struct cabc_gain_sums {
    lanes re;
    lanes im;
    lanes weight;
};

void cabc_gain_tracker_init(struct cabc_gain_tracker *tracker, size_t max_count,
                            struct cabc_arena *arena)
{
    tracker->kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best());
    tracker->sums = cabc_arena_alloc(arena, max_count, sizeof *tracker->sums);
    tracker->turn = cabc_arena_alloc(arena, cabc_whole_steps(max_count), sizeof *tracker->turn);
}

/* Each lag is short enough for the one before to resolve its ambiguity. */
float cabc_turn_rate(const struct cabc_kernels *kernels, const float complex *gain, size_t count)
{
    float rate = 0;
    for (size_t lag = 1; 2 * lag <= count && lag <= 64; lag *= 4) {
        const size_t whole = (count - lag) / CABC_KERNEL_STEP * CABC_KERNEL_STEP;
        float complex product = kernels->dot(gain + lag, gain, whole);
        for (size_t i = lag + whole; i < count; i++) {
            product += gain[i] * conjf(gain[i - lag]);
        }
        rate += cargf(product * cabc_phasor(-rate * (float)lag)) / (float)lag;
    }
    return rate;
}

static struct cabc_gain_sums remember(struct cabc_gain_sums sums, float complex gain)
{
    return (struct cabc_gain_sums){DECAY * (sums.re + crealf(gain)),
                                   DECAY * (sums.im + cimagf(gain)), DECAY * (sums.weight + 1)};
}

/* Predicts each measurement from all the others, and returns the mean squared errors. */
static lanes predict(const float complex *gain, size_t count, struct cabc_gain_sums *predicted)
{
    struct cabc_gain_sums before = {0};
    for (size_t i = 0; i < count; i++) {
        predicted[i] = before;
        before = remember(before, gain[i]);
    }
    struct cabc_gain_sums after = {0};
    lanes error = {0};
    for (size_t i = count; i-- > 0;) {
        const lanes share = 1 / (predicted[i].weight + after.weight);
        predicted[i].re = (predicted[i].re + after.re) * share;
        predicted[i].im = (predicted[i].im + after.im) * share;
        const lanes error_re = predicted[i].re - crealf(gain[i]);
        const lanes error_im = predicted[i].im - cimagf(gain[i]);
        error += error_re * error_re + error_im * error_im;
        after = remember(after, gain[i]);
    }
    return error / (float)count;
}

void cabc_gain_track(const struct cabc_gain_tracker *tracker, float noise_power, size_t count,
                     float complex *gain)
{
    if (count < 2) {
        return;
    }
    const float rate = cabc_turn_rate(tracker->kernels, gain, count);
    tracker->kernels->ramp(0, rate, cabc_whole_steps(count), tracker->turn);
    for (size_t i = 0; i < count; i++) {
        gain[i] *= conjf(tracker->turn[i]);
    }
    const lanes error = predict(gain, count, tracker->sums);
    size_t best = 0;
    for (size_t memory = 1; memory < MEMORIES; memory++) {
        best = error[memory] < error[best] ? memory : best;
    }

    /* What the noise does not explain of that error is real, and the measurement has it. */
    const float own_share = error[best] > noise_power ? 1 - noise_power / error[best] : 0;
    for (size_t i = 0; i < count; i++) {
        const float complex predicted =
            cabc_complex(tracker->sums[i].re[best], tracker->sums[i].im[best]);
        gain[i] = (predicted + own_share * (gain[i] - predicted)) * tracker->turn[i];
    }
}

#include "dsp/cp_sync.h"

#include "base/arena.h"
#include "base/numeric.h"
#include "dsp/kernels.h"

#include <string.h>

/* However clean, an offset is not believed to better than this: multipath moves the peak. */
static const double LEAST_OFFSET_VARIANCE = 0.3 * 0.3;

struct cabc_cp_sync {
    struct cabc_arena arena;
    const struct cabc_kernels *kernels;
    size_t fft_size;
    size_t prefix;
    size_t antennas;
    float complex *folded; /* per place in the symbol: the products one FFT length apart */
    float complex *window; /* the same, summed over a prefix */

    /* Running moments of the observed offsets against position. */
    double count;
    double mean_position;
    double mean_offset;
    double position_squares;
    double offset_squares;
    double products;
};

struct cabc_cp_sync *cabc_cp_sync_create(size_t fft_size, size_t prefix, size_t antennas,
                                         struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_cp_sync *sync = cabc_arena_alloc(&arena, 1, sizeof *sync);
    float complex *folded = cabc_arena_alloc(&arena, fft_size + 2 * prefix, sizeof *folded);
    float complex *window = cabc_arena_alloc(&arena, fft_size + prefix, sizeof *window);
    if (sync == NULL || arena.failed) {
        cabc_arena_free(&arena);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    *sync = (struct cabc_cp_sync){
        .arena = arena,
        .kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best()),
        .fft_size = fft_size,
        .prefix = prefix,
        .antennas = antennas,
        .folded = folded,
        .window = window,
    };
    return sync;
}

void cabc_cp_sync_destroy(struct cabc_cp_sync *sync)
{
    if (sync != NULL) {
        cabc_arena_free(&sync->arena);
    }
}

void cabc_cp_sync_reset(struct cabc_cp_sync *sync)
{
    sync->count = 0;
    sync->mean_position = 0;
    sync->mean_offset = 0;
    sync->position_squares = 0;
    sync->offset_squares = 0;
    sync->products = 0;
}

/* Adds one antenna to the folded products, without DC. Returns its power per sample. */
static float fold(struct cabc_cp_sync *sync, const float complex *x, size_t symbols)
{
    const size_t period = sync->fft_size + sync->prefix;
    const size_t counted = symbols * period / CABC_KERNEL_STEP * CABC_KERNEL_STEP;
    const float complex dc = sync->kernels->sum(x, counted) / (float)counted;
    const float power = sync->kernels->real_dot(x, x, counted) / (float)counted - cabc_power(dc);
    const size_t whole = period - period % CABC_KERNEL_STEP;
    sync->kernels->fold(x, dc, sync->fft_size, symbols, period, whole, sync->folded);
    for (size_t place = whole; place < period; place++) {
        for (size_t i = place; i < symbols * period; i += period) {
            sync->folded[place] += (x[i + sync->fft_size] - dc) * conjf(x[i] - dc);
        }
    }
    return power;
}

struct cabc_cp_estimate cabc_cp_sync_measure(struct cabc_cp_sync *sync,
                                             const float complex *const *samples, size_t start,
                                             size_t symbols)
{
    const size_t period = sync->fft_size + sync->prefix;
    float power = 0;
    memset(sync->folded, 0, period * sizeof *sync->folded);
    for (size_t m = 0; m < sync->antennas && symbols > 0; m++) {
        power += fold(sync, samples[m] + start, symbols);
    }
    if (!(power > 0)) {
        return (struct cabc_cp_estimate){0};
    }
    memcpy(sync->folded + period, sync->folded, sync->prefix * sizeof *sync->folded);

    const float scale = 1 / (power * (float)(symbols * sync->prefix));
    float complex sum = 0;
    for (size_t i = 0; i < sync->prefix; i++) {
        sum += sync->folded[i];
    }
    size_t peak = 0;
    float most = 0;
    for (size_t i = 0; i < period; i++) {
        sync->window[i] = sum * scale;
        peak = cabc_power(sync->window[i]) > most ? i : peak;
        most = CABC_MAX(most, cabc_power(sync->window[i]));
        sum += sync->folded[i + sync->prefix] - sync->folded[i];
    }

    /* The peak is a triangle, a prefix wide on each side. Its flanks place it better than its tip,
     * which noise and multipath round off. */
    const size_t flank = (sync->prefix + 1) / 2;
    const size_t rising = peak >= flank ? peak - flank : peak + period - flank;
    const size_t falling = peak + flank < period ? peak + flank : peak + flank - period;
    const float before = cabc_magnitude(sync->window[rising]);
    const float after = cabc_magnitude(sync->window[falling]);
    const float height = sqrtf(most);
    const float offset =
        (float)peak + (after - before) * (float)sync->prefix / (2 * height + CABC_TINY);
    return (struct cabc_cp_estimate){
        .offset_samples = remainderf(offset, (float)period),
        .cfo_rad = cargf(sync->window[peak]) / (float)sync->fft_size,
        .coherence = CABC_MIN(height, 1),
    };
}

void cabc_cp_sync_follow(struct cabc_cp_sync *sync, double position_samples, float offset_samples)
{
    const double position = position_samples - sync->mean_position;
    const double offset = offset_samples - sync->mean_offset;
    sync->count++;
    sync->mean_position += position / sync->count;
    sync->mean_offset += offset / sync->count;
    sync->position_squares += position * (position_samples - sync->mean_position);
    sync->offset_squares += offset * (offset_samples - sync->mean_offset);
    sync->products += position * (offset_samples - sync->mean_offset);
}

struct cabc_cp_drift cabc_cp_sync_drift(const struct cabc_cp_sync *sync)
{
    if (sync->count < 3 || !(sync->position_squares > 0)) {
        return (struct cabc_cp_drift){.standard_error = INFINITY};
    }
    const double slope = sync->products / sync->position_squares;
    const double scatter = (sync->offset_squares - slope * sync->products) / (sync->count - 2);
    return (struct cabc_cp_drift){
        slope, sqrt(CABC_MAX(scatter, LEAST_OFFSET_VARIANCE) / sync->position_squares)};
}

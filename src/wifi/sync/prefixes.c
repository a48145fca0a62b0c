#include "wifi/sync/prefixes.h"

#include "base/numeric.h"
#include "wifi/sync/offsets.h"

#include <stdlib.h>

enum {
    RUN = 16,          /* symbols in one look at the prefixes */
    LOOKS = 6,         /* spread over the packet; more would cost time and add little */
    TELLING_RUN = 6,   /* the fewest symbols that may overrule the preamble */
    TELLING_LOOKS = 4, /* likewise for the drift */
    /* Cyclic shifts make a packet seem to begin up to 4 samples early, so the window may have to
     * lie this far past the prefix's nominal end. */
    BEYOND = CABC_KERNEL_STEP,
};

static const struct {
    unsigned bins;
    unsigned prefix;
} SHAPES[WIFI_SYMBOL_SHAPES] = {{64, 16}, {64, 8}, {256, 16}, {256, 32}, {256, 64}};

/* Filters and windows always spoil the ends of a prefix. */
static const float MOST_COHERENCE = 0.98f;

/* Below the first, prefixes say more about noise or interference than about the packet. Above the
 * second they are plain enough to overrule the preamble. */
static const float USABLE_COHERENCE = 0.2f;
static const float PLAIN_COHERENCE = 0.8f;

/* A strong tag's flips turn the phase back and forth, which leaves up to one flip's worth. */
static const double TAG_FLIP_RAD = 0.3;

/* The pilots find any drift under the first, and no clock is off by the second. */
static const double TYPICAL_DRIFT = 40e-6;
static const double MOST_DRIFT = 1.5e-3;

/* The window moves if its edge has the first multiple of the least mismatch, to the nearest place
 * with under the second. */
static const float POOR_WINDOW = 3;
static const float GOOD_WINDOW = 2;
static const float LEAST_MISMATCH = 1e-6f; /* less is rounding */

enum cabc_status cabc_wifi_prefix_sync_init(struct cabc_wifi_prefix_sync *prefixes, size_t antennas,
                                            enum cabc_simd simd, struct cabc_error *error)
{
    prefixes->kernels = CABC_SIMD_PICK(cabc_kernels, simd);
    for (size_t i = 0; i < WIFI_SYMBOL_SHAPES; i++) {
        prefixes->of_shape[i] =
            cabc_cp_sync_create(SHAPES[i].bins, SHAPES[i].prefix, antennas, error);
        if (prefixes->of_shape[i] == NULL) {
            return CABC_FAILED;
        }
    }
    return CABC_OK;
}

void cabc_wifi_prefix_sync_release(struct cabc_wifi_prefix_sync *prefixes)
{
    for (size_t i = 0; i < WIFI_SYMBOL_SHAPES; i++) {
        cabc_cp_sync_destroy(prefixes->of_shape[i]);
    }
}

static struct cabc_cp_sync *sync_for(const struct cabc_wifi_prefix_sync *prefixes,
                                     const struct cabc_ppdu_symbol *symbol)
{
    size_t i = 0;
    while (SHAPES[i].bins != symbol->bins || SHAPES[i].prefix != symbol->prefix) {
        i++;
    }
    return prefixes->of_shape[i];
}

/* The antennas that are listened to. One that is loud with noise has another stand in for it. */
struct inputs {
    size_t count;
    const float complex *samples[CABC_MAX_ANTENNAS];
    const struct cabc_antenna_sync *antenna[CABC_MAX_ANTENNAS];
    bool share_carrier;
};

static struct inputs choose_inputs(const struct cabc_history *history,
                                   const struct cabc_wifi_sync *sync)
{
    struct inputs inputs = {.count = history->antennas, .share_carrier = true};
    size_t good = 0;
    while (sync->antenna[good].is_noise) {
        good++;
    }
    for (size_t m = 0; m < inputs.count; m++) {
        const size_t used = sync->antenna[m].is_noise ? good : m;
        inputs.samples[m] = cabc_history_at(history, used, sync->start);
        inputs.antenna[m] = &sync->antenna[used];
        inputs.share_carrier &= sync->antenna[used].cfo_rad == 0;
    }
    return inputs;
}

static void merge_cfo(const struct cabc_ppdu_symbol *symbol, size_t run, size_t antennas,
                      struct cabc_cp_estimate found, bool may_overrule, struct cabc_wifi_sync *sync)
{
    /* Few symbols can flatter their coherence. */
    const float coherence = CABC_MIN(found.coherence, MOST_COHERENCE * sync->coherence);
    const double flip_rad = TAG_FLIP_RAD / (double)run;
    const double variance =
        cabc_wifi_phase_variance(coherence, run * symbol->prefix * antennas) + flip_rad * flip_rad;
    const double phase_rad = (double)found.cfo_rad * symbol->bins;
    if (may_overrule && run >= TELLING_RUN && found.coherence > PLAIN_COHERENCE) {
        cabc_wifi_revise_cfo(sync, phase_rad, variance, symbol->bins);
    } else {
        cabc_wifi_refine_cfo(sync, phase_rad, variance, symbol->bins);
    }
}

/* Looks at some runs of symbols, for the carrier offset and for how their timing moves. */
static void follow(struct cabc_cp_sync *cp_sync, const struct inputs *inputs,
                   const struct cabc_ppdu_layout *layout, size_t run, struct cabc_wifi_sync *sync)
{
    /* Runs lie between midambles. A look reads into the symbol after it. */
    const size_t period = layout->mode.midamble_period;
    const size_t runs = (layout->data.symbols - 1) / (period > 0 ? period : run);
    const size_t stride = period > 0 ? period + layout->ltfs : run;
    const size_t looks = CABC_CLAMP(runs, 1, LOOKS);
    size_t seen = 0;
    cabc_cp_sync_reset(cp_sync);
    for (size_t look = 0; look < looks; look++) {
        const size_t chosen = look == 0 ? 0 : (runs - 1) * look / (looks - 1);
        const struct cabc_ppdu_symbol *symbol =
            &layout->symbol[layout->first_data + chosen * stride];
        const struct cabc_cp_estimate found =
            cabc_cp_sync_measure(cp_sync, inputs->samples, symbol->start, run);
        if (found.coherence < USABLE_COHERENCE || fabsf(found.offset_samples) > 2 * SYNC_PREFIX) {
            continue;
        }
        if (inputs->share_carrier) {
            merge_cfo(symbol, run, inputs->count, found, look == 0, sync);
        }
        cabc_cp_sync_follow(cp_sync, symbol->start, found.offset_samples);
        seen++;
    }
    const struct cabc_cp_drift drift = cabc_cp_sync_drift(cp_sync);
    if (seen >= TELLING_LOOKS && fabs(drift.slope) > 4 * drift.standard_error + TYPICAL_DRIFT &&
        fabs(drift.slope) < MOST_DRIFT) {
        sync->drift = drift.slope;
    }
}

/* Adds the mean of |x[i + bins] - x[i]|^2 for the first samples of a symbol, as a share of the
 * power. Where a prefix is a true copy, that is twice the noise. */
static void measure_mismatch(const struct cabc_kernels *kernels, const struct inputs *inputs,
                             const struct cabc_ppdu_symbol *symbols, size_t run,
                             const struct cabc_wifi_sync *sync, float *mismatch)
{
    const size_t count = symbols->prefix + BEYOND;
    const size_t period = (size_t)symbols->prefix + symbols->bins;
    const float share = 1 / ((float)(run * inputs->count) * sync->power);
    for (size_t m = 0; m < inputs->count; m++) {
        const struct cabc_antenna_sync *antenna = inputs->antenna[m];
        const float complex *x = inputs->samples[m] + symbols->start;
        const float complex turn =
            cabc_phasor((float)(sync->cfo_rad + antenna->cfo_rad) * symbols->bins);
        float complex squares[PPDU_MAX_PREFIX + BEYOND] = {0};
        float complex products[PPDU_MAX_PREFIX + BEYOND] = {0};
        kernels->fold(x, antenna->dc, 0, run, period, count, squares);
        kernels->fold(x + symbols->bins, antenna->dc, 0, run, period, count, squares);
        kernels->fold(x, antenna->dc, symbols->bins, run, period, count, products);
        for (size_t i = 0; i < count; i++) {
            const float difference = crealf(squares[i]) - 2 * crealf(products[i] * conjf(turn));
            mismatch[i] += CABC_MAX(share * difference, LEAST_MISMATCH);
        }
    }
}

/* The sample of a symbol at which its window should begin, if not at the nominal one. */
static int choose_window(const float *mismatch, int prefix, int nominal)
{
    const int first = CABC_MAX(prefix - BEYOND, 1);
    const int end = prefix + BEYOND;
    float least = INFINITY;
    for (int place = first; place < end; place++) {
        least = CABC_MIN(least, mismatch[place - 1] + mismatch[place]);
    }
    if (!(mismatch[nominal - 1] + mismatch[nominal] > POOR_WINDOW * least)) {
        return nominal;
    }
    int best = nominal + end;
    for (int place = first; place < end; place++) {
        if (mismatch[place - 1] + mismatch[place] <= GOOD_WINDOW * least &&
            abs(place - nominal) < abs(best - nominal)) {
            best = place;
        }
    }
    return best;
}

static void place_window(const float *mismatch, int prefix, struct cabc_wifi_sync *sync)
{
    const int window = choose_window(mismatch, prefix, prefix - sync->backoff);
    const int late = CABC_MAX(window - prefix, 0);
    sync->start += late;
    sync->delay_samples -= (float)late;
    sync->backoff = prefix + late - window;
}

static void measure_dc(const struct cabc_kernels *kernels, const struct cabc_history *history,
                       const struct cabc_ppdu_layout *layout, struct cabc_wifi_sync *sync)
{
    const size_t samples = layout->samples - layout->mode.extension_samples - SYNC_PREAMBLE_SAMPLES;
    const size_t count = samples / CABC_KERNEL_STEP * CABC_KERNEL_STEP;
    for (size_t m = 0; m < history->antennas && count >= SYNC_PREAMBLE_SAMPLES; m++) {
        const float complex *x = cabc_history_at(history, m, sync->start + SYNC_PREAMBLE_SAMPLES);
        sync->antenna[m].dc = kernels->sum(x, count) / (float)count;
    }
}

void cabc_wifi_sync_to_prefixes(const struct cabc_wifi_prefix_sync *prefixes,
                                const struct cabc_history *history,
                                const struct cabc_ppdu_layout *layout, struct cabc_wifi_sync *sync)
{
    const struct cabc_ppdu_symbol *first = &layout->symbol[layout->first_data];
    const size_t period = layout->mode.midamble_period;
    const size_t longest = first->bins > PPDU_LEGACY_BINS ? RUN / 2 : RUN;
    const size_t run =
        CABC_MIN(layout->data.symbols - 1, period > 0 ? CABC_MIN(period, longest) : longest);
    if (sync->lacks_stf || sync->gain_stepped) {
        measure_dc(prefixes->kernels, history, layout, sync);
    }
    if (run == 0) {
        return;
    }
    const struct inputs inputs = choose_inputs(history, sync);
    follow(sync_for(prefixes, first), &inputs, layout, run, sync);
    if (run >= TELLING_RUN && sync->coherence > PLAIN_COHERENCE) {
        float mismatch[PPDU_MAX_PREFIX + BEYOND] = {0};
        measure_mismatch(prefixes->kernels, &inputs, first, run, sync, mismatch);
        place_window(mismatch, first->prefix, sync);
    }
}

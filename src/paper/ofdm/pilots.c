#include "paper/ofdm/pilots.h"

#include <float.h>
#include <string.h>

/* Each lag resolves the ambiguity of the next. All are even, since a strong tag whose chips
 * alternate cancels the products at odd ones. */
static const size_t FIRST_LAG = 2;
static const size_t LAG_RATIO = 4;

/* Holds the spread near zero if all pilots but one have faded: as much as a further pilot this many
 * times weaker at the band's edge. */
static const double SPREAD_PRIOR = 1e-3;

static size_t row_length(const struct cabc_ofdm_layout *layout)
{
    return cabc_whole_steps(layout->format.symbols) + CABC_KERNEL_STEP;
}

void cabc_ofdm_pilot_tracker_init(struct cabc_ofdm_pilot_tracker *tracker,
                                  const struct cabc_ofdm_layout *layout, size_t antennas,
                                  struct cabc_arena *arena)
{
    const struct cabc_ofdm_format *format = &layout->format;
    const size_t row = row_length(layout);
    *tracker = (struct cabc_ofdm_pilot_tracker){
        .kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best()),
        .layout = layout,
        .antennas = antennas,
        .seen = cabc_arena_alloc(arena, format->pilots * antennas * row, sizeof(float complex)),
        .gain = cabc_arena_alloc(arena, row, sizeof(float complex)),
        .ramp = cabc_arena_alloc(arena, row, sizeof(float complex)),
        .products = cabc_arena_alloc(arena, format->pilots, sizeof(float complex)),
        .rotation = cabc_arena_alloc(arena, format->size, sizeof(float complex)),
        .step = cabc_arena_alloc(arena, format->size, sizeof(float complex)),
    };
    cabc_gain_tracker_init(&tracker->gain_tracker, format->symbols, arena);
}

static float complex *row_of(const struct cabc_ofdm_pilot_tracker *tracker, size_t pilot,
                             size_t antenna)
{
    return tracker->seen + (pilot * tracker->antennas + antenna) * row_length(tracker->layout);
}

static double subcarrier_of(const struct cabc_ofdm_pilot_tracker *tracker, size_t pilot)
{
    return cabc_ofdm_subcarrier(&tracker->layout->format, tracker->layout->pilot_bins[pilot]);
}

static double turn_rad(const struct cabc_ofdm_pilot_tracker *tracker, struct cabc_ofdm_turn turn,
                       size_t pilot)
{
    return turn.common_rad + turn.spread_rad * subcarrier_of(tracker, pilot);
}

static void gather(const struct cabc_ofdm_pilot_tracker *tracker, const float complex *spectra)
{
    const struct cabc_ofdm_layout *layout = tracker->layout;
    const struct cabc_ofdm_format format = layout->format;
    for (size_t pilot = 0; pilot < format.pilots; pilot++) {
        for (size_t m = 0; m < tracker->antennas; m++) {
            const float complex *y = spectra + m * format.size + layout->pilot_bins[pilot];
            float complex *seen = row_of(tracker, pilot, m);
            for (size_t symbol = 0; symbol < format.symbols; symbol++) {
                seen[symbol] = y[symbol * tracker->antennas * format.size] *
                               conjf(layout->pilots[symbol * format.pilots + pilot]);
            }
            memset(seen + format.symbols, 0, (row_length(layout) - format.symbols) * sizeof *seen);
        }
    }
}

/* A pilot's channel times its conjugate `lag` symbols before. Beyond the first lag, the turn is
 * known well enough to average runs of that length beforehand, which takes out noise and the tag.
 */
static float complex lag_product(const struct cabc_ofdm_pilot_tracker *tracker, size_t pilot,
                                 size_t lag, double expected_rad)
{
    const struct cabc_kernels *kernels = tracker->kernels;
    const size_t symbols = tracker->layout->format.symbols;
    float complex product = 0;
    if (lag == FIRST_LAG) {
        for (size_t m = 0; m < tracker->antennas; m++) {
            const float complex *seen = row_of(tracker, pilot, m);
            product += kernels->dot(seen + lag, seen, cabc_whole_steps(symbols - lag));
        }
        return product;
    }
    kernels->ramp(0, expected_rad, lag, tracker->ramp);
    for (size_t m = 0; m < tracker->antennas; m++) {
        float complex before = 0;
        for (size_t first = 0; first + lag <= symbols; first += lag) {
            const float complex run =
                kernels->dot(row_of(tracker, pilot, m) + first, tracker->ramp, lag);
            product += run * conjf(before);
            before = run;
        }
    }
    return product;
}

/* Corrects the turn by a line through the angles that each pilot still turns over `lag` symbols. */
static void refine_turn(const struct cabc_ofdm_pilot_tracker *tracker, size_t lag,
                        struct cabc_ofdm_turn *turn)
{
    const struct cabc_ofdm_format *format = &tracker->layout->format;
    float complex total = 0;
    double weights = CABC_TINY;
    double centre = 0;
    for (size_t pilot = 0; pilot < format->pilots; pilot++) {
        const double expected_rad = turn_rad(tracker, *turn, pilot);
        const float complex product = lag_product(tracker, pilot, lag, expected_rad) *
                                      cabc_phasor((float)(-expected_rad * (double)lag));
        tracker->products[pilot] = product;
        total += product;
        weights += cabc_magnitude(product);
        centre += cabc_magnitude(product) * subcarrier_of(tracker, pilot);
    }
    centre /= weights;
    double moment = 0;
    double spread = SPREAD_PRIOR * weights * pow((double)format->used / 2, 2);
    for (size_t pilot = 0; pilot < format->pilots; pilot++) {
        const double weight = cabc_magnitude(tracker->products[pilot]);
        const double offset = subcarrier_of(tracker, pilot) - centre;
        moment += weight * offset * cargf(tracker->products[pilot] * conjf(total));
        spread += weight * offset * offset;
    }
    turn->spread_rad += moment / spread / (double)lag;
    turn->common_rad += (cargf(total) - centre * moment / spread) / (double)lag;
}

/* Leaves in `gain` how the carrier wanders about its steady turn. */
static void follow_wander(const struct cabc_ofdm_pilot_tracker *tracker, struct cabc_ofdm_turn turn)
{
    const struct cabc_kernels *kernels = tracker->kernels;
    const size_t symbols = tracker->layout->format.symbols;
    const size_t row = row_length(tracker->layout);
    memset(tracker->gain, 0, row * sizeof *tracker->gain);
    for (size_t pilot = 0; pilot < tracker->layout->format.pilots; pilot++) {
        kernels->ramp(0, -turn_rad(tracker, turn, pilot), row, tracker->ramp);
        for (size_t m = 0; m < tracker->antennas; m++) {
            float complex *seen = row_of(tracker, pilot, m);
            kernels->multiply(seen, tracker->ramp, row, seen);
            const float complex h = kernels->sum(seen, row) / (float)symbols;
            kernels->add_scaled(seen, conjf(h), row, tracker->gain);
        }
    }
    /* Whatever its neighbours do not predict of a symbol may be the tag's, and is left alone. */
    cabc_gain_track(&tracker->gain_tracker, FLT_MAX, symbols, tracker->gain);
}

void cabc_ofdm_derotate(const struct cabc_ofdm_pilot_tracker *tracker, const float complex *gain,
                        double spread_rad, float complex *spectra)
{
    const struct cabc_kernels *kernels = tracker->kernels;
    const struct cabc_ofdm_format *format = &tracker->layout->format;
    const double step_samples = spread_rad * (double)format->size / (2 * CABC_PI);
    cabc_delay_response(kernels, -step_samples * (double)format->symbols / 2, format->size,
                        tracker->rotation);
    cabc_delay_response(kernels, step_samples, format->size, tracker->step);
    for (size_t symbol = 0; symbol < format->symbols; symbol++) {
        const float complex back = conjf(cabc_direction(gain[symbol]));
        for (size_t m = 0; m < tracker->antennas; m++, spectra += format->size) {
            kernels->mix(spectra, 0, tracker->rotation, back, format->size, spectra);
        }
        kernels->multiply(tracker->rotation, tracker->step, format->size, tracker->rotation);
    }
}

struct cabc_ofdm_turn cabc_ofdm_correct_phase(const struct cabc_ofdm_pilot_tracker *tracker,
                                              float complex *spectra)
{
    const struct cabc_kernels *kernels = tracker->kernels;
    const struct cabc_ofdm_format *format = &tracker->layout->format;
    struct cabc_ofdm_turn turn = {0};
    gather(tracker, spectra);
    const size_t last_lag = format->symbols / 2 / CABC_KERNEL_STEP * CABC_KERNEL_STEP;
    for (size_t lag = FIRST_LAG; lag < last_lag; lag *= LAG_RATIO) {
        refine_turn(tracker, lag, &turn);
    }
    refine_turn(tracker, last_lag, &turn);
    follow_wander(tracker, turn);

    kernels->ramp(0, turn.common_rad, row_length(tracker->layout), tracker->ramp);
    kernels->multiply(tracker->gain, tracker->ramp, row_length(tracker->layout), tracker->gain);
    cabc_ofdm_derotate(tracker, tracker->gain, turn.spread_rad, spectra);
    return turn;
}

#include "paper/carrier/search.h"

#include "base/numeric.h"

#include <string.h>

#define STEPS (CARRIER_SYNC_SYMBOLS - 1)

/* The share of a perfect match that counts as one. Noise and data reach it with a probability of
 * exp(-STEPS * 0.36^2), under 1e-7 a symbol; a preamble does from an Es/N0 of about 0 dB. */
static const float LEAST_MATCH = 0.36f;

static float complex on_air(size_t symbol)
{
    return cabc_carrier_preamble(symbol) * cabc_carrier_turn(symbol);
}

void cabc_carrier_search_init(struct cabc_carrier_search *search,
                              const struct cabc_carrier_pulse *pulse)
{
    search->kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best());
    search->pulse = pulse;
    for (size_t i = 0; i < STEPS; i++) {
        search->expected_steps[i] = on_air(i + 1) * conjf(on_air(i));
    }
}

/* The step from each instant to the one a symbol later, summed over the antennas. */
static void measure_steps(struct cabc_carrier_search *search, const struct cabc_history *history,
                          const float complex *dc, int64_t position)
{
    const struct cabc_kernels *kernels = search->kernels;
    const struct cabc_carrier_placed_pulse pulse = cabc_carrier_pulse_at(search->pulse, 0);
    const float complex dc_gain = kernels->sum(pulse.taps, CARRIER_PULSE_TAPS);
    float complex *filtered = search->filtered;
    memset(search->steps, 0, sizeof search->steps);
    for (size_t m = 0; m < history->antennas; m++) {
        kernels->correlate(cabc_history_at(history, m, position + pulse.first_sample), pulse.taps,
                           CARRIER_PULSE_TAPS, CARRIER_SEARCH_FILTERED, filtered);
        const float complex offset = dc[m] * dc_gain;
        for (size_t i = 0; i < CARRIER_SEARCH_FILTERED; i++) {
            filtered[i] -= offset;
        }
        kernels->add_product(filtered + CARRIER_SYMBOL_SAMPLES, filtered, 1,
                             CARRIER_SEARCH_FILTERED - CABC_KERNEL_STEP, search->steps);
    }
}

static void match_steps(struct cabc_carrier_search *search)
{
    for (size_t i = 0; i < CARRIER_SEARCH_FILTERED; i++) {
        const float size = cabc_magnitude(search->steps[i]);
        search->unit_steps[i % CARRIER_SYMBOL_SAMPLES][i / CARRIER_SYMBOL_SAMPLES] =
            size > 0 ? search->steps[i] / size : 0;
    }
    for (size_t phase = 0; phase < CARRIER_SYMBOL_SAMPLES; phase++) {
        search->kernels->correlate(search->unit_steps[phase], search->expected_steps, STEPS,
                                   CABC_COUNT_OF(search->match[phase]), search->match[phase]);
    }
}

static float complex match_at(const struct cabc_carrier_search *search, size_t lag)
{
    return search->match[lag % CARRIER_SYMBOL_SAMPLES][lag / CARRIER_SYMBOL_SAMPLES];
}

bool cabc_carrier_search_hop(struct cabc_carrier_search *search, const struct cabc_history *history,
                             const float complex *dc, int64_t position,
                             struct cabc_carrier_candidate *candidate)
{
    measure_steps(search, history, dc, position);
    match_steps(search);
    const float least_power = LEAST_MATCH * STEPS * LEAST_MATCH * STEPS;
    size_t first = 0;
    while (first < CARRIER_SEARCH_HOP && cabc_power(match_at(search, first)) < least_power) {
        first++;
    }
    if (first == CARRIER_SEARCH_HOP) {
        return false;
    }
    size_t peak = first;
    for (size_t lag = first; lag < first + CARRIER_SEARCH_LAGS - CARRIER_SEARCH_HOP; lag++) {
        if (cabc_power(match_at(search, lag)) > cabc_power(match_at(search, peak))) {
            peak = lag;
        }
    }
    *candidate =
        (struct cabc_carrier_candidate){position + (int64_t)peak, cargf(match_at(search, peak))};
    return true;
}

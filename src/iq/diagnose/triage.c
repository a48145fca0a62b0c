#include "iq/diagnose/triage.h"

#include <math.h>

/* Bytes read as the wrong type have a flat or bimodal distribution, or they differ between I and
 * Q. Only the bimodal ones, whose kurtosis is near 1, still show preambles. */
static const double GAUSSIAN_KURTOSIS = 3;
static const double KURTOSIS_SLACK = 0.6;
static const double BIMODAL_KURTOSIS = 1.5;
static const double MOST_POWER_RATIO = 2;

static const double LEAST_PEAK = 1e-6;

/* Enough to trust what share of them led to a header. */
static const uint64_t MANY_PREAMBLES = 16;

struct cabc_suspects cabc_triage(enum cabc_waveform_kind waveform,
                                 const uint64_t counts[CABC_COUNTERS],
                                 const struct cabc_iq_statistics *start)
{
    const uint64_t preambles = counts[CABC_COUNT_PREAMBLES];
    const bool headers_fail = counts[CABC_COUNT_HEADERS_BAD] > preambles / 2;
    if (counts[CABC_COUNT_FRAMES] > 0) {
        return (struct cabc_suspects){.alignment = headers_fail && preambles >= MANY_PREAMBLES};
    }
    bool plausible = fabs(2 * log(start->imbalance.gain)) < log(MOST_POWER_RATIO) &&
                     counts[CABC_COUNT_SAMPLES_INVALID] == 0;
    bool gaussian = true;
    for (size_t part = 0; part < 2; part++) {
        plausible = plausible && start->kurtosis[part] > BIMODAL_KURTOSIS;
        gaussian = gaussian && fabs(start->kurtosis[part] - GAUSSIAN_KURTOSIS) < KURTOSIS_SLACK;
    }
    const uint64_t bursts = counts[CABC_COUNT_ENERGY_BURSTS];
    const bool synchronised = plausible && preambles >= MANY_PREAMBLES && preambles >= bursts / 2;
    if (synchronised) {
        return (struct cabc_suspects){.alignment = headers_fail, .band = headers_fail};
    }
    /* The other waveforms never pause, and pass for noise; so do floats too small to be seen. */
    const bool noise = plausible && gaussian && waveform == CABC_WAVEFORM_WIFI && bursts == 0 &&
                       preambles < MANY_PREAMBLES && counts[CABC_COUNT_SAMPLES] > CABC_ONE_PACKET &&
                       start->peak > LEAST_PEAK;
    return (struct cabc_suspects){!noise, !noise, !noise};
}

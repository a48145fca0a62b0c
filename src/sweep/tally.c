#include "sweep/tally.h"

#include "iq/diagnose/advice.h"

struct cabc_sweep_tally cabc_sweep_tally_of(const struct cabc_trial *trial)
{
    const struct cabc_rates *rates = &trial->rates;
    const struct cabc_proportion proportions[CABC_SWEEP_RATES] = {
        [CABC_SWEEP_SOURCE_PER] = rates->source_packets,
        [CABC_SWEEP_TAG_PER] = rates->tag_packets,
        [CABC_SWEEP_TAG_RAW_BER] = rates->tag_raw_bits,
        [CABC_SWEEP_BURSTS_MISSED] = rates->tag_bursts,
        [CABC_SWEEP_SOURCE_BER] = rates->source_bits,
    };
    struct cabc_sweep_tally tally = {
        .counts = {
            [CABC_SWEEP_DRAWS] = 1,
            [CABC_SWEEP_PACKETS_HEARD] =
                (double)(trial->counts[CABC_COUNT_HEADERS] + cabc_count_skipped(trial->counts)),
            [CABC_SWEEP_FRAMES_WRONG] = (double)rates->frames_unexpected,
            [CABC_SWEEP_MESSAGES_WRONG] = (double)rates->messages_unexpected,
            [CABC_SWEEP_PAYLOAD_BITS] = (double)rates->tag_payload_bits,
            [CABC_SWEEP_DURATION_US] = round(1e6 * rates->duration_s),
        }};
    for (size_t i = 0; i < CABC_SWEEP_RATES; i++) {
        const double errors = (double)proportions[i].errors;
        const double trials = (double)proportions[i].trials;
        tally.rates[i][CABC_SWEEP_ERRORS] = errors;
        tally.rates[i][CABC_SWEEP_TRIALS] = trials;
        tally.rates[i][CABC_SWEEP_ERRORS_SQUARED] = errors * errors;
        tally.rates[i][CABC_SWEEP_ERRORS_BY_TRIALS] = errors * trials;
        tally.rates[i][CABC_SWEEP_TRIALS_SQUARED] = trials * trials;
    }
    for (size_t i = 0; i < rates->tag_count; i++) {
        tally.lost_by_tag[rates->tags[i].id] = rates->tags[i].packets;
    }
    return tally;
}

void cabc_sweep_tally_add(struct cabc_sweep_tally *sum, const struct cabc_sweep_tally *more)
{
    for (size_t i = 0; i < CABC_SWEEP_RATES; i++) {
        for (size_t j = 0; j < CABC_SWEEP_MOMENTS; j++) {
            sum->rates[i][j] += more->rates[i][j];
        }
    }
    for (size_t i = 0; i < CABC_SWEEP_COUNTS; i++) {
        sum->counts[i] += more->counts[i];
    }
    for (size_t id = 0; id < CABC_TAG_IDS; id++) {
        cabc_tally(&sum->lost_by_tag[id], more->lost_by_tag[id].errors,
                   more->lost_by_tag[id].trials);
    }
}

/* Errors cluster in the bad channels. So the rate is taken as a ratio estimator over the draws, and
 * Wilson's interval is given the number of independent trials that would have its variance. */
struct cabc_rate_estimate cabc_sweep_estimate(const struct cabc_sweep_tally *tally,
                                              enum cabc_sweep_rate rate)
{
    const double *sums = tally->rates[rate];
    const double draws = tally->counts[CABC_SWEEP_DRAWS];
    const double trials = sums[CABC_SWEEP_TRIALS];
    const double share = sums[CABC_SWEEP_ERRORS] / trials;
    const double residuals = sums[CABC_SWEEP_ERRORS_SQUARED] -
                             2 * share * sums[CABC_SWEEP_ERRORS_BY_TRIALS] +
                             share * share * sums[CABC_SWEEP_TRIALS_SQUARED];
    const double variance = draws > 1 ? residuals * draws / (draws - 1) / (trials * trials) : 0;
    const bool clustered = share > 0 && share < 1 && variance > share * (1 - share) / trials;
    return cabc_wilson_interval(share, clustered ? share * (1 - share) / variance : trials);
}

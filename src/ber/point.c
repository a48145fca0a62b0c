#include "ber/point.h"

bool cabc_ber_overruns_prefix(const struct cabc_ber_point *point)
{
    const struct cabc_ber_multipath *paths = &point->multipath;
    if (point->channel != CABC_BER_OFDM) {
        return false;
    }
    const size_t tag_reach = CABC_MAX(paths->incident_taps - 1, paths->timing_error) +
                             paths->reflected_taps - 1 + paths->delay;
    return paths->direct_taps - 1 > paths->prefix ||
           (cabc_ber_has_tag(point) && tag_reach > paths->prefix);
}

static void add_count(struct cabc_ber_count *sum, const struct cabc_ber_count *more)
{
    sum->bits += more->bits;
    sum->errors += more->errors;
    sum->squares += more->squares;
    sum->theory_draws += more->theory_draws;
    sum->theory_sum += more->theory_sum;
}

void cabc_ber_tally_add(struct cabc_ber_tally *sum, const struct cabc_ber_tally *more)
{
    sum->trials += more->trials;
    add_count(&sum->source, &more->source);
    add_count(&sum->tag, &more->tag);
}

/* Trials are independent, but the bits of one share a channel. So the variance is taken over
 * trials, and Wilson's interval is given the number of independent bits that would have it. */
struct cabc_rate_estimate cabc_ber_estimate_rate(const struct cabc_ber_count *count,
                                                 uint64_t trials)
{
    const double bits = (double)count->bits;
    const double errors = (double)count->errors;
    const double rate = errors / bits;
    const double variance = fmax(count->squares - errors * errors / trials, 0) / (bits * bits);
    const double independent = variance > 0 ? rate * (1 - rate) / variance : (double)trials;
    struct cabc_rate_estimate estimate = cabc_wilson_interval(rate, independent);
    estimate.standard_error = sqrt(variance);
    return estimate;
}

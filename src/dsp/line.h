/* A Kalman filter for a straight line, value = offset + slope * time: a clock against another. */
#ifndef CABC_DSP_LINE_H
#define CABC_DSP_LINE_H

#include <math.h>

struct cabc_line {
    double offset;
    double slope;
    double offset_variance;
    double slope_variance;
    double covariance;
};

static inline double cabc_line_at(const struct cabc_line *line, double time)
{
    return line->offset + line->slope * time;
}

static inline double cabc_line_variance_at(const struct cabc_line *line, double time)
{
    return line->offset_variance + time * (2 * line->covariance + time * line->slope_variance);
}

/* Takes in one measurement of the value, unless it has overflowed. */
static inline void cabc_line_update(struct cabc_line *line, double time, double value,
                                    double variance)
{
    const double offset_share = line->offset_variance + line->covariance * time;
    const double slope_share = line->covariance + line->slope_variance * time;
    const double precision = 1 / (offset_share + slope_share * time + variance);
    const double surprise = value - cabc_line_at(line, time);
    if (!isfinite(precision * surprise)) {
        return;
    }
    line->offset += offset_share * precision * surprise;
    line->slope += slope_share * precision * surprise;
    line->offset_variance -= offset_share * offset_share * precision;
    line->slope_variance -= slope_share * slope_share * precision;
    line->covariance -= offset_share * slope_share * precision;
}

#endif

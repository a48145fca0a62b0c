/* What the outputs need to know about the input. */
#ifndef CABC_REPORT_ORIGIN_H
#define CABC_REPORT_ORIGIN_H

#include "config/config.h"
#include "stream/feed.h"
#include "stream/item.h"

struct cabc_origin {
    const char *name; /* the file, or the radio */
    const struct cabc_config *config;
    const struct cabc_feed *feed;
    uint64_t first_sample;     /* the place in a recording at which reading starts */
    uint64_t samples;          /* how many are to come; 0 if unknown */
    double start_utc_s;        /* of a radio's first sample, since 1970; 0 for a recording */
    bool simulated;            /* by `cabc synth`, which writes the samples */
    bool (*interrupted)(void); /* see cabc_outfile_limit_patience */
};

/* The item's `sample` as every output gives it. */
static inline uint64_t cabc_input_sample(const struct cabc_origin *origin,
                                         const struct cabc_item *item)
{
    return origin->first_sample + item->sample;
}

/* Seconds since the input began, lost samples included. */
static inline double cabc_air_time_s(const struct cabc_origin *origin, const struct cabc_item *item)
{
    return (double)(cabc_input_sample(origin, item) + item->losses.samples) / origin->feed->rate_hz;
}

#endif

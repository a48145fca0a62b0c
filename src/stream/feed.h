/* Where a stream's samples come from: a recording or a radio. */
#ifndef CABC_STREAM_FEED_H
#define CABC_STREAM_FEED_H

#include "iq/reader.h"
#include "stream/gains.h"

struct cabc_feed {
    enum cabc_sample_format format;
    size_t channels;
    double rate_hz;
    bool live;            /* it cannot wait, so what finds no room is lost */
    bool is_quick;        /* a read is only a copy */
    size_t block_samples; /* the size of every read from a live feed */

    void *self;
    /* As cabc_iq_read: it returns within about a tenth of a second, if need be with nothing. */
    enum cabc_status (*read)(void *self, void *samples, size_t capacity,
                             struct cabc_iq_block *block, struct cabc_error *error);
    /* Raises or lowers the gain, and returns what is then in force. NULL for a recording. */
    const struct cabc_gains *(*step_gain)(void *self, int steps);
    struct cabc_gains gains; /* at the start */
};

/* Of one sample of every antenna. */
static inline size_t cabc_feed_sample_bytes(const struct cabc_feed *feed)
{
    return feed->channels * cabc_sample_bytes(feed->format);
}

#endif

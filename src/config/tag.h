/* The tag section: what the tag sends, and when. */
#ifndef CABC_CONFIG_TAG_H
#define CABC_CONFIG_TAG_H

#include "config/key.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

struct cabc_tag_config {
    int64_t id;
    int mode; /* an enum cabc_tag_mode */
    char message[CABC_TEXT_BYTES];
    int64_t prbs_length;
    int64_t spreading;
    int64_t repeats;
    double delay_trim_us;
    double clock_trim_ppm;
    double interval_s;
};

/* In the firmware's unit. No interval that was asked for rounds to none. */
static inline int32_t cabc_tag_interval_ms(const struct cabc_tag_config *tag)
{
    return tag->interval_s > 0 ? (int32_t)lround(fmax(1e3 * tag->interval_s, 1)) : 0;
}

extern const struct cabc_key cabc_tag_keys[];

#endif

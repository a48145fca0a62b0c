/* The tag section: what the tag sends, and when. */
#ifndef CABC_CONFIG_TAG_H
#define CABC_CONFIG_TAG_H

#include "config/key.h"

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
};

extern const struct cabc_key cabc_tag_keys[];

#endif

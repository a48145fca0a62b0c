/* Describes one configuration key. Each section of the configuration is a struct and a table of
 * these, from which parsing, checking, defaults and `cabc config` all work. */
#ifndef CABC_CONFIG_KEY_H
#define CABC_CONFIG_KEY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CABC_TEXT_BYTES 1024
#define CABC_GROUPS_BYTES 8192

/* So many of something, or a list with a group of settings for each. */
struct cabc_groups {
    int64_t count;
    bool listed;
    char text[CABC_GROUPS_BYTES]; /* the list, as a file would have it */
};

enum cabc_key_type {
    CABC_KEY_BOOL,    /* bool */
    CABC_KEY_INTEGER, /* int64_t */
    CABC_KEY_REAL,    /* double */
    CABC_KEY_MHZ,     /* double: typed in MHz, as libconfig wraps large integers; held in Hz */
    CABC_KEY_CHOICE,  /* an int or enum: the index into `choices` */
    CABC_KEY_TEXT,    /* char[CABC_TEXT_BYTES] */
    CABC_KEY_GROUPS,  /* struct cabc_groups; the range is that of the count */
};

struct cabc_key {
    const char *name; /* in full, such as "tag.spreading"; NULL ends a table */
    enum cabc_key_type type;
    size_t offset;        /* of the field in its section's struct */
    const char *fallback; /* the default, as it would be typed; NULL leaves the field zero */
    double min;           /* a number's range, in the unit that is typed */
    double max;           /* for text, its most bytes */
    /* Ends in NULL. An integer key may have them too, to allow only those values. */
    const char *const *choices;
    const char *help; /* one line */
};

#endif

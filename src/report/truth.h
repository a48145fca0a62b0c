/* The frames and tag messages in a file from `cabc synth --truth`. */
#ifndef CABC_REPORT_TRUTH_H
#define CABC_REPORT_TRUTH_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct cabc_sent {
    uint64_t sample;
    unsigned seq; /* of a tag message */
    size_t length;
    uint8_t *data;
};

struct cabc_sent_list {
    struct cabc_sent *item;
    size_t count;
    size_t capacity;
};

/* Starts out as {0}. */
struct cabc_truth {
    struct cabc_sent_list frames;
    struct cabc_sent_list messages;
};

/* The truth must be freed even if this fails. */
enum cabc_status cabc_truth_load(struct cabc_truth *truth, const char *path,
                                 struct cabc_error *error);
void cabc_truth_free(struct cabc_truth *truth);

#endif

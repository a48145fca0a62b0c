/* Where a recording's samples lie, and what they are. Every container comes down to this. */
#ifndef CABC_IQ_LAYOUT_H
#define CABC_IQ_LAYOUT_H

#include "iq/file/encoding.h"
#include "iq/file/input_file.h"

#include <cabc/event.h>

/* Samples that follow each other in the file. */
struct cabc_segment {
    uint64_t first_sample;
    uint64_t skipped_bytes; /* those before it in the file that are not samples */
    bool gap;               /* whether the recording breaks just before it */
    bool lost_known;
    uint64_t lost;
};

/* An array may store all of one antenna, or all of I, before the rest. Each such plane holds an
 * equal share of every sample's values. */
struct cabc_planes {
    size_t count; /* 0 if the values are interleaved in the usual order */
    /* For each value of a sample, plane by plane: twice its antenna, plus 1 for Q. */
    uint8_t place[2 * CABC_MAX_ANTENNAS];
};

/* Starts out as {0}, and fields stay zero where the recording does not tell. */
struct cabc_layout {
    struct cabc_input_file file;
    char data_path[PATH_MAX];
    char metadata_path[PATH_MAX]; /* where that is a file of its own */
    char inner_name[PATH_MAX];    /* of the contents: without ".gz", or an archive's member */
    const char *selection;        /* input.select, until a container has used it */
    bool is_described;            /* by a header or metadata; the rest is not to be identified */
    bool awaits_head;             /* a pipe that was idle, and is yet to be identified */

    struct cabc_encoding encoding;
    bool encoding_is_binding; /* --format cannot override it */
    unsigned unused_bits;     /* at the top of each integer */
    size_t channels;
    double rate_hz;
    double freq_hz;
    char settings[1024];   /* lines of "key=value", which --record stored */
    uint64_t first_number; /* what `sample` calls the first one, as --record stored it */

    uint64_t first_byte;
    uint64_t end_byte;             /* CABC_UNKNOWN_SIZE for the end of a stream */
    struct cabc_planes planes;     /* only in a seekable file */
    struct cabc_segment *segments; /* in order; samples may precede the first */
    size_t segment_count;
};

/* Whether a container is to use input.select, which it then clears. */
static inline bool cabc_has_selection(const struct cabc_layout *layout)
{
    return layout->selection != NULL && layout->selection[0] != '\0';
}

#endif

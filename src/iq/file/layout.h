/* Where a recording's samples lie, and what they are. Every container comes down to this. */
#ifndef CABC_IQ_LAYOUT_H
#define CABC_IQ_LAYOUT_H

#include "iq/file/encoding.h"
#include "iq/file/input_file.h"

#define CABC_MAX_WARNINGS 8

/* Samples that follow each other in the file. */
struct cabc_segment {
    uint64_t first_sample;
    uint64_t skipped_bytes; /* those before it in the file that are not samples */
    bool gap;               /* whether the recording breaks just before it */
    bool lost_known;
    uint64_t lost;
};

/* Starts out as {0}, and fields stay zero where the recording does not tell. */
struct cabc_layout {
    struct cabc_input_file file;
    char metadata_path[PATH_MAX]; /* where that is a file of its own */
    struct cabc_encoding encoding;
    size_t channels;
    double rate_hz;
    double freq_hz;
    char settings[1024]; /* lines of "key=value", which --record stored */
    uint64_t first_byte;
    uint64_t end_byte;             /* UINT64_MAX for the end of a pipe */
    struct cabc_segment *segments; /* in order; samples may precede the first */
    size_t segment_count;
};

struct cabc_warnings {
    struct cabc_error lines[CABC_MAX_WARNINGS];
    size_t count;
};

/* Adds "name: text", unless it is there already. */
void cabc_warn(struct cabc_warnings *warnings, const char *name, const char *text);

/* Opens the recording, and finds out what it says about itself. With `format_given`, a pipe is
 * taken as raw samples, so that nothing waits for its first bytes. */
enum cabc_status cabc_layout_open(struct cabc_layout *layout, const char *path, bool format_given,
                                  struct cabc_warnings *warnings, struct cabc_error *error);

void cabc_layout_close(struct cabc_layout *layout);

#endif

/* Tells the file formats apart, and opens a recording in any of them. */
#ifndef CABC_IQ_CONTAINERS_H
#define CABC_IQ_CONTAINERS_H

#include "iq/file/layout.h"

/* What the user said about the file. */
struct cabc_hints {
    bool has_format;
    bool knows_header; /* its length; with a format, that settles a container that is not read */
    const char *selection;
};

/* Opens the recording, and finds out what it says about itself. The layout must be closed even if
 * this fails. */
enum cabc_status cabc_layout_open(struct cabc_layout *layout, const char *path,
                                  struct cabc_hints hints, struct cabc_warnings *warnings,
                                  struct cabc_error *error);

void cabc_layout_close(struct cabc_layout *layout);

/* For a layout that awaits its head: clears that once the pipe's first bytes have come, and fails
 * if they are not the raw samples that were expected. */
enum cabc_status cabc_layout_check_head(struct cabc_layout *layout, struct cabc_error *error);

/* What the file at this path plainly is, such as "a WAV file"; or NULL unless it is a recording. */
const char *cabc_recording_at(const char *path);

#endif

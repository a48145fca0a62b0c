/* Reads the samples of one file along its layout. */
#ifndef CABC_IQ_TRACK_H
#define CABC_IQ_TRACK_H

#include "iq/file/layout.h"
#include "iq/reader.h"

#define CABC_TRACK_BUFFER_BYTES (128 << 10)

/* Starts out as {0}. Its layout must have an encoding and channels before it is read. */
struct cabc_track {
    struct cabc_layout layout;
    uint64_t position;      /* the next sample */
    size_t next_segment;    /* the first that has not begun */
    uint64_t skipped_bytes; /* those of the segment that is being read */
    size_t partial_bytes;   /* of a sample that has not arrived whole; they wait in the buffer */
    char buffer[CABC_TRACK_BUFFER_BYTES];
    char plane[CABC_TRACK_BUFFER_BYTES];
};

/* How many samples there are, if the layout knows its end. */
uint64_t cabc_track_length(const struct cabc_track *track);

/* A pipe can only go forward. */
void cabc_track_seek(struct cabc_track *track, uint64_t sample);

/* As cabc_iq_read_stored, within up to `count` samples from `first` on. */
size_t cabc_track_read_stored(struct cabc_track *track, uint64_t first, uint64_t count,
                              uint64_t offset, void *bytes, size_t capacity);

/* As cabc_iq_read, in the format that holds the layout's encoding. */
enum cabc_status cabc_track_read(struct cabc_track *track, void *samples, size_t capacity,
                                 struct cabc_iq_block *block, struct cabc_error *error);

#endif

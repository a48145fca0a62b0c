/* Reads SigMF metadata into a layout. */
#ifndef CABC_IQ_SIGMF_METADATA_H
#define CABC_IQ_SIGMF_METADATA_H

#include "iq/file/layout.h"

#define CABC_SIGMF_META ".sigmf-meta"
#define CABC_SIGMF_DATA ".sigmf-data"

/* Room for a million annotations. */
#define CABC_SIGMF_MAX_BYTES ((size_t)256 << 20)

struct cabc_sigmf_dataset {
    char name[NAME_MAX + 1]; /* empty for the usual .sigmf-data */
    uint64_t trailing_bytes;
    bool is_simulated; /* by cabc synth */
};

/* Sets the layout's encoding, channels, rate, frequency and segments, and overwrites the text.
 * `name` is for messages. */
enum cabc_status cabc_sigmf_parse(struct cabc_text *text, const char *name,
                                  struct cabc_layout *layout, struct cabc_sigmf_dataset *dataset,
                                  struct cabc_error *error);

/* Where the samples end in a data file of that size, which may be unknown. */
uint64_t cabc_sigmf_end_byte(const struct cabc_sigmf_dataset *dataset, uint64_t size);

#endif

/* Writes samples to a file or to stdout: raw, or as a NumPy array if the name ends in .npy. */
#ifndef CABC_IQ_WRITER_H
#define CABC_IQ_WRITER_H

#include "base/error.h"
#include "dsp/samples.h"

#include <stdint.h>

/* The format that `name` asks for or, if that is empty, the path's extension; cf32 if neither
 * tells. Refuses one that cannot be written, such as that of a path ending in .wav. */
enum cabc_status cabc_iq_output_format(const char *path, const char *name,
                                       enum cabc_sample_format *format, struct cabc_error *error);

struct cabc_iq_writer;

/* "-" is stdout. */
struct cabc_iq_writer *cabc_iq_writer_open(const char *path, enum cabc_sample_format format,
                                           size_t antennas, struct cabc_error *error);

/* Writes `count` complex values; the caller interleaves the antennas. Integer formats clamp at a
 * magnitude of 1 in I and in Q. */
enum cabc_status cabc_iq_write(struct cabc_iq_writer *writer, const float complex *samples,
                               size_t count, struct cabc_error *error);

/* Frees the writer, which may be NULL. Fails if the last samples could not be written. */
enum cabc_status cabc_iq_writer_close(struct cabc_iq_writer *writer, struct cabc_error *error);

#endif

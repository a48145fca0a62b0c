#include "iq/writer.h"

#include "base/numeric.h"
#include "iq/container/npy.h"
#include "iq/file/file_name.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    PIECE = 16384, /* values converted at a time */
    NPY_HEADER_BYTES = 128,
};

struct cabc_iq_writer {
    FILE *file;
    char name[PATH_MAX];
    enum cabc_sample_format format;
    const struct cabc_sample_kernels *conversion;
    bool is_npy;
    size_t antennas;
    uint64_t values;
    float complex converted[PIECE];
};

/* Names that promise a format which only the reader knows. */
static const char UNWRITTEN[] =
    "wav mat sdriq csv tsv sigmf tar tgz zip npz 7z " CABC_COMPRESSED_EXTENSIONS;

enum cabc_status cabc_iq_output_format(const char *path, const char *name,
                                       enum cabc_sample_format *format, struct cabc_error *error)
{
    struct cabc_encoding encoding;
    if (cabc_encoding_parse(name, &encoding, error) != CABC_OK) {
        return CABC_INVALID;
    }
    if (encoding.bytes == 0) {
        encoding = cabc_name_facts(path).encoding;
    }
    if (cabc_has_extension(path, UNWRITTEN) ||
        (encoding.bytes > 0 && !cabc_encoding_is_native(encoding))) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: only raw samples can be written, as .cf32, .cs16, .cs8 or .cu8, or "
                         "else .sigmf-meta or .npy",
                         path);
    }
    if (cabc_has_suffix(path, ".npy") && cabc_encoding_format(encoding) != CABC_CF32) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: NumPy has no complex integers; ask for cf32, or write SigMF", path);
    }
    *format = cabc_encoding_format(encoding);
    return CABC_OK;
}

static enum cabc_status fail_to_write(const char *name, struct cabc_error *error)
{
    return CABC_FAIL(error, CABC_FAILED, "%s: cannot write it: %s", name, strerror(errno));
}

/* Several antennas make the shape (antennas, samples), which lies interleaved in Fortran's order.
 */
static bool put_npy_header(const struct cabc_iq_writer *writer)
{
    char shape[64];
    char header[NPY_HEADER_BYTES];
    if (writer->antennas == 1) {
        snprintf(shape, sizeof shape, "(%" PRIu64 ",)", writer->values);
    } else {
        snprintf(shape, sizeof shape, "(%zu, %" PRIu64 ")", writer->antennas,
                 writer->values / writer->antennas);
    }
    cabc_npy_header(header, sizeof header, "'~c8'", writer->antennas > 1, shape);
    return fseeko(writer->file, 0, SEEK_SET) == 0 &&
           fwrite(header, sizeof header, 1, writer->file) == 1;
}

struct cabc_iq_writer *cabc_iq_writer_open(const char *path, enum cabc_sample_format format,
                                           size_t antennas, struct cabc_error *error)
{
    struct cabc_iq_writer *writer = calloc(1, sizeof *writer);
    if (writer == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    const bool is_stdout = strcmp(path, "-") == 0;
    writer->file = is_stdout ? stdout : fopen(path, "wbe");
    if (writer->file == NULL) {
        fail_to_write(path, error);
        free(writer);
        return NULL;
    }
    snprintf(writer->name, sizeof writer->name, "%s", is_stdout ? "stdout" : path);
    writer->format = format;
    writer->conversion = CABC_SIMD_PICK(cabc_sample_kernels, cabc_simd_best());
    writer->is_npy = cabc_has_suffix(path, ".npy");
    writer->antennas = antennas;
    if (writer->is_npy && !put_npy_header(writer)) {
        cabc_error_set(error, CABC_FAILED,
                       "%s: a .npy begins with its length, so it cannot be a pipe; name a file",
                       path);
        cabc_iq_writer_close(writer, NULL);
        return NULL;
    }
    return writer;
}

enum cabc_status cabc_iq_write(struct cabc_iq_writer *writer, const float complex *samples,
                               size_t count, struct cabc_error *error)
{
    for (size_t done = 0; done < count; done += PIECE) {
        const size_t piece = CABC_MIN(count - done, PIECE);
        writer->conversion->from_float(writer->format, samples + done, piece, writer->converted);
        if (fwrite(writer->converted, cabc_sample_bytes(writer->format), piece, writer->file) !=
            piece) {
            return fail_to_write(writer->name, error);
        }
        writer->values += piece;
    }
    return CABC_OK;
}

enum cabc_status cabc_iq_writer_close(struct cabc_iq_writer *writer, struct cabc_error *error)
{
    if (writer == NULL) {
        return CABC_OK;
    }
    const bool headed = !writer->is_npy || put_npy_header(writer);
    const int result = writer->file == stdout ? fflush(stdout) : fclose(writer->file);
    const enum cabc_status status =
        result == 0 && headed ? CABC_OK : fail_to_write(writer->name, error);
    free(writer);
    return status;
}

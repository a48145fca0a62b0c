#include "iq/writer.h"

#include "base/numeric.h"
#include "iq/file/file_name.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    PIECE = 16384 /* values converted at a time */
};

struct cabc_iq_writer {
    FILE *file;
    char name[PATH_MAX];
    enum cabc_sample_format format;
    const struct cabc_sample_kernels *conversion;
    uint64_t clamped;
    float complex converted[PIECE];
};

static bool names_a_container(const char *path)
{
    return cabc_has_suffix(path, ".wav") || cabc_has_suffix(path, ".sigmf") ||
           cabc_has_suffix(path, ".sigmf-meta");
}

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
    if (names_a_container(path) || (encoding.bytes > 0 && !cabc_encoding_is_native(encoding))) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: only raw samples can be written, as .cf32, .cs16, .cs8 or .cu8",
                         path);
    }
    *format = cabc_encoding_format(encoding);
    return CABC_OK;
}

static enum cabc_status fail_to_write(const char *name, struct cabc_error *error)
{
    return CABC_FAIL(error, CABC_FAILED, "%s: cannot write it: %s", name, strerror(errno));
}

struct cabc_iq_writer *cabc_iq_writer_open(const char *path, enum cabc_sample_format format,
                                           struct cabc_error *error)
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
    return writer;
}

enum cabc_status cabc_iq_write(struct cabc_iq_writer *writer, const float complex *samples,
                               size_t count, struct cabc_error *error)
{
    for (size_t done = 0; done < count; done += PIECE) {
        const size_t piece = CABC_MIN(count - done, PIECE);
        writer->clamped += writer->conversion->from_float(writer->format, samples + done, piece,
                                                          writer->converted);
        if (fwrite(writer->converted, cabc_sample_bytes(writer->format), piece, writer->file) !=
            piece) {
            return fail_to_write(writer->name, error);
        }
    }
    return CABC_OK;
}

uint64_t cabc_iq_writer_clamped(const struct cabc_iq_writer *writer)
{
    return writer->clamped;
}

enum cabc_status cabc_iq_writer_close(struct cabc_iq_writer *writer, struct cabc_error *error)
{
    if (writer == NULL) {
        return CABC_OK;
    }
    const int result = writer->file == stdout ? fflush(stdout) : fclose(writer->file);
    const enum cabc_status status = result == 0 ? CABC_OK : fail_to_write(writer->name, error);
    free(writer);
    return status;
}

#include "sim/switch_file.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct cabc_switch_file {
    FILE *stream;
    uint64_t position;
    char path[];
};

struct cabc_switch_file *cabc_switch_file_open(const char *path, struct cabc_error *error)
{
    struct cabc_switch_file *file = calloc(1, sizeof *file + strlen(path) + 1);
    if (file == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    memcpy(file->path, path, strlen(path) + 1);
    file->stream = strcmp(path, "-") == 0 ? stdin : fopen(path, "rb");
    if (file->stream == NULL) {
        cabc_error_set(error, CABC_FAILED, "%s: %s", path, strerror(errno));
        free(file);
        return NULL;
    }
    return file;
}

void cabc_switch_file_close(struct cabc_switch_file *file)
{
    if (file != NULL && file->stream != stdin) {
        fclose(file->stream);
    }
    free(file);
}

enum cabc_status cabc_switch_file_read(struct cabc_switch_file *file, int8_t *states, size_t count,
                                       struct cabc_error *error)
{
    const size_t got = fread(states, 1, count, file->stream);
    if (ferror(file->stream) != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", file->path, strerror(errno));
    }
    for (size_t i = 0; i < got; i++) {
        if (states[i] != 1 && states[i] != -1) {
            return CABC_FAIL(error, CABC_FAILED,
                             "%s: byte %" PRIu64 " is %d, but a switch file holds only +1 and -1",
                             file->path, file->position + i, states[i]);
        }
    }
    file->position += got;
    if (got < count) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s ends after %" PRIu64
                         " samples, before the source does; make both from the same source",
                         file->path, file->position);
    }
    return CABC_OK;
}

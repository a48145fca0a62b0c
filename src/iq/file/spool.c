#include "iq/file/spool.h"

#include "base/numeric.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *folder(void)
{
    const char *chosen = getenv("TMPDIR");
    if (chosen != NULL && chosen[0] != '\0') {
        return chosen;
    }
    return access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

static enum cabc_status fail(const char *name, struct cabc_error *error)
{
    return CABC_FAIL(error, CABC_FAILED,
                     "%s: needs a temporary file in %s: %s; set TMPDIR to a folder with room", name,
                     folder(), strerror(errno));
}

enum cabc_status cabc_spool_create(struct cabc_input_file *spool,
                                   const struct cabc_input_file *original, struct cabc_error *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/cabc-XXXXXX", folder());
    *spool = (struct cabc_input_file){.warnings = original->warnings,
                                      .is_seekable = true,
                                      .can_rewind = true,
                                      .bytes_stored = original->bytes_stored,
                                      .descriptor = mkostemp(path, O_CLOEXEC)};
    if (spool->descriptor < 0) {
        return fail(original->name, error);
    }
    unlink(path);
    memcpy(spool->name, original->name, sizeof spool->name);
    return CABC_OK;
}

enum cabc_status cabc_spool_write(struct cabc_input_file *spool, uint64_t offset, const void *bytes,
                                  size_t count, struct cabc_error *error)
{
    if (offset + count > CABC_MAX_SPOOL_BYTES) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: needs a temporary file over the limit of %d GiB; store it as raw "
                         "samples",
                         spool->name, (int)(CABC_MAX_SPOOL_BYTES >> 30));
    }
    for (size_t done = 0; done < count;) {
        const ssize_t written = pwrite(spool->descriptor, (const char *)bytes + done, count - done,
                                       (off_t)(offset + done));
        if (written < 0 && errno != EINTR) {
            return fail(spool->name, error);
        }
        done += (size_t)CABC_MAX(written, 0);
    }
    spool->size = CABC_MAX(spool->size, offset + count);
    return CABC_OK;
}

enum cabc_status cabc_spool_finish(struct cabc_input_file *spool, struct cabc_input_file *original,
                                   enum cabc_status status)
{
    cabc_input_file_close(status == CABC_OK ? original : spool);
    if (status == CABC_OK) {
        *original = *spool;
        original->bytes_stored = CABC_MIN(spool->bytes_stored, spool->size);
    }
    return status;
}

enum cabc_status cabc_spool_copy(struct cabc_input_file *file, struct cabc_error *error)
{
    struct cabc_input_file spool;
    char piece[64 << 10];
    enum cabc_status status = cabc_spool_create(&spool, file, error);
    for (size_t count = sizeof piece; status == CABC_OK && count == sizeof piece;) {
        status = cabc_input_file_fill(file, spool.size, piece, sizeof piece, &count, error);
        if (status == CABC_OK) {
            status = cabc_spool_write(&spool, spool.size, piece, count, error);
        }
    }
    return cabc_spool_finish(&spool, file, status);
}

enum cabc_status cabc_make_seekable(struct cabc_input_file *file, struct cabc_error *error)
{
    return file->is_seekable ? CABC_OK : cabc_spool_copy(file, error);
}

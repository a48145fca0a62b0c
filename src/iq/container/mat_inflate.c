/* After the header, each variable is an element: | type 4 | size 4 | contents |. A compressed
 * element's contents are a zlib stream of a plain one. */
#include "iq/container/mat_inflate.h"

#include "base/numeric.h"
#include "iq/file/spool.h"
#include "iq/file/unpack.h"

#include <zlib.h>

enum {
    COMPRESSED_TYPE = 15,
    PIECE_BYTES = 64 << 10,
};

struct copy {
    struct cabc_input_file *file;
    struct cabc_input_file spool;
    uint64_t offset; /* in the file */
    bool big_endian;
    unsigned char in[PIECE_BYTES];
    unsigned char out[PIECE_BYTES];
};

static enum cabc_status damaged(const struct copy *copy, struct cabc_error *error)
{
    return CABC_FAIL(error, CABC_FAILED, "%s: the MATLAB file is cut short or damaged",
                     copy->file->name);
}

static enum cabc_status take(struct copy *copy, size_t count, struct cabc_error *error)
{
    size_t arrived = 0;
    if (cabc_input_file_fill(copy->file, copy->offset, copy->in, count, &arrived, error) !=
        CABC_OK) {
        return CABC_FAILED;
    }
    copy->offset += arrived;
    return arrived == count ? CABC_OK : damaged(copy, error);
}

static enum cabc_status put(struct copy *copy, const void *bytes, size_t count,
                            struct cabc_error *error)
{
    const enum cabc_status status =
        cabc_check_expansion(copy->file, copy->offset, copy->spool.size, error);
    return status == CABC_OK ? cabc_spool_write(&copy->spool, copy->spool.size, bytes, count, error)
                             : status;
}

static enum cabc_status copy_plain(struct copy *copy, uint64_t size, struct cabc_error *error)
{
    for (uint64_t done = 0; done < size; done += PIECE_BYTES) {
        const size_t count = CABC_MIN(size - done, PIECE_BYTES);
        if (take(copy, count, error) != CABC_OK || put(copy, copy->in, count, error) != CABC_OK) {
            return CABC_FAILED;
        }
    }
    return CABC_OK;
}

static enum cabc_status copy_inflated(struct copy *copy, uint64_t size, struct cabc_error *error)
{
    const uint64_t end = copy->offset + size;
    z_stream stream = {0};
    int result = inflateInit(&stream);
    enum cabc_status status = CABC_OK;
    while (status == CABC_OK && result == Z_OK) {
        if (stream.avail_in == 0) {
            stream.next_in = copy->in;
            stream.avail_in = (uInt)CABC_MIN(end - copy->offset, PIECE_BYTES);
            status = take(copy, stream.avail_in, error);
        }
        if (status == CABC_OK) {
            stream.next_out = copy->out;
            stream.avail_out = PIECE_BYTES;
            result = inflate(&stream, Z_NO_FLUSH);
            status = put(copy, copy->out, PIECE_BYTES - stream.avail_out, error);
        }
    }
    inflateEnd(&stream);
    copy->offset = end;
    return status == CABC_OK && result != Z_STREAM_END ? damaged(copy, error) : status;
}

static enum cabc_status copy_elements(struct copy *copy, struct cabc_error *error)
{
    for (size_t i = 0; i <= CABC_MAT_MAX_VARIABLES; i++) {
        uint32_t tag[2] = {0};
        size_t count = 0;
        enum cabc_status status =
            cabc_input_file_fill(copy->file, copy->offset, tag, sizeof tag, &count, error);
        if (status != CABC_OK || count < sizeof tag) {
            return status;
        }
        copy->offset += sizeof tag;
        const uint32_t type = copy->big_endian ? __builtin_bswap32(tag[0]) : tag[0];
        const uint32_t size = copy->big_endian ? __builtin_bswap32(tag[1]) : tag[1];
        if (type == COMPRESSED_TYPE) {
            status = copy_inflated(copy, size, error);
        } else if ((status = put(copy, tag, sizeof tag, error)) == CABC_OK) {
            status = copy_plain(copy, size, error);
        }
        if (status != CABC_OK) {
            return status;
        }
    }
    return CABC_FAIL(error, CABC_FAILED, "%s: has more than the limit of %d variables",
                     copy->file->name, CABC_MAT_MAX_VARIABLES);
}

enum cabc_status cabc_mat_inflate(struct cabc_input_file *file, struct cabc_error *error)
{
    struct copy copy = {.file = file};
    enum cabc_status status = cabc_spool_create(&copy.spool, file, error);
    status = status == CABC_OK ? copy_plain(&copy, CABC_MAT_HEADER_BYTES, error) : status;
    copy.big_endian = copy.in[CABC_MAT_HEADER_BYTES - 2] == 'M';
    status = status == CABC_OK ? copy_elements(&copy, error) : status;
    return cabc_spool_finish(&copy.spool, file, status);
}

#include "iq/container/wav_chunks.h"

#include "base/numeric.h"

#include <string.h>

enum {
    /* Samples that happen to spell a name seldom go on with so small a size. */
    MAX_OTHER_CHUNK_BYTES = 16 << 20,
    MAX_TRAILING_CHUNKS = 1024,
};

/* A filter that passes on the contents of the data chunks. */
struct joiner {
    uint64_t first_start;
    uint64_t first_end;
    bool big_endian;

    uint64_t offset; /* of the next sample, or of the next chunk's header */
    uint64_t end;    /* of the samples in this chunk */
    bool in_header;
    char header[CABC_WAV_CHUNK_BYTES];
    size_t header_bytes; /* that have arrived */
    size_t false_bytes;  /* at the header's end, that were samples after all */
    bool ended;
};

enum chunk_kind {
    DATA,
    OTHER,
    NEXT_FILE,
    NO_CHUNK,
};

static enum chunk_kind classify(const char header[CABC_WAV_CHUNK_BYTES], bool big_endian,
                                uint64_t *size)
{
    struct cabc_wav_chunk chunk;
    memcpy(&chunk, header, sizeof chunk);
    *size = big_endian ? __builtin_bswap32(chunk.size) : chunk.size;
    for (size_t i = 0; i < sizeof chunk.id; i++) {
        if (chunk.id[i] < ' ' || chunk.id[i] > 'z') {
            return NO_CHUNK;
        }
    }
    if (memcmp(chunk.id, "RIFF", 4) == 0 || memcmp(chunk.id, "RF64", 4) == 0) {
        return NEXT_FILE;
    }
    return memcmp(chunk.id, "data", 4) == 0 ? DATA
           : *size < MAX_OTHER_CHUNK_BYTES  ? OTHER
                                            : NO_CHUNK;
}

static uint64_t padded(uint64_t offset)
{
    return offset + offset % 2;
}

static void warn_of_length(const struct cabc_input_file *file)
{
    cabc_warn(file->warnings,
              "%s: the length in the WAV header is not the file's; reading to the end of the file",
              file->name);
}

static void enter_chunk(struct cabc_input_file *file)
{
    struct joiner *joiner = file->state;
    uint64_t size = 0;
    const enum chunk_kind kind = classify(joiner->header, joiner->big_endian, &size);
    joiner->offset += sizeof joiner->header;
    joiner->header_bytes = 0;
    joiner->in_header = kind == OTHER;
    if (kind == OTHER) {
        joiner->offset = padded(joiner->offset + size);
    } else if (kind == DATA) {
        joiner->end = joiner->offset + size;
    } else if (kind == NEXT_FILE) {
        cabc_warn(file->warnings, "%s: another WAV file follows the first, and was left out",
                  file->name);
        joiner->ended = true;
    } else if (joiner->offset == joiner->end + sizeof joiner->header) {
        joiner->false_bytes = sizeof joiner->header;
        joiner->end = CABC_UNKNOWN_SIZE;
    } else {
        cabc_warn_cut_short(file);
        joiner->ended = true;
    }
}

static enum cabc_status read_header(struct cabc_input_file *file, struct cabc_error *error)
{
    struct joiner *joiner = file->state;
    const size_t have = joiner->header_bytes;
    struct cabc_bytes_read arrived;
    if (cabc_input_file_read(file->below, joiner->offset + have, joiner->header + have,
                             sizeof joiner->header - have, &arrived, error) != CABC_OK) {
        return CABC_FAILED;
    }
    joiner->header_bytes += arrived.count;
    joiner->ended = arrived.ended;
    if (joiner->header_bytes == sizeof joiner->header) {
        enter_chunk(file);
    }
    return CABC_OK;
}

static enum cabc_status read_joined(struct cabc_input_file *file, void *bytes, size_t capacity,
                                    struct cabc_bytes_read *result, struct cabc_error *error)
{
    struct joiner *joiner = file->state;
    if (!joiner->in_header && joiner->offset == joiner->end) {
        joiner->in_header = true;
        joiner->offset = padded(joiner->offset);
    }
    *result = (struct cabc_bytes_read){.ended = joiner->ended};
    if (joiner->ended || joiner->in_header) {
        return joiner->ended ? CABC_OK : read_header(file, error);
    }
    if (joiner->false_bytes > 0) {
        result->count = CABC_MIN(capacity, joiner->false_bytes);
        memcpy(bytes, joiner->header + sizeof joiner->header - joiner->false_bytes, result->count);
        joiner->false_bytes -= result->count;
        return CABC_OK;
    }
    const enum cabc_status status =
        cabc_input_file_read(file->below, joiner->offset, bytes,
                             CABC_MIN(capacity, joiner->end - joiner->offset), result, error);
    joiner->offset += result->count;
    if (result->ended && file->can_rewind) {
        warn_of_length(file); /* a pipe's writer cannot know the length */
    }
    return status;
}

static void reset(struct cabc_input_file *file)
{
    struct joiner *joiner = file->state;
    *joiner = (struct joiner){.first_start = joiner->first_start,
                              .first_end = joiner->first_end,
                              .big_endian = joiner->big_endian,
                              .offset = joiner->first_start,
                              .end = joiner->first_end};
}

/* Where the samples end in a seekable file, or 0 if further data may follow them. */
static uint64_t find_only_end(struct cabc_input_file *file, uint64_t declared, bool big_endian)
{
    uint64_t offset = padded(declared);
    for (size_t i = 0; i < MAX_TRAILING_CHUNKS; i++) {
        char header[CABC_WAV_CHUNK_BYTES] = {0};
        uint64_t size = 0;
        if (declared <= file->size && offset >= file->size) {
            return declared;
        }
        cabc_input_file_peek(file, offset, header, sizeof header);
        const enum chunk_kind kind = classify(header, big_endian, &size);
        const bool fits = offset + sizeof header + size <= file->size;
        if (i == 0 && (kind == NO_CHUNK || (kind == OTHER && !fits))) {
            warn_of_length(file);
            return file->size;
        }
        if (kind != OTHER) {
            break;
        }
        offset = padded(offset + sizeof header + size);
    }
    return 0;
}

enum cabc_status cabc_wav_find_samples(struct cabc_layout *layout, uint64_t start, uint64_t size,
                                       bool big_endian, struct cabc_error *error)
{
    static const struct cabc_filter filter = {sizeof(struct joiner), read_joined, reset};
    struct cabc_input_file *file = &layout->file;
    /* Writers to a pipe declare the most that they can, even if that is odd. */
    const bool is_open_ended = !file->is_seekable && size % 2 != 0;
    const uint64_t end = start + (is_open_ended ? INT64_MAX / 2 : CABC_MIN(size, INT64_MAX / 2));
    layout->end_byte = file->is_seekable ? find_only_end(file, end, big_endian) : 0;
    if (layout->end_byte > 0) {
        layout->first_byte = start;
        return CABC_OK;
    }
    layout->end_byte = CABC_UNKNOWN_SIZE;
    if (cabc_input_file_filter(file, &filter, error) != CABC_OK) {
        return CABC_FAILED;
    }
    *(struct joiner *)file->state =
        (struct joiner){.first_start = start, .first_end = end, .big_endian = big_endian};
    reset(file);
    return CABC_OK;
}

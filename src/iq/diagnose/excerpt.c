#include "iq/diagnose/excerpt.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_PARTS = 64,         /* of a few MiB each: over a second of samples, yet quick to scan */
    MAX_UNPACKED_PARTS = 8, /* where they must be decompressed again */
    WHOLE_SAMPLES = 48,     /* bytes that are whole samples in every type */
    STRIDE = 7,             /* odd, so that it meets every byte of a sample in turn */
};

/* Packets among noise spread the bytes over more values, in every sample type. */
static double entropy_bits(const unsigned char *bytes, size_t count)
{
    size_t histogram[256] = {0};
    double total = 0;
    for (size_t i = 0; i < count; i += STRIDE) {
        histogram[bytes[i]]++;
        total++;
    }
    double bits = 0;
    for (size_t value = 0; value < 256; value++) {
        const double share = (double)histogram[value] / fmax(total, 1);
        bits -= share > 0 ? share * log2(share) : 0;
    }
    return bits;
}

/* The next part, which begins `offset` bytes after the first sample. */
static size_t read_part(struct cabc_iq_reader *reader, uint64_t offset, unsigned char *part,
                        size_t capacity)
{
    const struct cabc_iq_info *info = cabc_iq_info(reader);
    if (info->stored.bytes > 0) {
        return cabc_iq_read_stored(reader, offset, part, capacity);
    }
    const size_t width = cabc_sample_bytes(info->format) * info->channels;
    struct cabc_iq_block block = {0};
    size_t bytes = 0;
    while (capacity - bytes >= width && !block.ended &&
           cabc_iq_read(reader, part + bytes, (capacity - bytes) / width, &block, NULL) ==
               CABC_OK) {
        bytes += block.count * width;
    }
    return bytes;
}

size_t cabc_iq_busiest_excerpt(struct cabc_iq_reader *reader, void *excerpt, size_t bytes,
                               size_t capacity)
{
    if (cabc_iq_rewind(reader, NULL) != CABC_OK) {
        return bytes;
    }
    const struct cabc_iq_info *info = cabc_iq_info(reader);
    capacity -= capacity % (WHOLE_SAMPLES * info->channels);
    const size_t parts = info->samples > 0 ? MAX_PARTS : MAX_UNPACKED_PARTS;
    bytes = read_part(reader, 0, excerpt, capacity);
    unsigned char *part = malloc(capacity);
    double most_bits = entropy_bits(excerpt, bytes);
    for (size_t i = 1; i < parts && part != NULL; i++) {
        const size_t part_bytes = read_part(reader, i * capacity, part, capacity);
        if (part_bytes < capacity / 8) {
            break; /* the end, or a scrap before it */
        }
        const double bits = entropy_bits(part, part_bytes);
        if (bits > most_bits) {
            most_bits = bits;
            bytes = part_bytes;
            memcpy(excerpt, part, bytes);
        }
    }
    free(part);
    return bytes;
}

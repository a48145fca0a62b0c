/* A .npy file, version 1.0:
 *
 *     | "\x93NUMPY" | 1 | 0 | length 2 | a Python dictionary, padded with spaces, "\n" | records */
#include "report/estimates.h"

#include "base/numeric.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define HEADER_BYTES 512
#define PREFIX_BYTES 10
#define SOURCE_SYMBOLS 256
#define COMPLEX_BYTES (2 * sizeof(float))

/* The start of a record. */
struct scalars {
    uint64_t sample;
    uint32_t source_count;
    uint32_t chip_count;
    float tag_level_db;
    uint8_t has_tag;
};

#define SCALAR_BYTES (offsetof(struct scalars, has_tag) + 1)

static size_t chips_kept(const struct cabc_estimates_file *estimates)
{
    return (size_t)estimates->origin->config->output.estimates_chips;
}

static void format_header(const struct cabc_estimates_file *estimates, char header[HEADER_BYTES])
{
    static const uint8_t prefix[PREFIX_BYTES] = {0x93,
                                                 'N',
                                                 'U',
                                                 'M',
                                                 'P',
                                                 'Y',
                                                 1,
                                                 0,
                                                 (HEADER_BYTES - PREFIX_BYTES) & 0xff,
                                                 (HEADER_BYTES - PREFIX_BYTES) >> 8};
    const char order = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>';
    memset(header, ' ', HEADER_BYTES);
    memcpy(header, prefix, PREFIX_BYTES);
    const int length = snprintf(
        header + PREFIX_BYTES, HEADER_BYTES - PREFIX_BYTES,
        "{'descr': [('sample', '%cu8'), ('source_count', '%cu4'), ('chip_count', '%cu4'), "
        "('tag_level_db', '%cf4'), ('has_tag', '|b1'), ('h_direct', '%cc8', (%zu, %zu)), "
        "('h_tag', '%cc8', (%zu, %zu)), ('source', '%cc8', (%d,)), ('chips', '%cf4', (%zu,))], "
        "'fortran_order': False, 'shape': (%" PRIu64 ",)}",
        order, order, order, order, order, estimates->antennas, estimates->subcarriers, order,
        estimates->antennas, estimates->subcarriers, order, SOURCE_SYMBOLS, order,
        chips_kept(estimates), estimates->records);
    header[PREFIX_BYTES + length] = ' ';
    header[HEADER_BYTES - 1] = '\n';
}

static void write_header(struct cabc_estimates_file *estimates)
{
    char header[HEADER_BYTES];
    format_header(estimates, header);
    if (estimates->has_header) {
        cabc_outfile_overwrite(estimates->file, 0, header, sizeof header);
    } else {
        cabc_put_bytes(estimates->file, header, sizeof header);
    }
    estimates->has_header = true;
    estimates->records_in_header = estimates->records;
}

/* Puts what there is of the array, which may be NULL, and zeros up to the field's size. */
static void put_field(struct cabc_outfile *file, const void *array, size_t bytes,
                      size_t field_bytes)
{
    static const char zeros[1024];
    size_t done = array == NULL ? 0 : CABC_MIN(bytes, field_bytes);
    cabc_put_bytes(file, array, done);
    for (; done < field_bytes; done += sizeof zeros) {
        cabc_put_bytes(file, zeros, CABC_MIN(field_bytes - done, sizeof zeros));
    }
}

void cabc_estimates_put(struct cabc_estimates_file *estimates, const struct cabc_item *item)
{
    const struct cabc_estimates *packet = &item->estimates;
    if (estimates->records == 0) {
        estimates->antennas = packet->antennas;
        estimates->subcarriers = packet->subcarriers;
        write_header(estimates);
    }
    const struct scalars scalars = {
        .sample = cabc_input_sample(estimates->origin, item),
        .source_count = (uint32_t)CABC_MIN(packet->source_count, SOURCE_SYMBOLS),
        .chip_count = (uint32_t)CABC_MIN(packet->chip_count, chips_kept(estimates)),
        .tag_level_db = packet->h_tag != NULL ? (float)packet->tag_level_db : -INFINITY,
        .has_tag = packet->h_tag != NULL,
    };
    const size_t channel_bytes = packet->antennas * packet->subcarriers * COMPLEX_BYTES;
    const size_t channel_field = estimates->antennas * estimates->subcarriers * COMPLEX_BYTES;
    struct cabc_outfile *file = estimates->file;
    cabc_put_bytes(file, &scalars, SCALAR_BYTES);
    put_field(file, packet->h_direct, channel_bytes, channel_field);
    put_field(file, packet->h_tag, channel_bytes, channel_field);
    put_field(file, packet->source, packet->source_count * COMPLEX_BYTES,
              SOURCE_SYMBOLS * COMPLEX_BYTES);
    put_field(file, packet->chips, packet->chip_count * sizeof(float),
              chips_kept(estimates) * sizeof(float));
    estimates->records++;
}

void cabc_estimates_sync(struct cabc_estimates_file *estimates)
{
    if (!estimates->has_header || estimates->records_in_header != estimates->records) {
        write_header(estimates);
    }
}

#include "report/npy.h"

#include "base/numeric.h"
#include "iq/container/npy.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define HEADER_BYTES 512
#define SOURCE_SYMBOLS 256
#define COMPLEX_BYTES (2 * sizeof(float))

/* Wi-Fi's formats differ in their FFT. A larger symbol takes several records of this width. */
#define WIFI_SUBCARRIERS 64

/* The start of a record of each type. */
struct estimates_head {
    uint64_t sample;
    uint32_t source_count;
    uint32_t chip_count;
    float tag_level_db;
    uint8_t has_tag;
} __attribute__((packed));

struct symbols_head {
    uint64_t sample;
    uint32_t symbol;
    uint32_t chip;
    uint32_t first_subcarrier;
    float noise_power;
    uint8_t source_bits;
    uint8_t fcs_ok;
    uint8_t has_tag;
} __attribute__((packed));

static size_t chips_kept(const struct cabc_npy_file *npy)
{
    return (size_t)npy->origin->config->output.estimates_chips;
}

/* In numpy's notation, with ~ for the byte order. */
static void describe_record(const struct cabc_npy_file *npy, char *text, size_t size)
{
    char shape[48];
    snprintf(shape, sizeof shape, "'~c8', (%zu, %zu)", npy->antennas, npy->subcarriers);
    if (npy->type == CABC_ITEM_ESTIMATES) {
        snprintf(text, size,
                 "('sample', '~u8'), ('source_count', '~u4'), ('chip_count', '~u4'), "
                 "('tag_level_db', '~f4'), ('has_tag', '|b1'), ('h_direct', %s), ('h_tag', %s), "
                 "('source', '~c8', (%d,)), ('chips', '~f4', (%zu,))",
                 shape, shape, SOURCE_SYMBOLS, chips_kept(npy));
    } else {
        snprintf(
            text, size,
            "('sample', '~u8'), ('symbol', '~u4'), ('chip', '~u4'), ('first_subcarrier', '~u4'), "
            "('noise_power', '~f4'), ('source_bits', '|u1'), ('fcs_ok', '|b1'), "
            "('has_tag', '|b1'), ('received', %s), ('h_direct', %s), ('h_tag', %s), "
            "('source', '~c8', (%zu,))",
            shape, shape, shape, npy->subcarriers);
    }
}

static void write_header(struct cabc_npy_file *npy)
{
    char record[HEADER_BYTES - 100];
    char type[sizeof record + 2];
    char shape[32];
    char header[HEADER_BYTES];
    describe_record(npy, record, sizeof record);
    snprintf(type, sizeof type, "[%s]", record);
    snprintf(shape, sizeof shape, "(%" PRIu64 ",)", npy->records);
    cabc_npy_header(header, sizeof header, type, false, shape);
    if (npy->has_header) {
        cabc_outfile_overwrite(npy->file, 0, header, sizeof header);
    } else {
        cabc_put_bytes(npy->file, header, sizeof header);
    }
    npy->has_header = true;
    npy->records_in_header = npy->records;
}

static void shape_by_first_record(struct cabc_npy_file *npy, size_t antennas, size_t subcarriers)
{
    if (npy->records == 0) {
        const bool is_wifi = npy->origin->config->general.waveform == CABC_WAVEFORM_WIFI;
        npy->antennas = antennas;
        npy->subcarriers = is_wifi ? WIFI_SUBCARRIERS : subcarriers;
        write_header(npy);
    }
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

/* Of a finer channel, only the subcarriers that lie on the record's own are kept. */
static void put_channel(const struct cabc_npy_file *npy, const float *h, size_t subcarriers)
{
    const size_t step = CABC_MAX(subcarriers / npy->subcarriers, 1);
    for (size_t m = 0; m < npy->antennas; m++) {
        for (size_t k = 0; k < step * npy->subcarriers; k += step) {
            const bool known = h != NULL && k < subcarriers;
            put_field(npy->file, known ? h + 2 * (m * subcarriers + k) : NULL, COMPLEX_BYTES,
                      COMPLEX_BYTES);
        }
    }
}

static void put_estimates(struct cabc_npy_file *npy, uint64_t sample,
                          const struct cabc_estimates *packet)
{
    shape_by_first_record(npy, packet->antennas, packet->subcarriers);
    const struct estimates_head head = {
        .sample = sample,
        .source_count = (uint32_t)CABC_MIN(packet->source_count, SOURCE_SYMBOLS),
        .chip_count = (uint32_t)CABC_MIN(packet->chip_count, chips_kept(npy)),
        .tag_level_db = packet->h_tag != NULL ? (float)packet->tag_level_db : -INFINITY,
        .has_tag = packet->h_tag != NULL,
    };
    cabc_put_bytes(npy->file, &head, sizeof head);
    put_channel(npy, packet->h_direct, packet->subcarriers);
    put_channel(npy, packet->h_tag, packet->subcarriers);
    put_field(npy->file, packet->source, packet->source_count * COMPLEX_BYTES,
              SOURCE_SYMBOLS * COMPLEX_BYTES);
    put_field(npy->file, packet->chips, packet->chip_count * sizeof(float),
              chips_kept(npy) * sizeof(float));
    npy->records++;
}

/* Puts the record's width of each row, from subcarrier `first` on. */
static void put_rows(const struct cabc_npy_file *npy, const float *values, size_t rows,
                     size_t subcarriers, size_t first)
{
    for (size_t row = 0; row < rows; row++) {
        put_field(npy->file, values != NULL ? values + 2 * (row * subcarriers + first) : NULL,
                  (subcarriers - first) * COMPLEX_BYTES, npy->subcarriers * COMPLEX_BYTES);
    }
}

static void put_symbols(struct cabc_npy_file *npy, uint64_t sample,
                        const struct cabc_symbols *symbols)
{
    shape_by_first_record(npy, symbols->antennas, symbols->subcarriers);
    for (size_t first = 0; first < symbols->subcarriers; first += npy->subcarriers) {
        const struct symbols_head head = {
            .sample = sample,
            .symbol = (uint32_t)symbols->index,
            .chip = (uint32_t)symbols->chip,
            .first_subcarrier = (uint32_t)first,
            .noise_power = (float)symbols->noise_power,
            .source_bits = (uint8_t)symbols->source_bits,
            .fcs_ok = symbols->fcs_ok,
            .has_tag = symbols->h_tag != NULL,
        };
        cabc_put_bytes(npy->file, &head, sizeof head);
        put_rows(npy, symbols->received, npy->antennas, symbols->subcarriers, first);
        put_rows(npy, symbols->h_direct, npy->antennas, symbols->subcarriers, first);
        put_rows(npy, symbols->h_tag, npy->antennas, symbols->subcarriers, first);
        put_rows(npy, symbols->source, 1, symbols->subcarriers, first);
        npy->records++;
    }
}

void cabc_npy_put(struct cabc_npy_file *npy, const struct cabc_item *item)
{
    const uint64_t sample = cabc_input_sample(npy->origin, item);
    if (item->type == CABC_ITEM_ESTIMATES) {
        put_estimates(npy, sample, &item->estimates);
    } else {
        put_symbols(npy, sample, &item->symbols);
    }
}

void cabc_npy_sync(struct cabc_npy_file *npy)
{
    if (!npy->has_header || npy->records_in_header != npy->records) {
        write_header(npy);
    }
}

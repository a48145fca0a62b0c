#include "iq/container/sdriq.h"

#include "base/fcs.h"

/* Little-endian. There is no signature, but the CRC serves as one. */
struct __attribute__((packed)) header {
    uint32_t rate_hz;
    uint64_t freq_hz;
    uint64_t start_time;
    uint32_t sample_bits; /* 16, or 24 in the low end of 32 */
    uint32_t filler;
    uint32_t crc; /* CRC-32 of all the above */
};

bool cabc_is_sdriq(const struct cabc_head *head)
{
    struct header header;
    memcpy(&header, head->bytes, sizeof header);
    return (header.sample_bits == 16 || header.sample_bits == 24) &&
           cabc_fcs_ok(head->bytes, sizeof header);
}

enum cabc_status cabc_sdriq_open(struct cabc_layout *layout, struct cabc_error *error)
{
    (void)error;
    struct header header = {0};
    cabc_input_file_peek(&layout->file, 0, &header, sizeof header);
    const bool is_wide = header.sample_bits == 24;
    layout->encoding = (struct cabc_encoding){CABC_SIGNED, is_wide ? 4 : 2, false};
    layout->unused_bits = is_wide ? 8 : 0;
    layout->rate_hz = header.rate_hz;
    layout->freq_hz = (double)header.freq_hz;
    layout->first_byte = sizeof header;
    layout->encoding_is_binding = layout->is_described = true;
    return CABC_OK;
}

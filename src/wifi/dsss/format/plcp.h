/* The layout of an 802.11b packet (IEEE 802.11-2020, clauses 15 and 16), and its header.
 *
 *              SYNC        SFD        header             PSDU
 *     long   | 128 ones  | 16 bits  | 48 bits, 1 Mb/s  | 1, 2, 5.5 or 11 Mb/s |
 *     short  | 56 zeros  | 16 bits  | 48 bits, 2 Mb/s  | 2, 5.5 or 11 Mb/s    |
 *
 * SYNC and the start frame delimiter (SFD) go at 1 Mb/s. Every field is sent lowest bit first,
 * scrambled, and spread to 11 Mchip/s.
 */
#ifndef CABC_WIFI_DSSS_FORMAT_PLCP_H
#define CABC_WIFI_DSSS_FORMAT_PLCP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    /* A microsecond: one Barker symbol. */
    DSSS_SYMBOL_CHIPS = 11,
    DSSS_SYMBOL_SAMPLES = 20,
    DSSS_CCK_CHIPS = 8,

    DSSS_LONG_SYNC_BITS = 128,
    DSSS_SHORT_SYNC_BITS = 56,
    DSSS_SFD_BITS = 16,
    DSSS_LONG_SFD = 0xF3A0,
    DSSS_SHORT_SFD = 0x05CF,
    DSSS_HEADER_BYTES = 6,

    DSSS_MAX_BYTES = 4095,
    DSSS_MAX_SYMBOLS =
        DSSS_LONG_SYNC_BITS + DSSS_SFD_BITS + 8 * (DSSS_HEADER_BYTES + DSSS_MAX_BYTES),
    DSSS_MAX_CHIPS = DSSS_MAX_SYMBOLS * DSSS_SYMBOL_CHIPS,
    DSSS_MAX_SAMPLES = DSSS_MAX_SYMBOLS * DSSS_SYMBOL_SAMPLES,
};

/* A symbol carries 2 to the power of this many bits. */
enum cabc_dsss_rate {
    CABC_DSSS_1_MBPS,
    CABC_DSSS_2_MBPS,
    CABC_DSSS_5_5_MBPS,
    CABC_DSSS_11_MBPS,
    CABC_DSSS_RATES
};

struct cabc_dsss_mode {
    enum cabc_dsss_rate rate;
    bool short_preamble; /* not with 1 Mb/s */
    size_t bytes;        /* 1 to DSSS_MAX_BYTES, with the FCS */
};

enum cabc_dsss_header_status {
    CABC_DSSS_HEADER_GOOD,
    CABC_DSSS_HEADER_BAD,
    CABC_DSSS_HEADER_UNSUPPORTED, /* the obsolete options PBCC and DSSS-OFDM */
};

static inline bool cabc_dsss_is_cck(enum cabc_dsss_rate rate)
{
    return rate >= CABC_DSSS_5_5_MBPS;
}

static inline unsigned cabc_dsss_symbol_bits(enum cabc_dsss_rate rate)
{
    return 1U << rate;
}

static inline size_t cabc_dsss_symbol_chips(enum cabc_dsss_rate rate)
{
    return cabc_dsss_is_cck(rate) ? DSSS_CCK_CHIPS : DSSS_SYMBOL_CHIPS;
}

static inline enum cabc_dsss_rate cabc_dsss_header_rate(bool short_preamble)
{
    return short_preamble ? CABC_DSSS_2_MBPS : CABC_DSSS_1_MBPS;
}

/* The chips that some bytes take. */
static inline size_t cabc_dsss_field_chips(enum cabc_dsss_rate rate, size_t bytes)
{
    return 8 * bytes / cabc_dsss_symbol_bits(rate) * cabc_dsss_symbol_chips(rate);
}

double cabc_dsss_rate_mbps(enum cabc_dsss_rate rate);

/* The chips before the header, and before the PSDU. */
size_t cabc_dsss_preamble_chips(bool short_preamble);
size_t cabc_dsss_psdu_start(bool short_preamble);

/* The whole packet, in chips and in samples at 20 MS/s. */
size_t cabc_dsss_chips(const struct cabc_dsss_mode *mode);
size_t cabc_dsss_samples(const struct cabc_dsss_mode *mode);

/* SIGNAL, SERVICE, LENGTH and their CRC. */
void cabc_dsss_header_write(const struct cabc_dsss_mode *mode, uint8_t header[DSSS_HEADER_BYTES]);

/* Fills in the rate and the length, if the header is good. */
enum cabc_dsss_header_status cabc_dsss_header_read(const uint8_t header[DSSS_HEADER_BYTES],
                                                   struct cabc_dsss_mode *mode);

#endif

/* Undoes the convolutional code from the signs of the soft bits alone, some ten times faster than
 * the Viterbi decoder. One wrong sign spoils all that follows, so only an FCS can vouch for the
 * result.
 *
 * Both generators tap the newest input bit, so any coded bit gives that bit once the earlier ones
 * are known. This is linear, and a block of output is a sum of table entries. */
#ifndef CABC_WIFI_FORMAT_BCC_HARD_DECODER_H
#define CABC_WIFI_FORMAT_BCC_HARD_DECODER_H

#include "wifi/format/phy.h"

enum {
    INVERTER_CODE_RATES = 4,
    INVERTER_MOST_GROUPS = 10, /* of eight soft bits, in a block */
    INVERTER_SLACK = 8 * INVERTER_MOST_GROUPS,
};

struct cabc_inverse_code {
    size_t groups;
    uint64_t of_state[1 << WIFI_TAIL_BITS];
    uint64_t of_signs[INVERTER_MOST_GROUPS][256];
};

struct cabc_wifi_inverter {
    struct cabc_inverse_code code[INVERTER_CODE_RATES];
};

/* The inverter starts out as {0}. */
void cabc_wifi_inverter_init(struct cabc_wifi_inverter *inverter);

/* As cabc_viterbi_decode, but reads up to INVERTER_SLACK more soft bits, and writes up to 12 more
 * bytes. */
void cabc_wifi_invert(const struct cabc_wifi_inverter *inverter, unsigned rate, const int8_t *soft,
                      size_t bits, uint8_t *decoded);

#endif

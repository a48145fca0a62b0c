/* The MMSE decision-feedback equaliser for CCK, designed from a packet's trained chip response.
 *
 * Its forward filter combines the antennas, resamples to the chip rate and follows the timing, all
 * in one polyphase filter. What remains of each chip is the target: a short causal response, which
 * decision feedback cancels. */
#ifndef CABC_WIFI_DSSS_EQUALISER_H
#define CABC_WIFI_DSSS_EQUALISER_H

#include "wifi/dsss/shaper.h"

enum {
    /* The chip itself, and as many after it as one codeword can disturb of the next. */
    CCK_TARGET_TAPS = DSSS_CCK_CHIPS,
    /* A block begins with a microsecond and with a codeword. */
    CCK_BLOCK_CHIPS = DSSS_GAIN_CHIPS,
};

struct cabc_cck_target {
    float complex tap[CCK_TARGET_TAPS]; /* starts with 1 */
    float error_power;                  /* that is expected in a chip */
};

struct cabc_cck_equaliser;

struct cabc_cck_equaliser *cabc_cck_equaliser_create(size_t antennas, struct cabc_error *error);
void cabc_cck_equaliser_destroy(struct cabc_cck_equaliser *equaliser);

struct cabc_cck_target cabc_cck_equaliser_design(struct cabc_cck_equaliser *equaliser,
                                                 const struct cabc_dsss_packet *packet,
                                                 const struct cabc_dsss_shaper *shaper);

/* Writes at least `count` chips of the block that follows the packet's decided ones. Returns the
 * delay that it took them to have. */
double cabc_cck_equalise(struct cabc_cck_equaliser *equaliser,
                         const struct cabc_dsss_packet *packet, size_t count,
                         float complex chips[CCK_BLOCK_CHIPS]);

/* How the chips of that block, which must be whole, change over a sample. */
void cabc_cck_differentiate(struct cabc_cck_equaliser *equaliser,
                            const struct cabc_dsss_packet *packet,
                            float complex slope[CCK_BLOCK_CHIPS]);

#endif

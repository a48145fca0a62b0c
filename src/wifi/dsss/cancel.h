/* Takes the tags out of a packet whose frame failed under them, so that it can be demodulated
 * again.
 *
 * The part of a tag's path that only scales and turns the direct one is divided out, which needs no
 * symbol to be right. The rest is rebuilt from the decided symbols, and subtracted. */
#ifndef CABC_WIFI_DSSS_CANCEL_H
#define CABC_WIFI_DSSS_CANCEL_H

#include "waveform/tag_receiver.h"
#include "wifi/dsss/observe.h"

/* Makes a history that can hold a cleaned packet. Check the arena afterwards. */
void cabc_dsss_cleaned_init(struct cabc_history *cleaned, size_t antennas,
                            struct cabc_arena *arena);

/* Whether there is room for the packet, and the tags that were read may be why it failed. */
bool cabc_dsss_may_cancel(const struct cabc_dsss_packet *packet,
                          const struct cabc_tag_receiver *tags, size_t tag_count);

/* Writes the packet without the tags, at the input's positions and scale. */
void cabc_dsss_cancel(struct cabc_dsss_observer *observer, const struct cabc_tag_receiver *tags,
                      size_t tag_count, struct cabc_history *cleaned);

#endif

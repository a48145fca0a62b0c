/* Takes the tags out of a packet whose frame failed under them, so that it can be demodulated
 * again.
 *
 * The part of a tag's path that scales and turns the direct one is divided out, which needs no
 * symbol to be right. The rest stays: rebuilt from the decided symbols, it would only confirm the
 * wrong ones. */
#ifndef CABC_WIFI_DSSS_CANCEL_H
#define CABC_WIFI_DSSS_CANCEL_H

#include "tag/read/reader.h"
#include "waveform/tag_receiver.h"
#include "wifi/dsss/shaper.h"

/* It holds for as long as the tags' reading. */
struct cabc_dsss_canceller {
    struct cabc_dsss_correction correction; /* for the packet's input */
    const struct cabc_tag_receiver *tags;
    size_t tag_count;
    double drift; /* the packet's */
    float complex common[CABC_MAX_ANTENNAS][CABC_MAX_TAGS];
};

/* Returns false if the tags that were read cannot be why the packet failed. */
bool cabc_dsss_canceller_init(struct cabc_dsss_canceller *canceller,
                              const struct cabc_dsss_packet *packet,
                              const struct cabc_dsss_shaper *shaper,
                              const struct cabc_tag_receiver *tags, size_t tag_count);

#endif

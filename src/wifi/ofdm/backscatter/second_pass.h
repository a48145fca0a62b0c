/* Soft bits for another attempt at a packet whose FCS failed. Most of the last attempt's bits were
 * right, so the fit to them knows more than the training did: a cleaner channel, each symbol's own
 * phase, which subcarriers suffer interference, and each tag's path. The tag reader adds where the
 * tags' edges fall, so they are cancelled whether or not a chip covers a symbol. */
#ifndef CABC_WIFI_OFDM_BACKSCATTER_SECOND_PASS_H
#define CABC_WIFI_OFDM_BACKSCATTER_SECOND_PASS_H

#include "wifi/ofdm/symbols/packet.h"

/* What the passes over one packet have come to. It starts out as {0}. */
struct cabc_wifi_passes {
    size_t count;
    bool has_strong_tag;
    size_t misfits;       /* data symbols that fitted badly before the last one */
    size_t round_samples; /* that the rounds of ici.h went over */
};

/* Whether a tag of this power over the direct path is too far under the noise to be cancelled. */
bool cabc_wifi_tag_is_harmless(const struct cabc_wifi_packet *packet, float level);

/* Needs the rebuilt source, and the reading of so many tags from it. Returns false, with no new
 * soft bits, once the passes have stopped mending symbols. */
bool cabc_wifi_equalise_again(struct cabc_wifi_packet *packet,
                              const struct cabc_tag_receiver *reader, size_t tags,
                              struct cabc_wifi_passes *passes);

/* Only fits the data's direct path and that of one tag, with the symbols' gains and states. */
void cabc_wifi_fit_tag(struct cabc_wifi_packet *packet, const struct cabc_tag_receiver *reader,
                       size_t tag);

#endif

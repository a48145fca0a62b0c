/* Reads the few chips under the legacy preamble of an 802.11n or later packet, which begin the
 * tag's header. With one transmit antenna, the tags' paths carry over from the body. With several,
 * or with beamforming, they do not, and the tag's first flip is the only training. */
#ifndef CABC_TAG_READ_PREAMBLE_H
#define CABC_TAG_READ_PREAMBLE_H

#include "tag/read/path_memory.h"

/* Fills in each tag's chips before its `first`; those that cannot be read are expected to be 0.
 * Returns true if they are upright by that first flip, whichever sign the body's chips have. */
bool cabc_read_preamble(const struct cabc_cells *cells, const struct cabc_path_memory *memory,
                        const struct cabc_path *paths, struct cabc_chips *chips, size_t tags);

#endif

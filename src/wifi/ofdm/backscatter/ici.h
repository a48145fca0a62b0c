/* Equalises under tags whose edges may cut the symbols.
 *
 * Where the decoder's last result fits a symbol, its inter-carrier interference (ICI) is simply
 * subtracted. But the decoder makes nonsense of a symbol that a strong tag has cut, and the tag
 * reader then misplaces the edge. There, source and edges are found together by approximate message
 * passing: soft decisions give a replica of the ICI and a measure of what it misses, and the
 * residual shows the tag's state at each sample. */
#ifndef CABC_WIFI_OFDM_BACKSCATTER_ICI_H
#define CABC_WIFI_OFDM_BACKSCATTER_ICI_H

#include "wifi/ofdm/backscatter/model.h"
#include "wifi/ofdm/symbols/equaliser.h"

/* Makes the soft bits of the block from `symbol` on, after a fit of the model. Returns the rounds
 * that it took, times the block's symbols. Those change cabc_wifi_sent and the first tag's states.
 */
size_t cabc_wifi_equalise_under_tags(const struct cabc_wifi_model *model,
                                     struct cabc_wifi_equaliser *equaliser, size_t symbol);

#endif

/* Soft decoding of the header that says where a stretch of tag symbols belongs. It weighs every
 * header and its inverse, what the last burst leads one to expect, and the chance of no header. */
#ifndef CABC_TAG_LINK_HEADER_H
#define CABC_TAG_LINK_HEADER_H

#include "core/format.h"

#include <stdbool.h>

#define TAG_MOST_HINTS 12

/* Header values that are likelier than the rest. */
struct cabc_tag_hints {
    size_t count;
    uint16_t value[TAG_MOST_HINTS];
    float probability[TAG_MOST_HINTS];
};

struct cabc_tag_header_table {
    uint16_t word[CABC_TAG_HEADER_VALUES];
};

struct cabc_tag_header {
    unsigned value;
    bool inverted;
    float probability; /* that those two are right */
    float upright_llr;
    float evidence; /* log of how much better a header explains the symbols than chance does */
};

void cabc_tag_header_table_init(struct cabc_tag_header_table *table);

/* `llr` is log P(+1) / P(-1) of each symbol, and `upright_llr` the odds that it is not inverted. */
struct cabc_tag_header cabc_tag_read_header(const struct cabc_tag_header_table *table,
                                            const float llr[CABC_TAG_HEADER_SYMBOLS],
                                            float upright_llr, const struct cabc_tag_hints *hints);

#endif

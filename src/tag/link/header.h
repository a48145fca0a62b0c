/* Soft decoding of the header that says where a stretch of tag symbols belongs. It weighs every
 * header and its inverse, what the last burst leads one to expect, and the chance of no header. */
#ifndef CABC_TAG_LINK_HEADER_H
#define CABC_TAG_LINK_HEADER_H

#include "core/format.h"

#include <stdbool.h>

#define TAG_MOST_HINTS 12

/* What a header's value names. */
struct cabc_tag_place {
    unsigned parity;
    unsigned size;
    unsigned block;
};

static inline unsigned cabc_tag_blocks_of(unsigned size)
{
    return 16 * cabc_tag_size_bytes(size) / CABC_TAG_BLOCK_SYMBOLS;
}

static inline unsigned cabc_tag_value_of(struct cabc_tag_place place)
{
    return place.parity * CABC_TAG_PARITY_STEP + cabc_tag_size_place(place.size) + place.block;
}

/* Returns false for a value that a later version of the protocol may use. */
bool cabc_tag_place_of(unsigned value, struct cabc_tag_place *place);

/* Header values that are likelier than the rest. */
struct cabc_tag_hints {
    size_t count;
    uint16_t value[TAG_MOST_HINTS];
    float probability[TAG_MOST_HINTS];
};

void cabc_tag_hint(struct cabc_tag_hints *hints, struct cabc_tag_place place, float probability);

/* After a codeword comes the same one again, or the next message, likely of the same size. */
void cabc_tag_hint_at_starts(struct cabc_tag_hints *hints, struct cabc_tag_place last,
                             float probability);

/* The chance of a value, before its symbols are heard. */
float cabc_tag_header_prior(const struct cabc_tag_hints *hints, unsigned value);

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

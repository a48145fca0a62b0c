/* Readies JSON for jansson, which takes ten times the text's size in memory. */
#ifndef CABC_IQ_JSON_TRIM_H
#define CABC_IQ_JSON_TRIM_H

#include "base/text.h"

/* Empties the array under one top-level key, keeping the line numbers, and replaces NaN, Infinity
 * and bytes that are not UTF-8. Returns how deeply the text was nested. `quoted_key` includes its
 * quotes. */
size_t cabc_json_trim(struct cabc_text *text, const char *quoted_key);

#endif

/* Puts the shards of a sweep together. */
#ifndef CABC_BER_MERGE_H
#define CABC_BER_MERGE_H

#include "base/error.h"

#include <stdio.h>

/* A file may hold several shards, in any order; "-" is stdin. Writes nothing unless every shard of
 * one sweep is there, whole and once. */
enum cabc_status cabc_ber_merge(const char *const *paths, size_t count, FILE *out,
                                struct cabc_error *error);

#endif

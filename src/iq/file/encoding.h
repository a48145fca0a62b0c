/* The ways in which a file may store samples, and their names. */
#ifndef CABC_IQ_ENCODING_H
#define CABC_IQ_ENCODING_H

#include "base/error.h"
#include "dsp/samples.h"

#include <stdbool.h>

enum cabc_number_kind {
    CABC_FLOAT,
    CABC_SIGNED,
    CABC_UNSIGNED,
};

struct cabc_encoding {
    enum cabc_number_kind kind;
    size_t bytes; /* of I, and of Q; 0 if the encoding is unknown */
    bool big_endian;
};

/* Whether the name's first `length` bytes, in any letter case, are a word of the list. */
bool cabc_is_listed(const char *list, const char *name, size_t length);

/* Knows cf32 and its kin, their aliases and SigMF's names, in any letter case. */
struct cabc_encoding cabc_encoding_named(const char *name);

/* Likewise for --format, which also takes the likes of "short". An empty name is no error. */
enum cabc_status cabc_encoding_parse(const char *name, struct cabc_encoding *encoding,
                                     struct cabc_error *error);

struct cabc_encoding cabc_encoding_of(enum cabc_sample_format format);

bool cabc_encoding_equal(struct cabc_encoding a, struct cabc_encoding b);

/* The format that holds these samples as they are or, if none does, cf32. */
enum cabc_sample_format cabc_encoding_format(struct cabc_encoding encoding);

/* Whether a format holds them as they are. */
bool cabc_encoding_is_native(struct cabc_encoding encoding);

/* Converts `count` complex values; an integer's full scale becomes 1. Those of 64 bits are no
 * converter's words, and keep their value. */
void cabc_encoding_decode(struct cabc_encoding encoding, const void *in, size_t count,
                          float complex *out);

#endif

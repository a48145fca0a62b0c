/* What a recording's file name says about it. */
#ifndef CABC_IQ_FILE_NAME_H
#define CABC_IQ_FILE_NAME_H

#include "iq/file/encoding.h"

/* Each field is zero where the name does not tell. */
struct cabc_name_facts {
    struct cabc_encoding encoding;
    double rate_hz;
    double freq_hz;
};

/* Knows the names that Gqrx, rtl_433, SDR#, SDR++ and HDSDR give, and words such as 25Msps. */
struct cabc_name_facts cabc_name_facts(const char *path);

/* The path without its folders. */
const char *cabc_base_name(const char *path);

/* Whether it ends in a point and one of the list's words, in any letter case. */
bool cabc_has_extension(const char *path, const char *list);

/* What compressors add to a name. */
#define CABC_COMPRESSED_EXTENSIONS "gz xz bz2 zst lz4"

/* The length of the path without one of those. */
size_t cabc_uncompressed_length(const char *path);

/* In any letter case. */
bool cabc_has_suffix(const char *path, const char *suffix);

#endif

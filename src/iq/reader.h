/* Reads a recording: raw samples or any container, from a file, a pipe, or a file per antenna. */
#ifndef CABC_IQ_READER_H
#define CABC_IQ_READER_H

#include "base/error.h"
#include "config/config.h"
#include "iq/file/encoding.h"

/* What the configuration says overrides what the recording says. */
struct cabc_iq_info {
    enum cabc_sample_format format; /* as handed out, which may differ from what is stored */
    size_t channels;
    double rate_hz;        /* 0 if unknown */
    double freq_hz;        /* 0 if unknown */
    uint64_t first_sample; /* the number of the first sample handed out */
    uint64_t samples;      /* how many will be handed out; 0 if unknown */
    bool can_rewind;
    bool is_seekable; /* no pipe, and nothing to unpack */
    double gain_db;   /* that brings floats of an extreme size into the receiver's range */

    /* Of a single file whose samples follow each other; otherwise its size is 0. */
    struct cabc_encoding stored;
    bool states_format; /* so that input.format is ignored */
    size_t spare_bytes; /* after the last whole sample, if that is known */
};

struct cabc_iq_block {
    size_t count; /* samples per antenna; 0 while a pipe is idle, and at the end */
    bool ended;
    bool gap; /* the recording has a break just before these samples */
    bool lost_known;
    uint64_t lost;
};

struct cabc_iq_reader;

/* "-" is stdin, and several paths are one per antenna. Follows rate_mhz, freq_mhz, channels where
 * it was given, and the keys of the input section that say how to read it. */
struct cabc_iq_reader *cabc_iq_open(const char *const *paths, size_t path_count,
                                    const struct cabc_config *config, struct cabc_error *error);
void cabc_iq_close(struct cabc_iq_reader *reader);

const struct cabc_iq_info *cabc_iq_info(const struct cabc_iq_reader *reader);

/* Copies the recording's rate, frequency, channels and gain into the configuration, for a receiver.
 */
void cabc_iq_configure(const struct cabc_iq_reader *reader, struct cabc_config *config);

/* Takes from a recording of our own the wanted keys, where the configuration does not say. */
enum cabc_status cabc_iq_recall_settings(const struct cabc_iq_reader *reader,
                                         bool (*is_wanted)(const char *key),
                                         struct cabc_config *config, struct cabc_error *error);

/* Reads up to `capacity` samples per antenna, interleaved, in the format of the info. On an idle
 * pipe it returns none after a tenth of a second or a signal, so that the caller can stop. Input
 * that ends before its first sample is an error. */
enum cabc_status cabc_iq_read(struct cabc_iq_reader *reader, void *samples, size_t capacity,
                              struct cabc_iq_block *block, struct cabc_error *error);

/* Likewise, as floats. */
enum cabc_status cabc_iq_read_float(struct cabc_iq_reader *reader, float complex *samples,
                                    size_t capacity, struct cabc_iq_block *block,
                                    struct cabc_error *error);

/* Copies bytes as they are stored, from `offset` after the first sample, and returns how many. Only
 * for a recording that can rewind, and whose info has a stored encoding. */
size_t cabc_iq_read_stored(struct cabc_iq_reader *reader, uint64_t offset, void *bytes,
                           size_t capacity);

/* Goes back to the first sample. A pipe cannot. */
enum cabc_status cabc_iq_rewind(struct cabc_iq_reader *reader, struct cabc_error *error);

/* What was amiss but did not stop the reading, such as a truncated last sample: one line per
 * index, then NULL. The list grows until the end of the input. */
const char *cabc_iq_warning(const struct cabc_iq_reader *reader, size_t index);

/* Refuses an output that is one of the recording's files, under whatever name. "-" is stdout. */
enum cabc_status cabc_iq_check_output(const struct cabc_iq_reader *reader, const char *output,
                                      struct cabc_error *error);

#endif

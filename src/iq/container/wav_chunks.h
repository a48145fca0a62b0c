/* Finds a WAV file's samples from its first data chunk on. A KiwiSDR writes thousands of them, with
 * other chunks between; a killed recorder leaves a length that is too short, or none. */
#ifndef CABC_IQ_WAV_CHUNKS_H
#define CABC_IQ_WAV_CHUNKS_H

#include "iq/file/layout.h"

#define CABC_WAV_CHUNK_BYTES 8

/* What precedes a chunk's contents, which are padded to an even size. */
struct cabc_wav_chunk {
    char id[4];
    uint32_t size;
};

/* Takes where the first data chunk's samples begin, and their declared size. */
enum cabc_status cabc_wav_find_samples(struct cabc_layout *layout, uint64_t start, uint64_t size,
                                       bool big_endian, struct cabc_error *error);

#endif

/* Picks the part of a recording that is most likely to hold packets, even if its sample type is
 * wrongly known. A quiet channel has only a beacon every 100 ms. */
#ifndef CABC_IQ_EXCERPT_H
#define CABC_IQ_EXCERPT_H

#include "iq/reader.h"

/* `excerpt` has room for `capacity` bytes, and holds the first `bytes` of the input. Rewinds the
 * reader and puts the busiest part there, if it can: as it is stored, if the reader's info
 * has that encoding. Returns how many bytes are there now. */
size_t cabc_iq_busiest_excerpt(struct cabc_iq_reader *reader, void *excerpt, size_t bytes,
                               size_t capacity);

#endif

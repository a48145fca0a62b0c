/* A frame as whitened constellation points, for the paper's two waveforms. A header comes first:
 * the frame's length in two bytes, lowest first, and their own FCS. */
#ifndef CABC_WAVEFORM_PAYLOAD_H
#define CABC_WAVEFORM_PAYLOAD_H

#include "detect/constellation.h"

#include <stdint.h>

#define CABC_PAYLOAD_HEADER_BYTES 6 /* a whole number of points in every alphabet */

/* The whitening sequence itself, as QPSK. */
void cabc_payload_whitening(size_t count, float complex *points);

/* Writes `count` points, lowest bit first; zero bytes follow the frame. */
void cabc_payload_map(const uint8_t *frame, size_t bytes, enum cabc_source_alphabet alphabet,
                      size_t count, float complex *points);

/* The frame's length from its header, or 0 if that is damaged. */
size_t cabc_payload_length(const float complex *points, enum cabc_source_alphabet alphabet);

void cabc_payload_unmap(const float complex *points, enum cabc_source_alphabet alphabet,
                        size_t bytes, uint8_t *frame);

#endif

/* A frame's bytes as whitened constellation points, for the paper's two waveforms. */
#ifndef CABC_WAVEFORM_PAYLOAD_H
#define CABC_WAVEFORM_PAYLOAD_H

#include "detect/constellation.h"

#include <stdint.h>

/* Writes `count` points, lowest bit first; zero bytes follow the frame. */
void cabc_payload_map(const uint8_t *frame, size_t bytes, enum cabc_source_alphabet alphabet,
                      size_t count, float complex *points);

void cabc_payload_unmap(const float complex *points, enum cabc_source_alphabet alphabet,
                        size_t bytes, uint8_t *frame);

#endif

/* From the input as it comes to what a waveform's receiver takes: an array of finite floats per
 * antenna, with the channel at the centre, at the waveform's own rate. */
#ifndef CABC_RECEIVER_FRONT_END_H
#define CABC_RECEIVER_FRONT_END_H

#include "dsp/samples.h"
#include "waveform/waveform.h"

/* Takes at most CABC_MAX_PUSH samples from each antenna's array. */
typedef void cabc_front_end_output(void *user, const float complex *const *samples, size_t count);

struct cabc_front_end_setup {
    const struct cabc_input_config *input;
    const struct cabc_waveform_timing *timing;
    double rate_hz; /* of the input */
    size_t antennas;
    uint64_t *counts; /* it adds to those of clipped and invalid samples, and of bursts */
    cabc_front_end_output *output;
    void *user;
};

struct cabc_front_end;

struct cabc_front_end *cabc_front_end_create(const struct cabc_front_end_setup *setup,
                                             struct cabc_error *error);
void cabc_front_end_destroy(struct cabc_front_end *front);

void cabc_front_end_push(struct cabc_front_end *front, enum cabc_sample_format format,
                         const void *samples, size_t count);

/* Hands on all that it holds. The next input sample will be the next output's instant too. */
void cabc_front_end_flush(struct cabc_front_end *front);

#endif

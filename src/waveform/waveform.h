/* What each waveform offers: its timing, a transmitter and a receiver. */
#ifndef CABC_WAVEFORM_WAVEFORM_H
#define CABC_WAVEFORM_WAVEFORM_H

#include "base/error.h"
#include "base/sink.h"
#include "config/config.h"

#include <complex.h>

/* The most samples in one push to a waveform's receiver. */
#define CABC_MAX_PUSH 4096

struct cabc_waveform_timing {
    double rate_hz;       /* the waveform's own sample rate */
    double occupied_hz;   /* the width that a resampler must keep */
    double chip_samples;  /* one tag chip */
    double quiet_samples; /* the shortest silence before a packet, by which a tag knows its start */
    bool continuous;      /* packets follow each other directly, each with its own silence */
    size_t frame_bytes;   /* with the FCS: the length of the frames that the transmitter takes */
    size_t frames_per_packet; /* more than 1 for an A-MPDU */
    size_t packet_samples;    /* what the transmitter writes for one packet */
    size_t antennas;          /* that it writes, one after another; 0 stands for 1 */
    struct cabc_frame frame;  /* the format, rate and flags of its frames */
};

struct cabc_waveform {
    /* Checks the waveform's settings against each other, and says what follows from them. */
    enum cabc_status (*describe)(const struct cabc_config *config,
                                 struct cabc_waveform_timing *timing, struct cabc_error *error);

    void *(*create_transmitter)(const struct cabc_config *config, struct cabc_error *error);
    /* Turns frames_per_packet frames, laid end to end, into packet_samples samples of unit mean
     * power. */
    void (*transmit)(void *transmitter, const uint8_t *frames, float complex *samples);
    void (*destroy_transmitter)(void *transmitter);

    void *(*create_receiver)(const struct cabc_config *config, struct cabc_sink *sink,
                             struct cabc_error *error);
    /* Takes the next finite samples at rate_hz, an array per antenna. Events count them from 0. */
    void (*push)(void *receiver, const float complex *const *samples, size_t count);
    /* Decodes what is held. Samples pushed later are numbered on, but do not join the earlier. */
    void (*flush)(void *receiver);
    /* Changes to a detector that cabc_detector_check allows. */
    void (*set_detector)(void *receiver, enum cabc_detector_kind kind);
    void (*destroy_receiver)(void *receiver);
};

extern const struct cabc_waveform cabc_wifi_waveform;
extern const struct cabc_waveform cabc_ofdm_waveform;
extern const struct cabc_waveform cabc_carrier_waveform;

#endif

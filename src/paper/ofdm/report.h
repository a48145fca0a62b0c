/* Turns a demodulated OFDM frame into events, the tag's too. */
#ifndef CABC_PAPER_OFDM_REPORT_H
#define CABC_PAPER_OFDM_REPORT_H

#include "paper/ofdm/demodulator.h"
#include "waveform/ofdm_observer.h"
#include "waveform/tag_receiver.h"

struct cabc_ofdm_reporter {
    struct cabc_sink *sink;
    struct cabc_tag_receiver *tags;
    struct cabc_ofdm_observer observer;
    const struct cabc_fft *fft;
    float complex *responses; /* [3][antennas][size] and [size], for the events */
};

/* What synchronisation found of a frame. */
struct cabc_ofdm_arrival {
    uint64_t sample;
    float rms;
    float delay_samples; /* of the mean path in the spectra */
    double cfo_rad;      /* per sample */
    double drift;        /* a symbol lasts 1 + drift times as long as planned */
};

/* The format and rate that every frame has. */
struct cabc_frame cabc_ofdm_describe_frame(const struct cabc_ofdm_format *format);

void cabc_ofdm_report(struct cabc_ofdm_reporter *reporter, enum cabc_detector_kind kind,
                      struct cabc_ofdm_demodulator *demodulator,
                      const struct cabc_ofdm_arrival *arrival);

#endif

/* The keys outside any section: which waveform, which detector, and the shape of the samples. */
#ifndef CABC_CONFIG_GENERAL_H
#define CABC_CONFIG_GENERAL_H

#include "config/key.h"

#include <stdint.h>

enum cabc_waveform_kind {
    CABC_WAVEFORM_WIFI,
    CABC_WAVEFORM_OFDM,
    CABC_WAVEFORM_CARRIER,
};

enum cabc_detector_kind {
    CABC_DETECTOR_AUTO, /* the best that the waveform's receiver can do */
    CABC_DETECTOR_ML,   /* two-step maximum likelihood */
    CABC_DETECTOR_MRC,
    CABC_DETECTOR_ZF,
    CABC_DETECTOR_MMSE,
    CABC_DETECTOR_MRC_SIC,
    CABC_DETECTOR_ZF_SIC,
    CABC_DETECTOR_MMSE_SIC,
    CABC_DETECTOR_DIRECT,   /* knows of no tag */
    CABC_DETECTOR_JOINT_ML, /* exhaustive search */
};

struct cabc_general_config {
    enum cabc_waveform_kind waveform;
    enum cabc_detector_kind detector;
    double rate_hz; /* of the recording or the radio; 0 for the waveform's own */
    double freq_hz; /* its centre; 0 if unknown */
    int64_t channels;
    int64_t seed;
};

/* In the order of the enums, ending in NULL. */
extern const char *const cabc_waveform_names[];
extern const char *const cabc_detector_names[];

extern const struct cabc_key cabc_general_keys[];

#endif

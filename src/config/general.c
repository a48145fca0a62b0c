#include "config/general.h"

#include <cabc/event.h>

#define FIELD(name) offsetof(struct cabc_general_config, name)

const char *const cabc_waveform_names[] = {"wifi", "ofdm", "carrier", NULL};

const char *const cabc_detector_names[] = {
    "auto", "ml", "mrc", "zf", "mmse", "mrc-sic", "zf-sic", "mmse-sic", "direct", "joint-ml", NULL,
};

const struct cabc_key cabc_general_keys[] = {
    {"waveform", CABC_KEY_CHOICE, FIELD(waveform), "wifi", .choices = cabc_waveform_names,
     .help = "what the source sends"},
    {"detector", CABC_KEY_CHOICE, FIELD(detector), "auto", .choices = cabc_detector_names,
     .help = "how the receiver separates the source and the tag"},
    {"rate_mhz", CABC_KEY_MHZ, FIELD(rate_hz), NULL, 0.001, 500,
     .help = "sample rate; by default the recording's, or else the waveform's own"},
    {"freq_mhz", CABC_KEY_MHZ, FIELD(freq_hz), NULL, 0.1, 100000, .help = "centre frequency"},
    {"channels", CABC_KEY_INTEGER, FIELD(channels), "1", 1, CABC_MAX_ANTENNAS,
     .help = "receive antennas"},
    {"seed", CABC_KEY_INTEGER, FIELD(seed), "1", 0, 0x1p53,
     .help = "seed of every simulated random draw"},
    {0},
};

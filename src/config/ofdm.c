#include "config/ofdm.h"

#include "config/ber.h"

#define FIELD(name) offsetof(struct cabc_ofdm_config, name)

const struct cabc_key cabc_ofdm_keys[] = {
    {"ofdm.rate_mhz", CABC_KEY_MHZ, FIELD(rate_hz), NULL, 0.001, 500,
     .help = "the waveform's own sample rate; by default 20, or rate_mhz if that is less"},
    {"ofdm.size", CABC_KEY_INTEGER, FIELD(size), "64", 32, CABC_OFDM_MAX_SIZE,
     .help = "the FFT's size, a multiple of 16; 13 in 16 subcarriers are used"},
    {"ofdm.prefix", CABC_KEY_INTEGER, FIELD(prefix), NULL, 4, CABC_OFDM_MAX_SIZE,
     .help = "samples in the cyclic prefix; by default a quarter of the size"},
    {"ofdm.pilots", CABC_KEY_INTEGER, FIELD(pilots), NULL, 2, 256,
     .help = "pilot subcarriers; by default a sixteenth of the size"},
    {"ofdm.modulation", CABC_KEY_CHOICE, FIELD(modulation), "qpsk",
     .choices = cabc_modulation_names, .help = "the source's modulation"},
    {"ofdm.length", CABC_KEY_INTEGER, FIELD(length), NULL, CABC_OFDM_MIN_BYTES, CABC_OFDM_MAX_BYTES,
     .help = "bytes in each frame, with the FCS; by default 352 symbols' worth"},
    {0},
};

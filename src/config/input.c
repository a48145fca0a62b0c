#include "config/input.h"

#define FIELD(name) offsetof(struct cabc_input_config, name)

const struct cabc_key cabc_input_keys[] = {
    {"input.format", CABC_KEY_TEXT, FIELD(format), NULL, 0, 16,
     .help = "sample format of a raw recording: cf32, cf64, cs16, cs8 or cu8"},
    {"input.select", CABC_KEY_TEXT, FIELD(select), NULL, 0, 255,
     .help = "which member of an archive, MATLAB variable or CSV columns to read"},
    {"input.skip_bytes", CABC_KEY_INTEGER, FIELD(skip_bytes), "0", 0, 1e15,
     .help = "bytes before the first sample, such as an unknown header"},
    {"input.swap_iq", CABC_KEY_BOOL, FIELD(swap_iq), "false", .help = "exchange I and Q"},
    {"input.offset_mhz", CABC_KEY_MHZ, FIELD(offset_hz), "0", -250, 250,
     .help = "how far the channel lies above the centre of the input"},
    {"input.gain_db", CABC_KEY_REAL, FIELD(gain_db), "0", -400, 400,
     .help =
         "scales the samples; unless it is given, floats outside 1e-9 to 1e7 are scaled to fit"},
    {"input.skip_s", CABC_KEY_REAL, FIELD(skip_s), "0", 0, 1e7,
     .help = "seconds to skip at the start of a recording"},
    {"input.start", CABC_KEY_INTEGER, FIELD(start), "0", 0, 1e15,
     .help = "the first sample to read from a recording"},
    {"input.length", CABC_KEY_INTEGER, FIELD(length), "0", 0, 1e15,
     .help = "samples to read from a recording; 0 reads them all"},
    {0},
};

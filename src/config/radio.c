#include "config/radio.h"

#define FIELD(name) offsetof(struct cabc_radio_config, name)

const struct cabc_key cabc_radio_keys[] = {
    {"radio.device", CABC_KEY_TEXT, FIELD(device), "driver=cabcsim", 0, CABC_TEXT_BYTES - 1,
     .help = "SoapySDR device arguments"},
    {"radio.wifi_channel", CABC_KEY_INTEGER, FIELD(wifi_channel), NULL, 1, 185,
     .help = "a 2.4 or 5 GHz Wi-Fi channel, in place of a frequency"},
    {"radio.gain_db", CABC_KEY_REAL, FIELD(gain_db), NULL, -100, 200,
     .help = "receive gain, which the driver shares out"},
    {"radio.gains", CABC_KEY_TEXT, FIELD(gains), NULL, 0, 255,
     .help = "receive gains by name, such as LNA=16,VGA=20"},
    {"radio.antenna", CABC_KEY_TEXT, FIELD(antenna), NULL, 0, 63, .help = "receive antenna port"},
    {"radio.bandwidth_mhz", CABC_KEY_MHZ, FIELD(bandwidth_hz), NULL, 0.001, 500,
     .help = "analog filter; by default the sample rate"},
    {"radio.clock_source", CABC_KEY_TEXT, FIELD(clock_source), NULL, 0, 63,
     .help = "reference clock, such as external"},
    {"radio.lo_offset_mhz", CABC_KEY_MHZ, FIELD(lo_offset_hz), "0", -250, 250,
     .help = "tune the oscillator aside and shift back digitally, on a USRP"},
    {"radio.stall_s", CABC_KEY_REAL, FIELD(stall_s), "1", 0.01, 3600,
     .help = "silence from the radio after which its stream is restarted"},
    {"radio.tx_gain_db", CABC_KEY_REAL, FIELD(tx_gain_db), NULL, -100, 200,
     .help = "transmit gain; the least by default"},
    {"radio.tx_gains", CABC_KEY_TEXT, FIELD(tx_gains), NULL, 0, 255,
     .help = "transmit gains by name"},
    {"radio.tx_antenna", CABC_KEY_TEXT, FIELD(tx_antenna), NULL, 0, 63,
     .help = "transmit antenna port"},
    {0},
};

#include "config/ber.h"

#define FIELD(name) offsetof(struct cabc_ber_config, name)
#define LIST_BYTES (CABC_TEXT_BYTES - 1)

const char *const cabc_ber_channel_names[] = {"flat", "ofdm", NULL};
const char *const cabc_modulation_names[] = {"bpsk", "qpsk", "16qam", "64qam", NULL};
const char *const cabc_ber_tag_names[] = {"bpsk", "on-off", "qpsk", NULL};

const struct cabc_key cabc_ber_keys[] = {
    {"ber.channel", CABC_KEY_CHOICE, FIELD(channel), "flat", .choices = cabc_ber_channel_names,
     .help = "flat fading, or OFDM over multipath"},
    {"ber.detectors", CABC_KEY_TEXT, FIELD(detectors), NULL, 0, LIST_BYTES,
     .help = "list of detectors; by default that of the key detector"},
    {"ber.antennas", CABC_KEY_TEXT, FIELD(antennas), "4", 0, LIST_BYTES,
     .help = "list of receive antennas, M"},
    {"ber.k", CABC_KEY_TEXT, FIELD(k), NULL, 0, LIST_BYTES,
     .help = "list of source symbols per tag symbol, K; by default 1, or 64 subcarriers for ofdm"},
    {"ber.snr_db", CABC_KEY_TEXT, FIELD(snr_db), "0:5:20", 0, LIST_BYTES,
     .help = "list of the direct link's mean SNR per antenna and symbol"},
    {"ber.tag_level_db", CABC_KEY_TEXT, FIELD(tag_level_db), "-10", 0, LIST_BYTES,
     .help = "list of the tag path's mean power over the direct path's"},
    {"ber.delay_samples", CABC_KEY_TEXT, FIELD(delay_samples), "0", 0, LIST_BYTES,
     .help = "ofdm: list of the tag path's extra delay, d"},
    {"ber.timing_error_samples", CABC_KEY_TEXT, FIELD(timing_error_samples), "0", 0, LIST_BYTES,
     .help = "ofdm: list of how late the tag switches, d0"},
    {"ber.source_alphabet", CABC_KEY_CHOICE, FIELD(source_alphabet), "qpsk",
     .choices = cabc_modulation_names, .help = "the source's modulation"},
    {"ber.tag_alphabet", CABC_KEY_CHOICE, FIELD(tag_alphabet), "bpsk",
     .choices = cabc_ber_tag_names, .help = "the tag's modulation"},
    {"ber.trials", CABC_KEY_INTEGER, FIELD(trials), NULL, 1, 1e13,
     .help = "tag symbols per point; by default 1e6 / K, or at most 1e8 / K with an error count"},
    {"ber.errors", CABC_KEY_INTEGER, FIELD(errors), "0", 0, 1e13,
     .help = "end a point once source and tag each have this many bit errors; 0 never does"},
    {"ber.pilots", CABC_KEY_INTEGER, FIELD(pilots), "0", 0, 1e6,
     .help = "estimate the channels from this many pilots in each tag state; 0 for known channels"},
    {"ber.prefix_samples", CABC_KEY_INTEGER, FIELD(prefix_samples), "16", 0, 4096,
     .help = "ofdm: the cyclic prefix, Nc"},
    {"ber.direct_taps", CABC_KEY_INTEGER, FIELD(direct_taps), "8", 1, 4096,
     .help = "ofdm: equal-power taps from the source to the receiver, Lf"},
    {"ber.incident_taps", CABC_KEY_INTEGER, FIELD(incident_taps), "8", 1, 4096,
     .help = "ofdm: taps from the source to the tag, Lv"},
    {"ber.reflected_taps", CABC_KEY_INTEGER, FIELD(reflected_taps), "1", 1, 4096,
     .help = "ofdm: taps from the tag to the receiver, Lg"},
    {"ber.threads", CABC_KEY_INTEGER, FIELD(threads), "0", 0, 1024,
     .help = "threads to run; 0 for one on each core"},
    {0},
};

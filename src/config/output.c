#include "config/output.h"

#define FIELD(name) offsetof(struct cabc_output_config, name)

static const char *const kinds[] = {"all", "tag", "frame", NULL};

const struct cabc_key cabc_output_keys[] = {
    {"output.only", CABC_KEY_CHOICE, FIELD(only), "all", .choices = kinds,
     .help = "the events to print, as lines or JSON"},
    {"output.json", CABC_KEY_TEXT, FIELD(json), NULL, 0, CABC_TEXT_BYTES - 1,
     .help = "write JSON Lines in place of readable lines; - is stdout"},
    {"output.pcap", CABC_KEY_TEXT, FIELD(pcap), NULL, 0, CABC_TEXT_BYTES - 1,
     .help = "write the frames for Wireshark; - is stdout"},
    {"output.record", CABC_KEY_TEXT, FIELD(record), NULL, 0, CABC_TEXT_BYTES - 1,
     .help = "record the samples as BASE.sigmf-data and BASE.sigmf-meta"},
    {"output.estimates", CABC_KEY_TEXT, FIELD(estimates), NULL, 0, CABC_TEXT_BYTES - 1,
     .help = "write each packet's channels and soft chips, for numpy.load"},
    /* The longest 802.11a packet lasts 1371 chips. */
    {"output.estimates_chips", CABC_KEY_INTEGER, FIELD(estimates_chips), "1400", 1, 65536,
     .help = "soft chips that the estimates keep of each packet"},
    {"output.symbols", CABC_KEY_TEXT, FIELD(symbols), NULL, 0, CABC_TEXT_BYTES - 1,
     .help = "write the synchronised symbols with their channels, for numpy.load"},
    {"output.console", CABC_KEY_BOOL, FIELD(console), "false", .help = "show the live console"},
    {"output.lines_per_s", CABC_KEY_INTEGER, FIELD(lines_per_s), "0", 0, 1e6,
     .help = "most readable lines of each kind per second of input; 0 prints them all"},
    {"output.measure", CABC_KEY_BOOL, FIELD(measure), "false",
     .help = "report running error rates of a PRBS source and tag"},
    {"output.measure_interval_s", CABC_KEY_REAL, FIELD(measure_interval_s), "1", 1e-3, 1e6,
     .help = "seconds of input between reports of the error rates"},
    {"output.truth", CABC_KEY_TEXT, FIELD(truth), NULL, 0, CABC_TEXT_BYTES - 1,
     .help = "measure error rates against this file from `cabc synth --truth`"},
    {0},
};

#include "config/tag.h"

#define FIELD(name) offsetof(struct cabc_tag_config, name)

static const char *const modes[] = {"message", "prbs", "uart", "adc", "square", NULL};
static const char *const spreadings[] = {"1", "2", "4", "8", "16", NULL};

const struct cabc_key cabc_tag_keys[] = {
    {"tag.id", CABC_KEY_INTEGER, FIELD(id), "1", 0, 255,
     .help = "the tag's number, sent in every message"},
    {"tag.mode", CABC_KEY_CHOICE, FIELD(mode), "message", .choices = modes,
     .help = "what the tag sends; square is a free-running wave for aligning antennas"},
    {"tag.message", CABC_KEY_TEXT, FIELD(message), "hello", 0, 32, .help = "the stored message"},
    {"tag.prbs_length", CABC_KEY_INTEGER, FIELD(prbs_length), "32", 1, 32,
     .help = "bytes in each message of the prbs mode"},
    {"tag.spreading", CABC_KEY_INTEGER, FIELD(spreading), "1", 1, 16, spreadings,
     "chips per tag symbol; the receiver finds each tag's own unless this is given"},
    {"tag.repeats", CABC_KEY_INTEGER, FIELD(repeats), "1", 0, 255,
     .help = "further copies of each message"},
    {"tag.interval_s", CABC_KEY_REAL, FIELD(interval_s), "0", 0, 86400,
     .help = "send one message this often, and sleep in between; 0 sends all the time"},
    {"tag.delay_trim_us", CABC_KEY_REAL, FIELD(delay_trim_us), "0", -3, 3,
     .help = "how much earlier the tag starts; set it to its present value plus the delay_us that "
             "rx reports"},
    {"tag.clock_trim_ppm", CABC_KEY_REAL, FIELD(clock_trim_ppm), "0", -15000, 15000,
     .help = "how much longer the tag's chips are; set it to its present value plus the "
             "clock_ppm that rx reports"},
    {0},
};

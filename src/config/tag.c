#include "config/tag.h"

#define FIELD(name) offsetof(struct cabc_tag_config, name)

static const char *const spreadings[] = {"1", "2", "4", "8", "16", NULL};

const struct cabc_key cabc_tag_keys[] = {
    {"tag.id", CABC_KEY_INTEGER, FIELD(id), "1", 0, 255,
     .help = "the number that the tag signs with"},
    {"tag.message", CABC_KEY_TEXT, FIELD(message), "hello", 0, 32, .help = "the stored message"},
    {"tag.spreading", CABC_KEY_INTEGER, FIELD(spreading), "1", 1, 16, spreadings,
     "chips per tag symbol"},
    {"tag.repeats", CABC_KEY_INTEGER, FIELD(repeats), "1", 0, 255,
     .help = "further copies of each message"},
    {0},
};

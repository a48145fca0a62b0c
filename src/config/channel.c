#include "config/channel.h"

#define FIELD(name) offsetof(struct cabc_channel_config, name)

const struct cabc_key cabc_channel_keys[] = {
    {"channel.snr_db", CABC_KEY_REAL, FIELD(snr_db), "30", -100, 200,
     .help = "direct path over noise, per antenna"},
    {0},
};

#include "config/rx.h"

#define FIELD(name) offsetof(struct cabc_rx_config, name)

const struct cabc_key cabc_rx_keys[] = {
    {"rx.duration_s", CABC_KEY_REAL, FIELD(duration_s), NULL, 1e-9, 1e9,
     .help = "stop after this many seconds of input"},
    {"rx.realtime", CABC_KEY_BOOL, FIELD(realtime), "false",
     .help = "play a recording at its sample rate"},
    {"rx.loop", CABC_KEY_BOOL, FIELD(loop), "false", .help = "play a recording over and over"},
    {"rx.buffer_s", CABC_KEY_REAL, FIELD(buffer_s), "0.5", 0.001, 60,
     .help = "seconds of a radio's samples that may wait for the receiver, or for the disk"},
    {"rx.priority", CABC_KEY_BOOL, FIELD(priority), "true",
     .help = "take real-time priority for a radio, where permitted"},
    {0},
};

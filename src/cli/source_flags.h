/* The flags that choose a source, which several commands share. */
#ifndef CABC_CLI_SOURCE_FLAGS_H
#define CABC_CLI_SOURCE_FLAGS_H

#include "cli/command.h"

// clang-format off
#define CABC_SOURCE_FLAGS                                                                          \
    {"source", .argument = "FILE", .key = "source.file"},                                          \
    {"format", .argument = "FORMAT", .key = "input.format"},                                       \
    {"rate", .argument = "HZ", .key = "rate_mhz"},                                                 \
    {"passes", .argument = "N", .key = "source.passes"},                                           \
    {"waveform", .argument = "NAME", .key = "waveform"},                                           \
    {"packets", .argument = "N", .key = "source.packets"},                                         \
    {"duration", .argument = "S", .key = "source.duration_s"},                                     \
    {"length", .argument = "BYTES", .help = "bytes in each frame, with its FCS"},                  \
    {"phy-rate", .argument = "RATE", .key = "wifi.phy_rate"},                                      \
    {"airtime", .argument = "SHARE", .key = "source.airtime"},                                     \
    {"data", .argument = "FILE", .key = "source.data"}
// clang-format on

/* Gives --length to the chosen waveform, and refuses flags that the source would ignore. Takes the
 * waveform and the corrections from a recording of our own. */
enum cabc_status cabc_apply_source_flags(struct cabc_invocation *invocation,
                                         struct cabc_error *error);

#endif

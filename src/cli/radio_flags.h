/* The flags that choose and tune a radio, which rx and tx share. */
#ifndef CABC_CLI_RADIO_FLAGS_H
#define CABC_CLI_RADIO_FLAGS_H

#include "cli/command.h"

// clang-format off
#define CABC_RADIO_FLAGS                                                                           \
    {"device", .argument = "ARGS", .help = "SoapySDR device arguments"},                           \
    {"freq", .argument = "HZ", .key = "freq_mhz"},                                                 \
    {"channel", .argument = "N", .key = "radio.wifi_channel"},                                     \
    {"gain", .argument = "DB|LIST", .help = "overall gain, or gains by name: LNA=16,VGA=20"},      \
    {"bandwidth", .argument = "HZ", .key = "radio.bandwidth_mhz"},                                 \
    {"clock", .argument = "NAME", .key = "radio.clock_source"},                                    \
    {"lo-offset", .argument = "HZ", .key = "radio.lo_offset_mhz"}
// clang-format on

/* If --device names the virtual radio, that stands in for the one in the configuration. */
enum cabc_status cabc_apply_device_flag(struct cabc_invocation *invocation,
                                        struct cabc_error *error);

/* Applies --device, gives --gain to one of two keys, and sends the drivers' warnings to stderr. */
enum cabc_status cabc_apply_radio_flags(struct cabc_invocation *invocation, const char *overall_key,
                                        const char *named_key, struct cabc_error *error);

void cabc_note_driver(const char *line);

#endif

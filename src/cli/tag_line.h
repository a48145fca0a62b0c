/* From the configuration to the tag's `set` command, for cabc tag and cabc-tagsim. */
#ifndef CABC_CLI_TAG_LINE_H
#define CABC_CLI_TAG_LINE_H

#include "cli/command.h"
#include "core/command.h"

/* The flags that describe a tag, the same on every command that has one. */
// clang-format off
#define CABC_TAG_FLAGS                                                                             \
    CABC_TAG_IDENTITY_FLAGS,                                                                       \
    {"message", .argument = "TEXT", .key = "tag.message"},                                         \
    {"repeats", .argument = "N", .key = "tag.repeats"},                                            \
    {"interval", .argument = "SECONDS", .key = "tag.interval_s"},                                  \
    {"delay-trim", .argument = "US", .key = "tag.delay_trim_us"},                                  \
    {"clock-trim", .argument = "PPM", .key = "tag.clock_trim_ppm"}
// clang-format on

struct cabc_set_line {
    char text[CABC_TAG_LINE_BYTES + 2];
};

/* Sets the keys that were given, and the chip's length if anything was said about the waveform.
 * With nothing to set, the line is `get`. It ends in a newline. Firmware that does not know
 * the interval is not told it. */
enum cabc_status cabc_tag_set_line(const struct cabc_config *config, bool knows_interval,
                                   struct cabc_set_line *line, struct cabc_error *error);

#endif

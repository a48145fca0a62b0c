#include "cli/tag_line.h"

#include "base/numeric.h"
#include "config/print.h"
#include "receiver/waveforms.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

__attribute__((format(printf, 2, 3))) static void append(struct cabc_set_line *line,
                                                         const char *format, ...)
{
    const size_t used = strlen(line->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line->text + used, sizeof line->text - used, format, arguments);
    va_end(arguments);
}

static bool describes_waveform(const struct cabc_config *config)
{
    const struct cabc_key *key = NULL;
    bool given = cabc_config_given(config, "waveform");
    for (size_t i = 0; (key = cabc_config_key_at(i)) != NULL; i++) {
        given =
            given || (strncmp(key->name, "wifi.", 5) == 0 && cabc_config_given(config, key->name));
    }
    return given;
}

static enum cabc_status append_chip(const struct cabc_config *config, struct cabc_set_line *line,
                                    struct cabc_error *error)
{
    struct cabc_waveform_timing timing;
    if (cabc_waveform_of(config)->describe(config, &timing, error) != CABC_OK) {
        return CABC_INVALID;
    }
    const double chip_ns = round(1e9 * timing.chip_samples / timing.rate_hz);
    if (chip_ns > INT32_MAX || !cabc_tag_number_ok(CABC_TAG_CHIP_NS, (int32_t)chip_ns)) {
        return CABC_FAIL(
            error, CABC_INVALID,
            "this waveform's chip lasts %g us, but the firmware's are 4 to 640 us; change its rate",
            chip_ns / 1e3);
    }
    append(line, " chip_ns=%.0f", chip_ns);
    return CABC_OK;
}

enum cabc_status cabc_tag_set_line(const struct cabc_config *config, bool knows_interval,
                                   struct cabc_set_line *line, struct cabc_error *error)
{
    static const char *const plain[] = {"tag.id", "tag.mode", "tag.spreading", "tag.repeats",
                                        "tag.prbs_length"};
    *line = (struct cabc_set_line){"set"};
    for (size_t i = 0; i < CABC_COUNT_OF(plain); i++) {
        if (cabc_config_given(config, plain[i])) {
            append(line, " %s=%s", plain[i] + strlen("tag."),
                   cabc_config_text(config, cabc_config_find_key(plain[i])).text);
        }
    }
    if (cabc_config_given(config, "tag.delay_trim_us")) {
        append(line, " delay_trim_ns=%ld", lround(1e3 * config->tag.delay_trim_us));
    }
    if (cabc_config_given(config, "tag.clock_trim_ppm")) {
        append(line, " clock_trim_ppm=%ld", lround(config->tag.clock_trim_ppm));
    }
    if (knows_interval && cabc_config_given(config, "tag.interval_s")) {
        append(line, " interval_ms=%ld", (long)cabc_tag_interval_ms(&config->tag));
    }
    if (cabc_config_given(config, "tag.message")) {
        append(line, "%s message=", cabc_config_given(config, "tag.mode") ? "" : " mode=message");
        for (const char *c = config->tag.message; *c != '\0'; c++) {
            append(line, "%02x", (unsigned char)*c);
        }
    }
    if (describes_waveform(config) && append_chip(config, line, error) != CABC_OK) {
        return CABC_INVALID;
    }
    if (strcmp(line->text, "set") == 0) {
        *line = (struct cabc_set_line){"get"};
    }
    append(line, "\n");
    return CABC_OK;
}

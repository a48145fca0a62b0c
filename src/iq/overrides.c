#include "iq/overrides.h"

#include "base/number.h"
#include "base/numeric.h"
#include "iq/file/file_name.h"

#include <cabc/event.h>

#include <stdio.h>
#include <string.h>

static enum cabc_status settle_encoding(struct cabc_layout *layout, struct cabc_encoding given,
                                        struct cabc_warnings *warnings, struct cabc_error *error)
{
    const char *name = cabc_input_file_name(&layout->file);
    if (given.bytes == 0 && layout->encoding.bytes == 0) {
        const bool lacks_metadata = cabc_has_suffix(name, ".sigmf-data");
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: sample format unknown%s; pass --format cf32, cf64, cs16, cs8 or cu8",
                         name, lacks_metadata ? ", as its .sigmf-meta file is missing" : "");
    }
    if (given.bytes > 0 && layout->encoding.bytes > 0 &&
        !cabc_encoding_equal(given, layout->encoding)) {
        cabc_warn(warnings, name, "--format overrides the sample format that the file names");
    }
    layout->encoding = given.bytes > 0 ? given : layout->encoding;
    return CABC_OK;
}

static enum cabc_status settle_channels(struct cabc_layout *layout, size_t given,
                                        struct cabc_error *error)
{
    const char *name = cabc_input_file_name(&layout->file);
    if (layout->channels > CABC_MAX_ANTENNAS) {
        return CABC_FAIL(error, CABC_FAILED, "%s: has %zu channels, and the limit is %d", name,
                         layout->channels, CABC_MAX_ANTENNAS);
    }
    if (given > 0 && layout->channels > 0 && given != layout->channels) {
        return CABC_FAIL(
            error, CABC_INVALID,
            "%s: its channels number %zu, not %zu; correct --channels, or leave it out", name,
            layout->channels, given);
    }
    layout->channels = CABC_MAX(CABC_MAX(given, layout->channels), 1);
    return CABC_OK;
}

static enum cabc_status settle_rate(struct cabc_layout *layout, double given_hz,
                                    struct cabc_warnings *warnings, struct cabc_error *error)
{
    const char *name = cabc_input_file_name(&layout->file);
    const double own_hz = layout->rate_hz;
    if (given_hz == 0 && own_hz != 0 && !cabc_config_allows_hz("rate_mhz", own_hz)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: its sample rate of %sS/s is beyond the limits; pass the true --rate",
                         name, cabc_format_si(own_hz).text);
    }
    if (given_hz > 0 && own_hz > 0 && given_hz != own_hz) {
        char text[160];
        snprintf(text, sizeof text, "read at %sS/s as configured, though the file says %sS/s",
                 cabc_format_si(given_hz).text, cabc_format_si(own_hz).text);
        cabc_warn(warnings, name, text);
    }
    layout->rate_hz = given_hz > 0 ? given_hz : own_hz;
    return CABC_OK;
}

enum cabc_status cabc_layout_settle(struct cabc_layout *layout, const char *path,
                                    const struct cabc_config *config, size_t channels,
                                    struct cabc_warnings *warnings, struct cabc_error *error)
{
    struct cabc_encoding given;
    enum cabc_status status = cabc_encoding_parse(config->input.format, &given, error);
    if (status == CABC_OK) {
        status = cabc_layout_open(layout, path, given.bytes > 0, warnings, error);
    }
    if (status == CABC_OK) {
        status = settle_encoding(layout, given, warnings, error);
    }
    if (status == CABC_OK) {
        status = settle_channels(layout, channels, error);
    }
    if (status == CABC_OK) {
        status = settle_rate(layout, config->general.rate_hz, warnings, error);
    }
    if (config->general.freq_hz > 0 || !cabc_config_allows_hz("freq_mhz", layout->freq_hz)) {
        layout->freq_hz = config->general.freq_hz;
    }
    return status;
}

enum cabc_status cabc_layout_recall(const struct cabc_layout *layout, struct cabc_config *config,
                                    struct cabc_error *error)
{
    char lines[sizeof layout->settings];
    memcpy(lines, layout->settings, sizeof lines);
    char *rest = lines;
    for (char *value; (value = strsep(&rest, "\n")) != NULL;) {
        const char *key = strsep(&value, "=");
        struct cabc_error cause;
        if (value != NULL && cabc_config_find_key(key) != NULL &&
            cabc_config_describes_signal(key) && !cabc_config_given(config, key) &&
            cabc_config_set(config, key, value, &cause) != CABC_OK) {
            return CABC_FAIL(error, CABC_FAILED, "%s: in cabc:settings, %s",
                             cabc_input_file_name(&layout->file), cause.message);
        }
    }
    return CABC_OK;
}

#include "iq/overrides.h"

#include "base/number.h"
#include "base/numeric.h"
#include "iq/container/containers.h"
#include "iq/file/file_name.h"

#include <cabc/event.h>

#include <stdio.h>
#include <string.h>

static enum cabc_status settle_encoding(struct cabc_layout *layout, struct cabc_encoding given,
                                        struct cabc_warnings *warnings, struct cabc_error *error)
{
    const char *name = layout->file.name;
    if (layout->encoding.bytes == 0 && given.bytes == 0 && strcmp(layout->data_path, "-") == 0) {
        layout->encoding = cabc_encoding_of(CABC_CF32); /* as `cabc synth -o -` writes */
    }
    if (given.bytes == 0 && layout->encoding.bytes == 0) {
        const bool lacks_metadata = cabc_has_suffix(layout->inner_name, ".sigmf-data");
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: sample format unknown%s; pass --format cf32, cf64, cs16, cs8 or cu8",
                         name, lacks_metadata ? ", as its .sigmf-meta file is missing" : "");
    }
    const bool is_binding = layout->encoding_is_binding;
    if (given.bytes > 0 && layout->encoding.bytes > 0 &&
        !cabc_encoding_equal(given, layout->encoding)) {
        cabc_warn(warnings, "%s: --format %s", name,
                  is_binding ? "is ignored, as the file states its own"
                             : "overrides the sample format that the file names");
    }
    layout->encoding = given.bytes > 0 && !is_binding ? given : layout->encoding;
    return CABC_OK;
}

static enum cabc_status settle_channels(struct cabc_layout *layout, size_t given,
                                        struct cabc_error *error)
{
    const char *name = layout->file.name;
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
    const char *name = layout->file.name;
    const double own_hz = layout->rate_hz;
    if (given_hz == 0 && own_hz != 0 && !cabc_config_allows_hz("rate_mhz", own_hz)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: its sample rate of %sS/s is beyond the limits; pass the true --rate",
                         name, cabc_format_si(own_hz).text);
    }
    if (given_hz > 0 && own_hz > 0 && given_hz != own_hz) {
        cabc_warn(warnings, "%s: read at %sS/s as configured, though the file says %sS/s", name,
                  cabc_format_si(given_hz).text, cabc_format_si(own_hz).text);
    }
    layout->rate_hz = given_hz > 0 ? given_hz : own_hz;
    return CABC_OK;
}

static enum cabc_status settle_extent(struct cabc_layout *layout, uint64_t skip_bytes,
                                      struct cabc_error *error)
{
    const struct cabc_input_file *file = &layout->file;
    if (skip_bytes > 0 && layout->planes.count > 0) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: its header places every sample; leave out "
                         "--skip-bytes",
                         file->name);
    }
    if (layout->end_byte > file->size) {
        cabc_warn_cut_short(file);
        layout->end_byte = file->size;
    }
    layout->first_byte = CABC_MIN(layout->first_byte + skip_bytes, layout->end_byte);
    return CABC_OK;
}

enum cabc_status cabc_layout_settle(struct cabc_layout *layout, const char *path,
                                    const struct cabc_config *config, size_t channels,
                                    struct cabc_warnings *warnings, struct cabc_error *error)
{
    struct cabc_encoding given;
    enum cabc_status status = cabc_encoding_parse(config->input.format, &given, error);
    if (status == CABC_OK) {
        const struct cabc_hints hints = {
            .has_format = given.bytes > 0,
            .knows_header = cabc_config_given(config, "input.skip_bytes"),
            .selection = config->input.select,
        };
        status = cabc_layout_open(layout, path, hints, warnings, error);
    }
    if (status == CABC_OK) {
        status = settle_extent(layout, (uint64_t)config->input.skip_bytes, error);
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

enum cabc_status cabc_layout_recall(const struct cabc_layout *layout,
                                    bool (*is_wanted)(const char *key), struct cabc_config *config,
                                    struct cabc_error *error)
{
    char lines[sizeof layout->settings];
    memcpy(lines, layout->settings, sizeof lines);
    char *rest = lines;
    for (char *value; (value = strsep(&rest, "\n")) != NULL;) {
        const char *key = strsep(&value, "=");
        struct cabc_error cause;
        if (value != NULL && cabc_config_find_key(key) != NULL && is_wanted(key) &&
            !cabc_config_given(config, key) &&
            cabc_config_set(config, key, value, &cause) != CABC_OK) {
            return CABC_FAIL(error, CABC_FAILED, "%s: in cabc:settings, %s", layout->file.name,
                             cause.message);
        }
    }
    return CABC_OK;
}

#include "cli/source_flags.h"

#include "base/numeric.h"
#include "sim/source/playback.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

/* The tag and the gain are the simulation's own. */
static bool describes_source(const char *key)
{
    return cabc_config_describes_signal(key) && strcmp(key, "tag.spreading") != 0 &&
           strcmp(key, "input.gain_db") != 0;
}

/* A pipe cannot be opened twice. A recording that does not open is reported when it is played. */
static enum cabc_status recall_settings(struct cabc_config *config, struct cabc_error *error)
{
    const char *path = config->source.file;
    struct stat about;
    if (strcmp(path, "-") == 0 || (stat(path, &about) == 0 && !S_ISREG(about.st_mode))) {
        return CABC_OK;
    }
    struct cabc_iq_reader *reader = cabc_playback_open_recording(config, NULL);
    const enum cabc_status status =
        reader != NULL ? cabc_iq_recall_settings(reader, describes_source, config, error) : CABC_OK;
    cabc_iq_close(reader);
    return status;
}

enum cabc_status cabc_apply_source_flags(struct cabc_invocation *invocation,
                                         struct cabc_error *error)
{
    static const char *const for_our_transmitter[] = {"packets", "length", "phy-rate", "airtime",
                                                      "data"};
    struct cabc_config *config = &invocation->config;
    const bool recorded = config->source.file[0] != '\0';
    for (size_t i = 0; i < CABC_COUNT_OF(for_our_transmitter) && recorded; i++) {
        if (cabc_flag_value(invocation, for_our_transmitter[i]) != NULL) {
            return CABC_FAIL(error, CABC_INVALID,
                             "--%s is for our own transmitter, not for a --source recording; "
                             "--passes repeats one",
                             for_our_transmitter[i]);
        }
    }
    if (!recorded && cabc_flag_value(invocation, "passes") != NULL) {
        return CABC_FAIL(
            error, CABC_INVALID,
            "--passes repeats a --source recording; use --packets for our own transmitter");
    }
    if (recorded) {
        return recall_settings(config, error);
    }
    const char *length = cabc_flag_value(invocation, "length");
    if (length == NULL) {
        return CABC_OK;
    }
    char key[32];
    snprintf(key, sizeof key, "%s.length", cabc_waveform_names[config->general.waveform]);
    return cabc_config_set_from_flag(config, key, "--length", length, error);
}

#include "cli/source_flags.h"

#include "base/numeric.h"

#include <stdio.h>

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
    const char *length = cabc_flag_value(invocation, "length");
    if (length == NULL) {
        return CABC_OK;
    }
    char key[32];
    snprintf(key, sizeof key, "%s.length", cabc_waveform_names[config->general.waveform]);
    return cabc_config_set_from_flag(config, key, "--length", length, error);
}

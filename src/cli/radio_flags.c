#include "cli/radio_flags.h"

#include "radio/soapy.h"

#include <string.h>

void cabc_note_driver(const char *line)
{
    cabc_note("driver: %s", line);
}

enum cabc_status cabc_apply_radio_flags(struct cabc_invocation *invocation, const char *overall_key,
                                        const char *named_key, struct cabc_error *error)
{
    cabc_soapy_log_to(cabc_note_driver);
    struct cabc_config *config = &invocation->config;
    const bool has_freq = cabc_flag_value(invocation, "freq") != NULL;
    const bool has_channel = cabc_flag_value(invocation, "channel") != NULL;
    /* Either flag overrides the other's key in a configuration file. */
    config->radio.wifi_channel = has_freq && !has_channel ? 0 : config->radio.wifi_channel;
    config->general.freq_hz = has_channel && !has_freq ? 0 : config->general.freq_hz;

    const char *gain = cabc_flag_value(invocation, "gain");
    if (gain == NULL) {
        return CABC_OK;
    }
    cabc_config_set(config, named_key, "", NULL);
    return cabc_config_set_from_flag(config, strchr(gain, '=') != NULL ? named_key : overall_key,
                                     "--gain", gain, error);
}

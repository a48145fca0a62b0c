#include "cli/radio_flags.h"

#include "radio/soapy.h"

#include <stdio.h>
#include <string.h>

void cabc_note_driver(const char *line)
{
    cabc_note("driver: %s", line);
}

enum cabc_status cabc_apply_device_flag(struct cabc_invocation *invocation,
                                        struct cabc_error *error)
{
    struct cabc_config *config = &invocation->config;
    const char *device = cabc_flag_value(invocation, "device");
    if (device == NULL) {
        return CABC_OK;
    }
    char arguments[3 * CABC_TEXT_BYTES];
    snprintf(arguments, sizeof arguments, "%s", device);
    cabc_soapy_stand_in(config->radio.device, arguments, sizeof arguments);
    return cabc_config_set_from_flag(config, "radio.device", "--device", arguments, error);
}

/* Gains by name are added to the configured ones, and win over them. An overall gain replaces them.
 */
static enum cabc_status apply_gain(struct cabc_config *config, const char *gain,
                                   const char *overall_key, const char *named_key,
                                   struct cabc_error *error)
{
    if (strchr(gain, '=') == NULL) {
        cabc_config_set(config, named_key, "", NULL);
        return cabc_config_set_from_flag(config, overall_key, "--gain", gain, error);
    }
    const char *configured = cabc_config_field(config, named_key);
    char merged[3 * CABC_TEXT_BYTES];
    snprintf(merged, sizeof merged, "%s%s%s", configured, configured[0] != '\0' ? "," : "", gain);
    return cabc_config_set_from_flag(config, named_key, "--gain", merged, error);
}

enum cabc_status cabc_apply_radio_flags(struct cabc_invocation *invocation, const char *overall_key,
                                        const char *named_key, struct cabc_error *error)
{
    cabc_soapy_log_to(cabc_note_driver);
    struct cabc_config *config = &invocation->config;
    const bool has_freq = cabc_flag_value(invocation, "freq") != NULL;
    const bool has_channel = cabc_flag_value(invocation, "channel") != NULL;
    /* Either flag overrides the other's key in a configuration file. */
    if (has_freq != has_channel) {
        cabc_config_unset(config, has_freq ? "radio.wifi_channel" : "freq_mhz");
    }

    const char *gain = cabc_flag_value(invocation, "gain");
    if (cabc_apply_device_flag(invocation, error) != CABC_OK) {
        return CABC_INVALID;
    }
    return gain != NULL ? apply_gain(config, gain, overall_key, named_key, error) : CABC_OK;
}

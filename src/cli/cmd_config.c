/* cabc config: prints the effective settings as a configuration file. */
#include "cli/command.h"
#include "config/print.h"
#include "config/value.h"
#include "iq/file/encoding.h"
#include "radio/radio.h"

#include <stdio.h>
#include <string.h>

/* A key that was not given is commented out, since some act only when they are. */
static void print_key(const struct cabc_config *config, const struct cabc_key *key,
                      const char *name, const char *indent)
{
    const bool given = cabc_config_given(config, key->name);
    printf("%s# %s", indent, key->help);
    if (key->type != CABC_KEY_BOOL && key->type != CABC_KEY_TEXT) {
        printf(" (%s)", cabc_value_allowed(key).text);
    }
    printf("\n%s%s%s = ", indent, given ? "" : "# ", name);
    const struct cabc_value_text value = cabc_config_text(config, key);
    if (!given && key->fallback == NULL) {
        fputs("...", stdout);
    } else if (key->type == CABC_KEY_TEXT || key->type == CABC_KEY_CHOICE) {
        cabc_print_quoted(stdout, value.text, strlen(value.text));
    } else {
        fputs(value.text, stdout);
    }
    puts(";");
}

/* Refuses a sample format or a Wi-Fi channel that does not exist. Loading checks only ranges. */
static enum cabc_status check_values(const struct cabc_config *config, struct cabc_error *error)
{
    struct cabc_config channel_alone = *config;
    channel_alone.general.freq_hz = 0;
    struct cabc_encoding encoding;
    double freq_hz = 0;
    return cabc_encoding_parse(config->input.format, &encoding, error) == CABC_OK
               ? cabc_centre_frequency(&channel_alone, 0, &freq_hz, error)
               : CABC_INVALID;
}

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    if (check_values(&invocation->config, error) != CABC_OK) {
        return CABC_INVALID;
    }
    const bool only_given = cabc_flag_value(invocation, "given") != NULL;
    const char *section = "";
    size_t section_length = 0;
    const struct cabc_key *key = NULL;
    for (size_t i = 0; (key = cabc_config_key_at(i)) != NULL; i++) {
        if (only_given && !cabc_config_given(&invocation->config, key->name)) {
            continue;
        }
        const char *dot = strchr(key->name, '.');
        const size_t length = dot != NULL ? (size_t)(dot - key->name) : 0;
        if (length != section_length || strncmp(key->name, section, length) != 0) {
            printf("%s\n%.*s = {\n", section_length > 0 ? "};\n" : "", (int)length, key->name);
            section = key->name;
            section_length = length;
        }
        print_key(&invocation->config, key, dot != NULL ? dot + 1 : key->name,
                  dot != NULL ? "    " : "");
    }
    fputs(section_length > 0 ? "};\n" : "", stdout);
    return CABC_OK;
}

static const struct cabc_flag flags[] = {
    {"given", .help = "leave out the keys that are at their defaults"},
    {0},
};

const struct cabc_command cabc_config_command = {
    .name = "config",
    .usage = "[options]",
    .summary = "print the effective settings, as a configuration file",
    .examples = "cabc config > experiment.cfg\ncabc config -c hackrf --set "
                "tag.spreading=8 --given\n",
    .flags = flags,
    .run = run,
};

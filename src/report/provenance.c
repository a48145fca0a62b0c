#include "report/provenance.h"

#include "config/print.h"

#include <stdlib.h>
#include <string.h>

/* JSON holds only UTF-8, so other text is quoted as in a configuration file. */
static json_t *text_of(const char *text)
{
    json_t *string = json_string(text);
    char *quoted = NULL;
    size_t length = 0;
    FILE *memory = string == NULL ? open_memstream(&quoted, &length) : NULL;
    if (memory != NULL) {
        cabc_print_quoted(memory, text, strlen(text));
        fclose(memory);
        string = json_string(quoted);
        free(quoted);
    }
    return string;
}

json_t *cabc_describe_settings(const struct cabc_config *config, bool (*wanted)(const char *key))
{
    json_t *settings = json_object();
    const struct cabc_key *key = NULL;
    for (size_t i = 0; (key = cabc_config_key_at(i)) != NULL; i++) {
        if (cabc_config_given(config, key->name) && wanted(key->name)) {
            json_object_set_new(settings, key->name, text_of(cabc_config_text(config, key).text));
        }
    }
    return settings;
}

/* How the samples were stored, and where the results went, changes no result. */
static bool shapes_events(const char *key)
{
    const bool is_storage = strstr(key, "input.") == key || strstr(key, "output.") == key;
    return cabc_config_describes_signal(key) || (!is_storage && strcmp(key, "channels") != 0);
}

json_t *cabc_describe_run(const struct cabc_origin *origin)
{
    const struct cabc_general_config *general = &origin->config->general;
    const struct cabc_feed *feed = origin->feed;
    json_t *run =
        json_pack("{sssfsosiss}", "version", CABC_VERSION, "rate_hz", feed->rate_hz, "freq_hz",
                  general->freq_hz > 0 ? json_real(general->freq_hz) : json_null(), "channels",
                  (int)feed->channels, "waveform",
                  cabc_config_text(origin->config, cabc_config_find_key("waveform")).text);
    json_object_set_new(run, "first_sample", json_integer((json_int_t)origin->first_sample));
    json_object_set_new(run, "radio", feed->live ? text_of(origin->name) : json_null());
    const bool has_gains = feed->gains.count > 0;
    json_object_set_new(run, "gain_db", has_gains ? json_real(feed->gains.total_db) : json_null());
    json_object_set_new(run, "gains",
                        has_gains ? text_of(cabc_gains_text(&feed->gains).text) : json_null());
    json_object_set_new(run, "settings", cabc_describe_settings(origin->config, shapes_events));
    return run;
}

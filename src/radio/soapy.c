#include "radio/soapy.h"

#include "base/locate.h"
#include "config/print.h"

#include <SoapySDR/Logger.h>
#include <SoapySDR/Modules.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* SoapySDR's log is one for the process, and passes no context. */
static void (*_Atomic log_note)(const char *line);

static void take_log(SoapySDRLogLevel level, const char *message)
{
    void (*note)(const char *line) = log_note;
    if (note != NULL && level <= SOAPY_SDR_WARNING) {
        note(message);
    }
}

void cabc_soapy_log_to(void (*note)(const char *line))
{
    log_note = note;
    SoapySDR_registerLogHandler(take_log);
}

bool cabc_soapy_is_virtual(const char *arguments)
{
    SoapySDRKwargs parsed = SoapySDRKwargs_fromString(arguments);
    const char *driver = SoapySDRKwargs_get(&parsed, "driver");
    const bool is_virtual = driver != NULL && strcmp(driver, "cabcsim") == 0;
    SoapySDRKwargs_clear(&parsed);
    return is_virtual;
}

/* Loading one module by name also keeps SoapySDR from loading the others by itself. */
static bool load_virtual_radio(void)
{
    char path[PATH_MAX];
    if (!cabc_locate("modules/libcabcsim.so", "../lib/cabc/libcabcsim.so", path)) {
        return false;
    }
    SoapySDR_free(SoapySDR_loadModule(path));
    return true;
}

static void hand_down(const struct cabc_config *config, SoapySDRKwargs *arguments)
{
    const struct cabc_key *key = NULL;
    for (size_t i = 0; (key = cabc_config_key_at(i)) != NULL; i++) {
        if (cabc_config_given(config, key->name) &&
            SoapySDRKwargs_get(arguments, key->name) == NULL) {
            SoapySDRKwargs_set(arguments, key->name, cabc_config_text(config, key).text);
        }
    }
}

SoapySDRDevice *cabc_soapy_open(const struct cabc_config *config, const char *arguments,
                                struct cabc_error *error)
{
    const bool is_virtual = cabc_soapy_is_virtual(arguments);
    if (is_virtual && !load_virtual_radio()) {
        cabc_error_set(error, CABC_FAILED,
                       "the virtual radio, libcabcsim.so, is not with this program; run make, or "
                       "install again");
        return NULL;
    }
    SoapySDRKwargs parsed = SoapySDRKwargs_fromString(arguments);
    if (is_virtual) {
        hand_down(config, &parsed);
    }
    SoapySDRDevice *device = SoapySDRDevice_make(&parsed);
    if (device == NULL && strstr(SoapySDRDevice_lastError(), "no match") != NULL) {
        cabc_error_set(error, CABC_FAILED,
                       "no radio matches \"%s\"; check its cable and its SoapySDR module, and see "
                       "`cabc devices`",
                       arguments);
    } else if (device == NULL) {
        cabc_error_set(error, is_virtual ? CABC_INVALID : CABC_FAILED,
                       "cannot open the radio \"%s\": %s", arguments, SoapySDRDevice_lastError());
    }
    SoapySDRKwargs_clear(&parsed);
    return device;
}

SoapySDRKwargs *cabc_soapy_find(const char *arguments, size_t *count)
{
    load_virtual_radio();
    if (!cabc_soapy_is_virtual(arguments)) {
        SoapySDR_loadModules();
    }
    return SoapySDRDevice_enumerateStrArgs(arguments, count);
}

bool cabc_soapy_take_names(char **names, size_t count, const char *name, char *joined, size_t size)
{
    bool found = false;
    snprintf(joined, size, "%s", count == 0 ? "none" : "");
    for (size_t i = 0; i < count; i++) {
        const size_t used = strlen(joined);
        snprintf(joined + used, size - used, "%s%s", i > 0 ? ", " : "", names[i]);
        found = found || (name != NULL && strcmp(names[i], name) == 0);
    }
    SoapySDRStrings_clear(&names, count);
    return found;
}

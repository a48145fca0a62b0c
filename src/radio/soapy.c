#include "radio/soapy.h"

#include "base/locate.h"
#include "base/numeric.h"
#include "config/print.h"
#include "radio/usb.h"
#include "radio/virtual/models.h"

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
    /* UHD's log reaches SoapySDR's, but UHD also prints it by itself, and "O" and "U" too. */
    setenv("UHD_LOG_CONSOLE_LEVEL", "fatal", 0);
    setenv("UHD_LOG_FASTPATH_DISABLE", "1", 0);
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

static const struct cabcsim_model *model_for(const SoapySDRKwargs *real)
{
    const struct cabcsim_model *model = NULL;
    for (size_t m = 0; (model = cabcsim_model_at(m)) != NULL; m++) {
        for (size_t i = 0; i < real->size && model->real_argument != NULL; i++) {
            char argument[64];
            snprintf(argument, sizeof argument, "%s=%s", real->keys[i], real->vals[i]);
            if (strncmp(argument, model->real_argument, strlen(model->real_argument)) == 0) {
                return model;
            }
        }
    }
    return NULL;
}

static void add_argument(const SoapySDRKwargs *given, const char *key, const char *value,
                         char *arguments, size_t size)
{
    if (value != NULL && SoapySDRKwargs_get(given, key) == NULL) {
        const size_t used = strlen(arguments);
        snprintf(arguments + used, size - used, ",%s=%s", key, value);
    }
}

void cabc_soapy_stand_in(const char *real_arguments, char *arguments, size_t size)
{
    static const char *const kept[] = {"num_recv_frames", "master_clock_rate"};
    SoapySDRKwargs real = SoapySDRKwargs_fromString(real_arguments);
    SoapySDRKwargs given = SoapySDRKwargs_fromString(arguments);
    const struct cabcsim_model *model = model_for(&real);
    if (model != NULL && cabc_soapy_is_virtual(arguments) &&
        SoapySDRKwargs_get(&given, "model") == NULL) {
        add_argument(&given, "model", model->name, arguments, size);
        for (size_t i = 0; i < CABC_COUNT_OF(kept); i++) {
            add_argument(&given, kept[i], SoapySDRKwargs_get(&real, kept[i]), arguments, size);
        }
    }
    SoapySDRKwargs_clear(&real);
    SoapySDRKwargs_clear(&given);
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

static void pass_settings(const struct cabc_config *config, SoapySDRKwargs *arguments)
{
    const struct cabc_key *key = NULL;
    for (size_t i = 0; (key = cabc_config_key_at(i)) != NULL; i++) {
        if (cabc_config_given(config, key->name) &&
            SoapySDRKwargs_get(arguments, key->name) == NULL) {
            SoapySDRKwargs_set(arguments, key->name, cabc_config_text(config, key).text);
        }
    }
}

static bool has_module(const char *driver)
{
    size_t count = 0;
    char **paths = SoapySDR_listModules(&count);
    bool found = false;
    for (size_t i = 0; i < count && !found; i++) {
        SoapySDRKwargs drivers = SoapySDR_getLoaderResult(paths[i]);
        found = SoapySDRKwargs_get(&drivers, driver) != NULL;
        SoapySDRKwargs_clear(&drivers);
    }
    SoapySDRStrings_clear(&paths, count);
    return found;
}

/* `cause` is the driver's own account, or "" if it found nothing. */
static enum cabc_status explain(const char *arguments, const char *cause, struct cabc_error *error)
{
    SoapySDRKwargs parsed = SoapySDRKwargs_fromString(arguments);
    const char *driver = SoapySDRKwargs_get(&parsed, "driver");
    const char *type = SoapySDRKwargs_get(&parsed, "type");
    struct cabc_usb_advice advice =
        cabc_usb_advise(cabc_driver_named(type != NULL ? type : driver), "");
    if (cause[0] == '\0' && driver != NULL && !has_module(driver)) {
        snprintf(advice.text, sizeof advice.text,
                 "SoapySDR has no such driver; check its name, or install soapysdr-module-%.40s",
                 driver);
    } else if (SoapySDRKwargs_get(&parsed, "addr") != NULL) {
        snprintf(advice.text, sizeof advice.text,
                 "check its cable, that this host has an address in its network, and that no other "
                 "program uses it");
    }
    SoapySDRKwargs_clear(&parsed);
    return cause[0] == '\0'
               ? CABC_FAIL(error, CABC_FAILED, "no radio matches \"%.120s\": %s", arguments,
                           advice.text)
               : CABC_FAIL(error, CABC_FAILED, "cannot open the radio \"%.120s\" (%.160s): %s",
                           arguments, cause, advice.text);
}

enum cabc_status cabc_soapy_no_match(const char *arguments, struct cabc_error *error)
{
    return cabc_soapy_is_virtual(arguments)
               ? CABC_FAIL(error, CABC_FAILED,
                           "the virtual radio, libcabcsim.so, is not with this program; run make, "
                           "or install again")
               : explain(arguments, "", error);
}

SoapySDRDevice *cabc_soapy_open(const struct cabc_config *config, const char *arguments,
                                struct cabc_error *error)
{
    const bool is_virtual = cabc_soapy_is_virtual(arguments);
    if (is_virtual && !load_virtual_radio()) {
        cabc_soapy_no_match(arguments, error);
        return NULL;
    }
    SoapySDRKwargs parsed = SoapySDRKwargs_fromString(arguments);
    if (is_virtual) {
        pass_settings(config, &parsed);
    }
    SoapySDRDevice *device = SoapySDRDevice_make(&parsed);
    char cause[sizeof error->message];
    snprintf(cause, sizeof cause, "%s", SoapySDRDevice_lastError());
    if (device == NULL && is_virtual) {
        cabc_error_set(error, CABC_INVALID, "cannot open the radio \"%s\": %s", arguments, cause);
    } else if (device == NULL) {
        explain(arguments, strstr(cause, "no match") != NULL ? "" : cause, error);
    }
    SoapySDRKwargs_clear(&parsed);
    return device;
}

SoapySDRKwargs *cabc_soapy_find(const char *arguments, size_t *count)
{
    const bool has_virtual = load_virtual_radio();
    if (!cabc_soapy_is_virtual(arguments)) {
        SoapySDR_loadModules();
    } else if (!has_virtual) {
        *count = 0;
        return NULL;
    }
    return SoapySDRDevice_enumerateStrArgs(arguments, count);
}

const struct cabc_driver *cabc_soapy_driver(const SoapySDRDevice *device)
{
    char *key = SoapySDRDevice_getDriverKey(device);
    const struct cabc_driver *driver = cabc_driver_named(key);
    SoapySDR_free(key);
    return driver;
}

SoapySDRRange cabc_soapy_gain_range(const SoapySDRDevice *device, int direction, size_t channel,
                                    const char *stage)
{
    SoapySDRRange range = SoapySDRDevice_getGainElementRange(device, direction, channel, stage);
    for (const struct cabc_gain_step *step = cabc_soapy_driver(device)->gain_steps[direction];
         step->stage != NULL; step++) {
        range.step = strcmp(step->stage, stage) == 0 ? step->step_db : range.step;
    }
    return range;
}

enum cabc_status cabc_soapy_refused(const char *radio_name, const char *what,
                                    struct cabc_error *error)
{
    return CABC_FAIL(error, CABC_FAILED, "%s: cannot set %s: %s", radio_name, what,
                     SoapySDRDevice_lastError());
}

SoapySDRRange cabc_soapy_take_span(SoapySDRRange *ranges, size_t count)
{
    SoapySDRRange span = count > 0 ? ranges[0] : (SoapySDRRange){0};
    for (size_t i = 1; i < count; i++) {
        span.minimum = CABC_MIN(span.minimum, ranges[i].minimum);
        span.maximum = CABC_MAX(span.maximum, ranges[i].maximum);
    }
    SoapySDR_free(ranges);
    return span;
}

enum cabc_status cabc_soapy_check_name(const char *radio_name, const char *what, const char *name,
                                       char **names, size_t count, struct cabc_error *error)
{
    char known[200];
    if (!cabc_soapy_take_names(names, count, name, known, sizeof known)) {
        return CABC_FAIL(error, CABC_INVALID, "%s has no %s \"%s\"; it has %s", radio_name, what,
                         name, known);
    }
    return CABC_OK;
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

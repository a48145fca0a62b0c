/* The virtual radio's arguments and settings. */
#include "radio/virtual/state.h"

#include "base/clock.h"
#include "base/number.h"
#include "base/numeric.h"

#include <SoapySDR/Logger.h>
#include <stdlib.h>
#include <string.h>

/* Setting the rate leaves a HackRF's filter at this share of it. */
static const double HACKRF_FILTER_SHARE = 0.75;

#define OPTION(name)                                                                               \
    {                                                                                              \
#name, offsetof(struct cabcsim_options, name)                                              \
    }

static const struct {
    const char *name;
    size_t offset;
} options[] = {
    OPTION(paced),        OPTION(short_transfers), OPTION(num_recv_frames),
    OPTION(overflow_at),  OPTION(corrupt_at),      OPTION(lost),
    OPTION(stall_at),     OPTION(stalls),          OPTION(unplug_at),
    OPTION(underflow_at),
};

static enum cabc_status take_argument(struct cabcsim *radio, const char *key, const char *value,
                                      struct cabc_error *error)
{
    for (size_t i = 0; i < CABC_COUNT_OF(options); i++) {
        if (strcmp(key, options[i].name) == 0) {
            double *field = (double *)(void *)((char *)&radio->options + options[i].offset);
            return cabc_parse_number(value, field) && *field >= 0 && *field < 1e15
                       ? CABC_OK
                       : CABC_FAIL(error, CABC_INVALID, "%s takes a count, not \"%s\"", key, value);
        }
    }
    if (strcmp(key, "model") == 0) {
        radio->model = cabcsim_model_named(value);
        return radio->model != NULL
                   ? CABC_OK
                   : CABC_FAIL(error, CABC_INVALID,
                               "model is ideal, hackrf, b210 or n210, not \"%s\"", value);
    }
    if (strcmp(key, "air") == 0) {
        snprintf(radio->air_path, sizeof radio->air_path, "%s", value);
        return CABC_OK;
    }
    const bool ours =
        strcmp(key, "driver") == 0 || strcmp(key, "label") == 0 || strcmp(key, "config") == 0;
    return ours ? CABC_OK : cabc_config_set(&radio->config, key, value, error);
}

struct cabcsim *cabcsim_create(const char *const *keys, const char *const *values, size_t count,
                               struct cabc_error *error)
{
    struct cabcsim *radio = calloc(1, sizeof *radio);
    if (radio == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    radio->model = cabcsim_model_named("ideal");
    radio->created_s = cabc_now_s();
    radio->options = (struct cabcsim_options){.paced = 1,
                                              .overflow_at = -1,
                                              .corrupt_at = -1,
                                              .lost = 4096,
                                              .stall_at = -1,
                                              .stalls = 1,
                                              .unplug_at = -1,
                                              .underflow_at = -1};
    cabc_config_init(&radio->config);
    enum cabc_status status = CABC_OK;
    for (size_t i = 0; i < count && status == CABC_OK; i++) {
        status = strcmp(keys[i], "config") == 0 ? cabc_config_load(&radio->config, values[i], error)
                                                : CABC_OK;
    }
    for (size_t i = 0; i < count && status == CABC_OK; i++) {
        status = take_argument(radio, keys[i], values[i], error);
    }
    if (status != CABC_OK) {
        free(radio);
        return NULL;
    }
    for (int direction = 0; direction < 2; direction++) {
        cabcsim_set_rate(radio, direction, 20e6);
        for (size_t i = 0; i < CABCSIM_MOST_GAINS; i++) {
            radio->settings[direction].gain_db[i] = radio->model->gains[direction][i].usual_db;
        }
    }
    return radio;
}

void cabcsim_destroy(struct cabcsim *radio)
{
    cabcsim_close_stream(radio);
    free(radio);
}

const struct cabcsim_model *cabcsim_model_of(const struct cabcsim *radio)
{
    return radio->model;
}

const struct cabcsim_settings *cabcsim_settings_of(const struct cabcsim *radio, int direction)
{
    return &radio->settings[direction];
}

long long cabcsim_time_ns(const struct cabcsim *radio)
{
    return llround(1e9 * (cabc_now_s() - radio->created_s));
}

void cabcsim_complain(const struct cabcsim *radio, const char *what)
{
    SoapySDR_logf(SOAPY_SDR_WARNING, "%s: %s", radio->model->hardware, what);
}

void cabcsim_set_rate(struct cabcsim *radio, int direction, double rate_hz)
{
    const struct cabcsim_model *model = radio->model;
    struct cabcsim_settings *settings = &radio->settings[direction];
    settings->rate_hz = CABC_CLAMP(rate_hz, 1e3, model->most_rate_hz);
    if (model->divided_clock_hz > 0) {
        settings->rate_hz =
            model->divided_clock_hz / round(model->divided_clock_hz / settings->rate_hz);
    }
    if (model->is_usrp && settings->rate_hz != rate_hz) {
        cabcsim_complain(radio, "the hardware does not support the requested rate");
    }
    if (model->is_hackrf || settings->bandwidth_hz == 0) {
        settings->bandwidth_hz =
            model->is_hackrf ? HACKRF_FILTER_SHARE * settings->rate_hz : model->most_rate_hz;
    }
}

void cabcsim_set_bandwidth(struct cabcsim *radio, int direction, double bandwidth_hz)
{
    radio->settings[direction].bandwidth_hz = bandwidth_hz;
}

void cabcsim_set_frequency(struct cabcsim *radio, int direction, double freq_hz, double offset_hz)
{
    const double tuned_hz = freq_hz + (radio->model->is_usrp ? 0 : offset_hz);
    radio->settings[direction].freq_hz =
        CABC_CLAMP(tuned_hz, radio->model->least_freq_hz, radio->model->most_freq_hz);
    radio->settings[direction].offset_hz = offset_hz;
}

void cabcsim_set_gain(struct cabcsim *radio, int direction, const char *name, double gain_db)
{
    const struct cabcsim_gain *gains = radio->model->gains[direction];
    for (size_t i = 0; gains[i].name != NULL; i++) {
        if (strcmp(gains[i].name, name) == 0) {
            radio->settings[direction].gain_db[i] = gain_db;
        }
    }
    if (radio->model->is_hackrf && radio->active && strcmp(name, "AMP") == 0) {
        radio->settings[direction].amplifier_db = gain_db;
    }
}

void cabcsim_set_antenna(struct cabcsim *radio, int direction, const char *name)
{
    const char *const *antennas = radio->model->antennas[direction];
    for (size_t i = 0; antennas[i] != NULL; i++) {
        if (strcmp(antennas[i], name) == 0) {
            radio->settings[direction].antenna = i;
        }
    }
}

void cabcsim_check_settings(struct cabcsim *radio)
{
    const struct cabcsim_settings *settings = &radio->settings[radio->direction];
    if (!radio->checked && settings->bandwidth_hz < 0.8 * settings->rate_hz) {
        cabcsim_complain(radio, "the baseband filter cuts into the channel");
    }
    if (!radio->checked && radio->model->is_hackrf &&
        settings->amplifier_db != settings->gain_db[1]) {
        cabcsim_complain(radio,
                         "AMP was set before the stream started, and never reached the hardware");
    }
    radio->checked = true;
}

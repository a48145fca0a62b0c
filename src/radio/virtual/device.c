/* The life of the virtual radio and of its stream, from its arguments on. */
#include "radio/virtual/state.h"

#include "base/clock.h"
#include "base/number.h"
#include "base/numeric.h"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

// clang-format off
#define OPTION(name) {#name, offsetof(struct cabcsim_options, name)}
// clang-format on

static const struct {
    const char *name;
    size_t offset;
} options[] = {
    OPTION(paced),        OPTION(short_transfers), OPTION(num_recv_frames),
    OPTION(overflow_at),  OPTION(corrupt_at),      OPTION(lost),
    OPTION(stall_at),     OPTION(stalls),          OPTION(unplug_at),
    OPTION(underflow_at), OPTION(late_at),         OPTION(master_clock_rate),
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
                               "model is ideal, hackrf, rtlsdr, bladerf, b210 or n210, not \"%s\"",
                               value);
    }
    if (strcmp(key, "air") == 0) {
        snprintf(radio->air_path, sizeof radio->air_path, "%s", value);
        return CABC_OK;
    }
    const bool ours =
        strcmp(key, "driver") == 0 || strcmp(key, "label") == 0 || strcmp(key, "config") == 0;
    return ours ? CABC_OK : cabc_config_set(&radio->config, key, value, error);
}

static void power_on(struct cabcsim *radio)
{
    const struct cabcsim_model *model = radio->model;
    radio->master_clock_hz = model->master_clock_hz;
    radio->automatic_clock = model->has_variable_clock;
    if (radio->options.master_clock_rate > 0) {
        cabcsim_set_master_clock(radio, radio->options.master_clock_rate);
    }
    for (int direction = 0; direction < 2; direction++) {
        struct cabcsim_settings *settings = &radio->settings[direction];
        settings->rate_hz = CABC_MIN(20e6, model->max_rate_hz);
        settings->bandwidth_hz = model->max_rate_hz;
        settings->agc = model->has_agc && direction == SOAPY_SDR_RX;
        for (size_t i = 0; i < CABCSIM_MAX_GAINS; i++) {
            settings->gain_db[i] = model->gains[direction][i].nominal_db;
        }
    }
    if (model->is_usrp && getenv("UHD_LOG_CONSOLE_LEVEL") == NULL) {
        fprintf(stderr, "[INFO] [UHD] %s\n", model->hardware);
    }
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
                                              .late_at = -1,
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
    power_on(radio);
    return radio;
}

void cabcsim_destroy(struct cabcsim *radio)
{
    cabcsim_close_stream(radio);
    free(radio);
}

static bool find_format(const char *name, enum cabc_sample_format *found)
{
    for (enum cabc_sample_format format = CABC_CF32; format <= CABC_CU8; format++) {
        if (strcasecmp(name, cabc_sample_format_name(format)) == 0) {
            *found = format;
            return true;
        }
    }
    return false;
}

enum cabc_status cabcsim_open_stream(struct cabcsim *radio, int direction, const char *format,
                                     size_t channels, struct cabc_error *error)
{
    if (radio->open || channels > radio->model->channels[direction]) {
        return CABC_FAIL(error, CABC_INVALID,
                         "it has one stream at a time, of at most %zu channels",
                         radio->model->channels[direction]);
    }
    if (cabcsim_fit_master_clock(radio, direction, channels, error) != CABC_OK) {
        return CABC_INVALID;
    }
    if (!find_format(format, &radio->format)) {
        return CABC_FAIL(error, CABC_INVALID, "it has no format %s", format);
    }
    radio->direction = direction;
    radio->channels = channels;
    radio->position = 0;
    radio->open = true;
    radio->samples = malloc(CABCSIM_MAX_TRANSFER * channels * sizeof *radio->samples);
    radio->plane = malloc(CABCSIM_MAX_TRANSFER * sizeof *radio->plane);
    const enum cabc_status status =
        radio->samples == NULL || radio->plane == NULL ? CABC_OUT_OF_MEMORY(error)
        : direction == SOAPY_SDR_RX                    ? cabcsim_start_simulation(radio, error)
                                                       : cabcsim_open_air(radio, error);
    if (status != CABC_OK) {
        cabcsim_close_stream(radio);
    }
    return status;
}

void cabcsim_close_stream(struct cabcsim *radio)
{
    if (radio->active) {
        cabcsim_warn(radio, "the stream was closed without being deactivated");
        cabcsim_deactivate(radio);
    }
    if (radio->air != NULL && fclose(radio->air) != 0) {
        cabcsim_warn(radio, "its air file could not be written");
    }
    cabc_simulation_destroy(radio->simulation);
    free(radio->samples);
    free(radio->plane);
    radio->air = NULL;
    radio->simulation = NULL;
    radio->samples = NULL;
    radio->plane = NULL;
    radio->open = false;
}

int cabcsim_activate(struct cabcsim *radio, int flags, long long time_ns)
{
    radio->timed_start = (flags & SOAPY_SDR_HAS_TIME) != 0;
    if (radio->timed_start && !radio->model->has_timestamps) {
        return SOAPY_SDR_NOT_SUPPORTED;
    }
    const double start_s =
        radio->timed_start ? radio->created_s + 1e-9 * (double)time_ns : cabc_now_s();
    radio->start_s = start_s - (double)radio->position / radio->settings[radio->direction].rate_hz;
    radio->settings[radio->direction].amplifier_db = 0;
    radio->late_start = radio->timed_start && start_s < cabc_now_s();
    radio->active = true;
    radio->checked = false;
    radio->burst_ended = false;
    if (radio->options.stall_at >= 0 && (double)radio->position >= radio->options.stall_at &&
        --radio->options.stalls <= 0) {
        radio->options.stall_at = -1;
    }
    return 0;
}

void cabcsim_deactivate(struct cabcsim *radio)
{
    if (radio->active && radio->direction == SOAPY_SDR_TX) {
        cabcsim_cut_air(radio);
    }
    radio->active = false;
}

const char *cabcsim_failure(const struct cabcsim *radio)
{
    return radio->failure.status != CABC_OK ? radio->failure.message : NULL;
}

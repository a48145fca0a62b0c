/* The virtual radio's settings, which take effect as they do in the real drivers. */
#include "radio/virtual/state.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <SoapySDR/Logger.h>
#include <string.h>

/* Setting the rate leaves a HackRF's filter at this share of it. */
static const double HACKRF_FILTER_SHARE = 0.75;

/* The share of the sample rate that a signal is taken to fill, as Wi-Fi does. */
static const double SIGNAL_SHARE = 0.8;
/* The place of AMP among a HackRF's gains, in both directions. */
static const size_t HACKRF_AMPLIFIER = 1;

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

void cabcsim_warn(const struct cabcsim *radio, const char *what)
{
    SoapySDR_logf(SOAPY_SDR_WARNING, "%s: %s", radio->model->hardware, what);
}

double cabcsim_master_clock_hz(const struct cabcsim *radio)
{
    return radio->master_clock_hz;
}

void cabcsim_set_master_clock(struct cabcsim *radio, double clock_hz)
{
    if (radio->model->has_variable_clock) {
        radio->master_clock_hz = CABC_MIN(clock_hz, radio->model->max_rate_hz);
        radio->automatic_clock = false;
    }
}

double cabcsim_max_rate_hz(const struct cabcsim *radio)
{
    return radio->model->has_variable_clock ? radio->master_clock_hz : radio->model->max_rate_hz;
}

/* UHD's choice for a B2xx: the rate times the largest power of two that fits, but never two. */
static double automatic_clock_hz(double rate_hz, double max_clock_hz)
{
    const double factor = exp2(floor(log2(max_clock_hz / rate_hz)));
    return rate_hz * (factor > 2 ? factor : 1);
}

enum cabc_status cabcsim_fit_master_clock(struct cabcsim *radio, int direction, size_t channels,
                                          struct cabc_error *error)
{
    const double max_hz = radio->model->max_rate_hz / (double)channels;
    if (radio->automatic_clock) {
        radio->master_clock_hz = automatic_clock_hz(radio->settings[direction].rate_hz, max_hz);
    }
    if (radio->model->has_variable_clock && radio->master_clock_hz > max_hz) {
        return CABC_FAIL(error, CABC_INVALID,
                         "the master clock of %g MHz exceeds the %g MHz that %zu channels allow",
                         radio->master_clock_hz / 1e6, max_hz / 1e6, channels);
    }
    return CABC_OK;
}

void cabcsim_set_rate(struct cabcsim *radio, int direction, double rate_hz)
{
    const struct cabcsim_model *model = radio->model;
    struct cabcsim_settings *settings = &radio->settings[direction];
    settings->rate_hz = CABC_CLAMP(rate_hz, 1e3, model->max_rate_hz);
    if (radio->automatic_clock) {
        radio->master_clock_hz = automatic_clock_hz(settings->rate_hz, model->max_rate_hz);
    }
    if (radio->master_clock_hz > 0) {
        const double divisor = fmax(round(radio->master_clock_hz / settings->rate_hz), 1);
        settings->rate_hz = radio->master_clock_hz / divisor;
    }
    if (model->is_usrp && settings->rate_hz != rate_hz) {
        cabcsim_warn(radio, "the hardware does not support the requested rate");
    }
    if (model->is_hackrf) {
        settings->bandwidth_hz = HACKRF_FILTER_SHARE * settings->rate_hz;
    }
}

void cabcsim_set_bandwidth(struct cabcsim *radio, int direction, double bandwidth_hz)
{
    radio->settings[direction].bandwidth_hz = bandwidth_hz;
}

void cabcsim_set_frequency(struct cabcsim *radio, int direction, double freq_hz, double offset_hz)
{
    /* A USRP shifts back digitally, and that shift wraps at half of its master clock. */
    const double shift_hz =
        radio->model->is_usrp ? remainder(offset_hz, radio->master_clock_hz) : 0;
    const double tuned_hz = freq_hz + offset_hz - shift_hz;
    radio->settings[direction].freq_hz =
        CABC_CLAMP(tuned_hz, radio->model->min_freq_hz, radio->model->max_freq_hz);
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

void cabcsim_set_agc(struct cabcsim *radio, int direction, bool on)
{
    radio->settings[direction].agc = on && radio->model->has_agc;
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
    if (radio->checked) {
        return;
    }
    radio->checked = true;
    if (settings->agc) {
        cabcsim_warn(radio, "the AGC is on, and would override the gain and hide the tag");
    }
    if (radio->model->is_usrp &&
        2 * fabs(settings->offset_hz) + SIGNAL_SHARE * settings->rate_hz > radio->master_clock_hz) {
        cabcsim_warn(radio, "the LO offset moves part of the channel past the master clock's band");
    }
    if (settings->bandwidth_hz < SIGNAL_SHARE * settings->rate_hz) {
        cabcsim_warn(radio, "the baseband filter cuts into the channel");
    }
    if (radio->model->is_hackrf && settings->amplifier_db != settings->gain_db[HACKRF_AMPLIFIER]) {
        cabcsim_warn(radio,
                     "AMP was set before the stream started, and never reached the hardware");
    }
}

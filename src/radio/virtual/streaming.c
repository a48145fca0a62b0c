/* What the virtual radio's two directions share: the stream's life, its clock and its faults. */
#include "radio/virtual/state.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    MOST_TRANSFER = 1 << 17
};

/* The simulation runs at the stream's rate. A HackRF has a DC spike. */
static enum cabc_status start_simulation(struct cabcsim *radio, struct cabc_error *error)
{
    struct cabc_config config = radio->config;
    const struct cabc_simulation_plan plan = {.endless = true,
                                              .rate_hz = radio->settings[SOAPY_SDR_RX].rate_hz};
    config.general.channels = (int64_t)radio->channels;
    if (radio->model->is_hackrf && !cabc_config_given(&config, "channel.dc_db")) {
        cabc_config_set(&config, "channel.dc_db", "-6", NULL);
    }
    radio->simulation = cabc_simulation_create(&config, &plan, error);
    return radio->simulation != NULL ? CABC_OK : CABC_FAILED;
}

static enum cabc_status open_air(struct cabcsim *radio, struct cabc_error *error)
{
    if (radio->air_path[0] != '\0' && (radio->air = fopen(radio->air_path, "wb")) == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", radio->air_path, strerror(errno));
    }
    return CABC_OK;
}

enum cabc_status cabcsim_open_stream(struct cabcsim *radio, int direction, const char *format,
                                     size_t channels, struct cabc_error *error)
{
    if (radio->open || channels > (direction == SOAPY_SDR_RX ? radio->model->channels : 1)) {
        return CABC_FAIL(error, CABC_INVALID,
                         "it has one stream at a time, of at most %zu channels",
                         radio->model->channels);
    }
    for (radio->format = CABC_CF32; strcasecmp(format, cabc_sample_format_name(radio->format)) != 0;
         radio->format++) {
        if (radio->format == CABC_CU8) {
            return CABC_FAIL(error, CABC_INVALID, "it has no format %s", format);
        }
    }
    radio->direction = direction;
    radio->channels = channels;
    radio->position = 0;
    radio->open = true;
    radio->samples = malloc(MOST_TRANSFER * channels * sizeof *radio->samples);
    radio->plane = malloc(MOST_TRANSFER * sizeof *radio->plane);
    const enum cabc_status status = radio->samples == NULL || radio->plane == NULL
                                        ? CABC_OUT_OF_MEMORY(error)
                                    : direction == SOAPY_SDR_RX ? start_simulation(radio, error)
                                                                : open_air(radio, error);
    if (status != CABC_OK) {
        cabcsim_close_stream(radio);
    }
    return status;
}

void cabcsim_close_stream(struct cabcsim *radio)
{
    if (radio->active) {
        cabcsim_complain(radio, "the stream was closed without being deactivated");
        cabcsim_deactivate(radio);
    }
    if (radio->air != NULL && fclose(radio->air) != 0) {
        cabcsim_complain(radio, "its air file could not be written");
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
    if (radio->timed_start && radio->model->is_hackrf) {
        return SOAPY_SDR_NOT_SUPPORTED;
    }
    const double start_s =
        radio->timed_start ? radio->created_s + 1e-9 * (double)time_ns : cabc_now_s();
    radio->start_s = start_s - (double)radio->position / radio->settings[radio->direction].rate_hz;
    radio->settings[radio->direction].amplifier_db = 0;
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

size_t cabcsim_transfer_size(struct cabcsim *radio, size_t count)
{
    const struct cabcsim_options *options = &radio->options;
    count = CABC_MIN(count, radio->model->is_hackrf ? radio->model->mtu : MOST_TRANSFER);
    if (options->short_transfers != 0) {
        count = 1 + (size_t)(++radio->transfers * 2654435761U % count);
    }
    const double faults[] = {options->overflow_at, options->corrupt_at, options->stall_at,
                             options->unplug_at};
    for (size_t i = 0; i < CABC_COUNT_OF(faults); i++) {
        const double ahead = ceil(faults[i]) - (double)radio->position;
        count = ahead > 0 && ahead < (double)count ? (size_t)ahead : count;
    }
    return count;
}

int cabcsim_lasting_fault(const struct cabcsim *radio, long timeout_us)
{
    const struct cabcsim_options *options = &radio->options;
    if (options->unplug_at >= 0 && (double)radio->position >= options->unplug_at) {
        return SOAPY_SDR_STREAM_ERROR;
    }
    if (!radio->active ||
        (options->stall_at >= 0 && (double)radio->position >= options->stall_at)) {
        cabc_sleep_until(cabc_now_s() + 1e-6 * (double)timeout_us);
        return SOAPY_SDR_TIMEOUT;
    }
    return 0;
}

bool cabcsim_await(const struct cabcsim *radio, double position, long timeout_us)
{
    const double rate_hz = radio->settings[radio->direction].rate_hz;
    const double due_s = radio->start_s + (radio->options.paced != 0 ? position / rate_hz : 0);
    const double now_s = cabc_now_s();
    const double latest_s = now_s + 1e-6 * (double)timeout_us;
    if (due_s > now_s) {
        cabc_sleep_until(CABC_MIN(due_s, latest_s));
    }
    return due_s <= latest_s;
}

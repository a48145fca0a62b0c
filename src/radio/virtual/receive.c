/* The virtual radio's receive side: the simulation, as the driver would hand it over. */
#include "radio/virtual/state.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <string.h>

enum {
    SKIPPED_AT_ONCE = 4096
};

/* The simulation runs at the stream's rate. A HackRF has a DC spike. */
enum cabc_status cabcsim_start_simulation(struct cabcsim *radio, struct cabc_error *error)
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

/* After a recording's last pass there is silence. */
static bool simulate(struct cabcsim *radio, size_t count)
{
    size_t made = 0;
    if (cabc_simulate(radio->simulation, radio->samples, count, &made, &radio->failure) !=
        CABC_OK) {
        return false;
    }
    memset(radio->samples + made * radio->channels, 0,
           (count - made) * radio->channels * sizeof *radio->samples);
    radio->position += count;
    return true;
}

/* Returns `code`, having lost so many samples. */
static int lose(struct cabcsim *radio, uint64_t lost, int code)
{
    for (uint64_t done = 0; done < lost; done += SKIPPED_AT_ONCE) {
        if (!simulate(radio, (size_t)CABC_MIN(lost - done, SKIPPED_AT_ONCE))) {
            return SOAPY_SDR_STREAM_ERROR;
        }
    }
    return code;
}

static int transient_fault(struct cabcsim *radio)
{
    struct cabcsim_options *options = &radio->options;
    const double position = (double)radio->position;
    /* UHD reports a late command, and then the stream does not run. With several channels it
     * issues such a command by itself, to restart after an overflow. */
    if (radio->late_start || cabcsim_take_fault(radio, &options->late_at)) {
        radio->active = false;
        return SOAPY_SDR_STREAM_ERROR;
    }
    if (cabcsim_take_fault(radio, &options->overflow_at)) {
        return lose(radio, (uint64_t)options->lost, SOAPY_SDR_OVERFLOW);
    }
    if (cabcsim_take_fault(radio, &options->corrupt_at)) {
        return lose(radio, (uint64_t)options->lost, SOAPY_SDR_CORRUPTION);
    }
    /* A host that is late by more than the queue loses the rest. The clock moves on without the
     * simulation, which could never catch up otherwise. */
    const double queue = options->num_recv_frames > 0
                             ? options->num_recv_frames * (double)radio->model->mtu
                             : radio->model->queue_samples;
    const double waiting =
        (cabc_now_s() - radio->start_s) * radio->settings[SOAPY_SDR_RX].rate_hz - position;
    if (options->paced != 0 && queue > 0 && waiting > queue) {
        radio->position += (uint64_t)waiting;
        return SOAPY_SDR_OVERFLOW;
    }
    return 0;
}

static float gain_of(const struct cabcsim *radio)
{
    const struct cabcsim_settings *settings = &radio->settings[SOAPY_SDR_RX];
    const struct cabcsim_gain *gains = radio->model->gains[SOAPY_SDR_RX];
    double total_db = settings->amplifier_db;
    for (size_t i = 0; gains[i].name != NULL; i++) {
        const double asked_db = CABC_CLAMP(settings->gain_db[i], gains[i].min_db, gains[i].max_db);
        const double gain_db =
            gains[i].step_db > 0 ? floor(asked_db / gains[i].step_db) * gains[i].step_db : asked_db;
        total_db += strcmp(gains[i].name, "AMP") == 0 ? 0 : gain_db - gains[i].nominal_db;
    }
    return (float)cabc_from_db(total_db / 2);
}

static void hand_over(const struct cabcsim *radio, size_t count, void *const *buffers)
{
    const struct cabc_sample_kernels *kernels =
        CABC_SIMD_PICK(cabc_sample_kernels, cabc_simd_best());
    const float gain = gain_of(radio);
    for (size_t m = 0; m < radio->channels; m++) {
        const bool unchanged = radio->channels == 1 && gain == 1;
        for (size_t i = 0; i < count && !unchanged; i++) {
            radio->plane[i] = gain * radio->samples[i * radio->channels + m];
        }
        kernels->from_float(radio->format, unchanged ? radio->samples : radio->plane, count,
                            buffers[m]);
    }
}

int cabcsim_read(struct cabcsim *radio, void *const *buffers, size_t count, int *flags,
                 long long *time_ns, long timeout_us)
{
    if (*flags != 0) {
        cabcsim_warn(radio, "flags were left over from an earlier call");
    }
    if (radio->model->is_hackrf && count != radio->model->mtu) {
        cabcsim_warn(radio, "a read of other than one MTU can put a transfer in the wrong place");
    }
    if (radio->model->is_usrp && radio->channels > 1 && !radio->timed_start) {
        cabcsim_warn(radio, "several channels need a timed start");
        return SOAPY_SDR_STREAM_ERROR;
    }
    int code = cabcsim_lasting_fault(radio, timeout_us);
    code = code != 0 ? code : transient_fault(radio);
    if (code == SOAPY_SDR_OVERFLOW) {
        cabcsim_print_mark(radio, "O");
    }
    if (code != 0 || count == 0) {
        return code;
    }
    cabcsim_check_settings(radio);
    count = cabcsim_transfer_size(radio, count);
    if (!cabcsim_await(radio, (double)(radio->position + count), timeout_us)) {
        return SOAPY_SDR_TIMEOUT;
    }
    *flags = radio->model->has_timestamps ? SOAPY_SDR_HAS_TIME : 0;
    *time_ns = llround(1e9 * (radio->start_s - radio->created_s +
                              (double)radio->position / radio->settings[SOAPY_SDR_RX].rate_hz));
    if (!simulate(radio, count)) {
        return SOAPY_SDR_STREAM_ERROR;
    }
    hand_over(radio, count, buffers);
    return (int)count;
}

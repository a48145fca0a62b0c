/* The virtual radio's transmit side: what would have left the antenna goes to a cf32 file, with
 * the channels interleaved. */
#include "radio/virtual/state.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <string.h>
#include <unistd.h>

/* How far a writer may run ahead of the air. */
static const double QUEUE_SAMPLES = 1 << 18;

enum cabc_status cabcsim_open_air(struct cabcsim *radio, struct cabc_error *error)
{
    if (radio->air_path[0] != '\0' && (radio->air = fopen(radio->air_path, "wb")) == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", radio->air_path, strerror(errno));
    }
    return CABC_OK;
}

/* A HackRF's driver casts floats to eight bits without a limit. */
static void wrap_to_eight_bits(float complex *samples, size_t count)
{
    float *values = (float *)samples;
    for (size_t i = 0; i < 2 * count; i++) {
        values[i] = remainderf(truncf(values[i] * 127), 256) / 128;
    }
}

static void interleave(struct cabcsim *radio, const void *const *buffers, size_t count)
{
    for (size_t m = 0; m < radio->channels; m++) {
        CABC_SIMD_PICK(cabc_sample_kernels, cabc_simd_best())
            ->to_float(radio->format, buffers[m], count, radio->plane);
        for (size_t i = 0; i < count; i++) {
            radio->samples[i * radio->channels + m] = radio->plane[i];
        }
    }
}

/* A USRP's channels have a queue each. They start together only if the first write has a time. */
static void follow_time(struct cabcsim *radio, int flags, long long time_ns)
{
    const bool timed = (flags & SOAPY_SDR_HAS_TIME) != 0;
    if (timed && radio->position == 0) {
        radio->start_s = radio->created_s + 1e-9 * (double)time_ns;
    } else if (timed) {
        cabcsim_warn(radio, "a write with a time, in mid-stream, would come late");
    } else if (radio->model->is_usrp && radio->channels > 1 && radio->position == 0) {
        cabcsim_warn(radio, "several channels need a timed start");
    }
}

int cabcsim_write(struct cabcsim *radio, const void *const *buffers, size_t count, int *flags,
                  long long time_ns, long timeout_us)
{
    const bool ends_burst = (*flags & SOAPY_SDR_END_BURST) != 0 && !radio->model->is_hackrf;
    follow_time(radio, *flags, time_ns);
    *flags = 0;
    const int code = cabcsim_lasting_fault(radio, timeout_us);
    if (code != 0 || count == 0) {
        return code;
    }
    cabcsim_check_settings(radio);
    const size_t taken = cabcsim_transfer_size(radio, count);
    const double queue = radio->model->is_hackrf ? radio->model->queue_samples : QUEUE_SAMPLES;
    if (!cabcsim_await(radio, (double)(radio->position + taken) - queue, timeout_us)) {
        return SOAPY_SDR_TIMEOUT;
    }
    /* A queue that has run dry starts again from now. */
    const double queued_s = (double)radio->position / radio->settings[SOAPY_SDR_TX].rate_hz;
    radio->start_s = CABC_MAX(radio->start_s, cabc_now_s() - queued_s);

    interleave(radio, buffers, taken);
    if (radio->model->is_hackrf && radio->format == CABC_CF32) {
        wrap_to_eight_bits(radio->samples, taken);
    }
    if (radio->air != NULL && (fwrite(radio->samples, radio->channels * sizeof *radio->samples,
                                      taken, radio->air) != taken ||
                               fflush(radio->air) != 0)) {
        cabc_error_set(&radio->failure, CABC_FAILED, "%s: cannot write: %s", radio->air_path,
                       strerror(errno));
        return SOAPY_SDR_STREAM_ERROR;
    }
    radio->position += taken;
    radio->burst_ended = ends_burst && taken == count;
    return (int)taken;
}

int cabcsim_write_status(struct cabcsim *radio)
{
    if (cabcsim_take_fault(radio, &radio->options.underflow_at)) {
        cabcsim_print_mark(radio, "U");
        return SOAPY_SDR_UNDERFLOW;
    }
    return SOAPY_SDR_TIMEOUT;
}

void cabcsim_cut_air(struct cabcsim *radio)
{
    const double by_now = (cabc_now_s() - radio->start_s) * radio->settings[SOAPY_SDR_TX].rate_hz;
    uint64_t sent = radio->burst_ended ? radio->position
                                       : (uint64_t)CABC_CLAMP(by_now, 0, (double)radio->position);
    sent -= radio->model->is_hackrf ? sent % radio->model->mtu : 0;
    if (sent == radio->position || radio->failure.status != CABC_OK) {
        return;
    }
    cabcsim_warn(radio, "the stream stopped with samples still unsent");
    radio->position = sent;
    const off_t bytes = (off_t)(sent * radio->channels * sizeof(float complex));
    if (radio->air != NULL && (fseeko(radio->air, bytes, SEEK_SET) != 0 ||
                               (ftruncate(fileno(radio->air), bytes) != 0 && errno != EINVAL))) {
        cabcsim_warn(radio, "its air file could not be written");
    }
}

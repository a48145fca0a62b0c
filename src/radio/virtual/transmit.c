/* The virtual radio's transmit side: what would have left the antenna goes to a cf32 file. */
#include "radio/virtual/state.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <unistd.h>

/* How far a writer may run ahead of the air. */
static const double LEAST_QUEUE_SAMPLES = 1 << 18;

/* A HackRF's driver casts floats to eight bits without a limit. */
static void wrap_to_eight_bits(float complex *samples, size_t count)
{
    float *values = (float *)samples;
    for (size_t i = 0; i < 2 * count; i++) {
        values[i] = remainderf(truncf(values[i] * 127), 256) / 128;
    }
}

int cabcsim_write(struct cabcsim *radio, const void *buffer, size_t count, int *flags,
                  long timeout_us)
{
    const bool ends_burst = (*flags & SOAPY_SDR_END_BURST) != 0 && !radio->model->is_hackrf;
    *flags = 0;
    const int code = cabcsim_lasting_fault(radio, timeout_us);
    if (code != 0 || count == 0) {
        return code;
    }
    cabcsim_check_settings(radio);
    const size_t taken = cabcsim_transfer_size(radio, count);
    const double queue =
        radio->model->is_hackrf ? radio->model->queue_samples : LEAST_QUEUE_SAMPLES;
    if (!cabcsim_await(radio, (double)(radio->position + taken) - queue, timeout_us)) {
        return SOAPY_SDR_TIMEOUT;
    }
    /* A queue that has run dry starts again from now. */
    const double queued_s = (double)radio->position / radio->settings[SOAPY_SDR_TX].rate_hz;
    radio->start_s = CABC_MAX(radio->start_s, cabc_now_s() - queued_s);

    CABC_SIMD_PICK(cabc_sample_kernels, cabc_simd_best())
        ->to_float(radio->format, buffer, taken, radio->samples);
    if (radio->model->is_hackrf && radio->format == CABC_CF32) {
        wrap_to_eight_bits(radio->samples, taken);
    }
    if (radio->air != NULL &&
        fwrite(radio->samples, sizeof *radio->samples, taken, radio->air) != taken) {
        return SOAPY_SDR_STREAM_ERROR;
    }
    radio->position += taken;
    radio->burst_ended = ends_burst && taken == count;
    return (int)taken;
}

int cabcsim_write_status(struct cabcsim *radio)
{
    if (radio->options.underflow_at >= 0 &&
        (double)radio->position >= radio->options.underflow_at) {
        radio->options.underflow_at = -1;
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
    if (sent < radio->position) {
        cabcsim_complain(radio, "the stream stopped with samples still unsent");
    }
    radio->position = sent;
    const off_t bytes = (off_t)(sent * sizeof(float complex));
    if (radio->air != NULL && (fseeko(radio->air, bytes, SEEK_SET) != 0 ||
                               (ftruncate(fileno(radio->air), bytes) != 0 && errno != EINVAL))) {
        cabcsim_complain(radio, "its air file could not be written");
    }
}

/* What the virtual radio's two directions share: the size, the pace and the faults of transfers. */
#include "radio/virtual/state.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <SoapySDR/Errors.h>
#include <stdlib.h>

size_t cabcsim_transfer_size(struct cabcsim *radio, size_t count)
{
    const struct cabcsim_options *options = &radio->options;
    count = CABC_MIN(count, radio->model->is_hackrf ? radio->model->mtu : CABCSIM_MAX_TRANSFER);
    if (options->short_transfers != 0) {
        /* Knuth's multiplicative hash scatters the sizes. */
        count = 1 + (size_t)(++radio->transfers * 2654435761U % count);
    }
    const double faults[] = {options->overflow_at, options->corrupt_at, options->stall_at,
                             options->late_at, options->unplug_at};
    for (size_t i = 0; i < CABC_COUNT_OF(faults); i++) {
        const double ahead = ceil(faults[i]) - (double)radio->position;
        count = ahead > 0 && ahead < (double)count ? (size_t)ahead : count;
    }
    return count;
}

int cabcsim_lasting_fault(const struct cabcsim *radio, long timeout_us)
{
    const struct cabcsim_options *options = &radio->options;
    if (radio->failure.status != CABC_OK ||
        (options->unplug_at >= 0 && (double)radio->position >= options->unplug_at)) {
        return SOAPY_SDR_STREAM_ERROR;
    }
    if (!radio->active ||
        (options->stall_at >= 0 && (double)radio->position >= options->stall_at)) {
        cabc_sleep_until(cabc_now_s() + 1e-6 * (double)timeout_us);
        return SOAPY_SDR_TIMEOUT;
    }
    return 0;
}

bool cabcsim_take_fault(const struct cabcsim *radio, double *position)
{
    const bool reached = *position >= 0 && (double)radio->position >= *position;
    *position = reached ? -1 : *position;
    return reached;
}

void cabcsim_print_mark(const struct cabcsim *radio, const char *mark)
{
    if (radio->model->is_usrp && getenv("UHD_LOG_FASTPATH_DISABLE") == NULL) {
        fputs(mark, stderr);
    }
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

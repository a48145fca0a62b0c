#include "radio/listener.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <stdlib.h>
#include <string.h>

enum {
    READ_TIMEOUT_US = 100000,
    MOST_RESTARTS = 2,
};

/* A large MTU is read exactly, which a HackRF needs. Small ones are read together, up to this long.
 */
static const double BLOCK_S = 250e-6;

enum cabc_status cabc_listener_open(struct cabc_listener *listener,
                                    const struct cabc_config *config, struct cabc_error *error)
{
    *listener = (struct cabc_listener){0};
    const struct cabc_radio *radio = &listener->radio;
    const enum cabc_status status = cabc_radio_open(&listener->radio, config, SOAPY_SDR_RX, error);
    if (status != CABC_OK) {
        return status;
    }
    listener->block_samples =
        radio->mtu * CABC_MAX((size_t)(BLOCK_S * radio->rate_hz) / radio->mtu, 1);
    listener->planes =
        malloc(listener->block_samples * radio->channels * cabc_sample_bytes(radio->format));
    return listener->planes != NULL ? CABC_OK : CABC_OUT_OF_MEMORY(error);
}

void cabc_listener_close(struct cabc_listener *listener)
{
    cabc_radio_close(&listener->radio);
    free(listener->planes);
    listener->planes = NULL;
}

static void allow(struct cabc_listener *listener, double extra_s)
{
    const double block_s = (double)listener->block_samples / listener->radio.rate_hz;
    listener->deadline_s = cabc_now_s() + listener->radio.config.stall_s + block_s + extra_s;
}

static enum cabc_status start(struct cabc_listener *listener, struct cabc_error *error)
{
    double wait_s = 0;
    const enum cabc_status status = cabc_radio_start(&listener->radio, &wait_s, error);
    allow(listener, wait_s);
    return status;
}

static enum cabc_status on_nothing(struct cabc_listener *listener, struct cabc_error *error)
{
    if (cabc_now_s() < listener->deadline_s) {
        return CABC_OK;
    }
    if (listener->restarts++ == MOST_RESTARTS) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s has stalled, and %d restarts did not help; reconnect it",
                         listener->radio.name, MOST_RESTARTS);
    }
    listener->broken = true;
    cabc_radio_stop(&listener->radio);
    return start(listener, error);
}

static inline void interleave_as(const char *planes, size_t stride, size_t channels, size_t count,
                                 size_t bytes, char *out)
{
    for (size_t m = 0; m < channels; m++) {
        for (size_t i = 0; i < count; i++) {
            memcpy(out + (i * channels + m) * bytes, planes + (m * stride + i) * bytes, bytes);
        }
    }
}

/* The constant sizes turn each copy into one move. */
static void interleave(const struct cabc_listener *listener, size_t count, char *out)
{
    const size_t channels = listener->radio.channels;
    switch (cabc_sample_bytes(listener->radio.format)) {
    case 2:
        interleave_as(listener->planes, listener->block_samples, channels, count, 2, out);
        break;
    case 4:
        interleave_as(listener->planes, listener->block_samples, channels, count, 4, out);
        break;
    default:
        interleave_as(listener->planes, listener->block_samples, channels, count, 8, out);
    }
}

/* Timestamps tell how much was lost, and show losses that the driver did not report. */
static void find_gap(struct cabc_listener *listener, bool has_time, long long time_ns,
                     struct cabc_iq_block *block)
{
    block->gap = listener->broken;
    if (has_time && listener->has_time) {
        const double elapsed =
            1e-9 * (double)(time_ns - listener->first_ns) * listener->radio.rate_hz;
        const long long ahead = llround(elapsed) - (long long)listener->samples_since;
        block->gap = block->gap || llabs(ahead) > 1;
        block->lost_known = block->gap && ahead >= 0;
        block->lost = block->lost_known ? (uint64_t)ahead : 0;
    }
    if (has_time) {
        listener->first_ns = time_ns;
        listener->samples_since = 0;
    }
    listener->has_time = has_time || (listener->has_time && !block->gap);
    listener->samples_since += block->count;
    listener->broken = false;
}

enum cabc_status cabc_listener_read(struct cabc_listener *listener, void *samples,
                                    struct cabc_iq_block *block, struct cabc_error *error)
{
    const struct cabc_radio *radio = &listener->radio;
    *block = (struct cabc_iq_block){0};
    if (!radio->active) {
        return start(listener, error);
    }
    void *buffers[CABC_MAX_ANTENNAS] = {samples};
    for (size_t m = 0; m < radio->channels && radio->channels > 1; m++) {
        buffers[m] =
            listener->planes + m * listener->block_samples * cabc_sample_bytes(radio->format);
    }
    int flags = 0;
    long long time_ns = 0;
    const int got =
        SoapySDRDevice_readStream(radio->device, radio->stream, buffers, listener->block_samples,
                                  &flags, &time_ns, READ_TIMEOUT_US);
    if (got == SOAPY_SDR_OVERFLOW || got == SOAPY_SDR_CORRUPTION || got == SOAPY_SDR_TIME_ERROR) {
        listener->broken = true;
    } else if (got < 0 && got != SOAPY_SDR_TIMEOUT) {
        return CABC_FAIL(error, CABC_FAILED, "%s stopped with %s; was it unplugged?", radio->name,
                         SoapySDR_errToStr(got));
    }
    if (got <= 0) {
        return on_nothing(listener, error);
    }
    block->count = (size_t)got;
    if (radio->channels > 1) {
        interleave(listener, block->count, samples);
    }
    find_gap(listener, (flags & SOAPY_SDR_HAS_TIME) != 0, time_ns, block);
    listener->restarts = 0;
    allow(listener, 0);
    return CABC_OK;
}

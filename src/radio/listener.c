#include "radio/listener.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <stdlib.h>
#include <string.h>

enum {
    READ_TIMEOUT_US = 100000,
    MAX_RESTARTS = 2,
};

/* A large MTU is read exactly. Small ones are read together, up to this long. */
static const double BLOCK_S = 250e-6;

/* How far ahead a timed start is set. Each restart doubles it, in case the command came late. */
static const double START_LEAD_S = 0.1;

enum cabc_status cabc_listener_open(struct cabc_listener *listener,
                                    const struct cabc_config *config, struct cabc_error *error)
{
    *listener = (struct cabc_listener){0};
    const struct cabc_radio *radio = &listener->radio;
    const enum cabc_status status = cabc_radio_open(&listener->radio, config, SOAPY_SDR_RX,
                                                    (size_t)config->general.channels, error);
    if (status != CABC_OK) {
        return status;
    }
    listener->block_samples =
        radio->mtu * CABC_MAX((size_t)(BLOCK_S * radio->rate_hz) / radio->mtu, 1);
    listener->planes =
        malloc(listener->block_samples * radio->channels * cabc_sample_bytes(radio->format));
    /* The virtual radio runs as fast as the host lets it, and reports all that it loses. */
    const bool checked = !radio->has_timestamps && !radio->is_virtual;
    if (checked) {
        listener->clock_check = cabc_clock_check_create(
            radio->rate_hz, listener->block_samples,
            radio->channels * cabc_sample_bytes(radio->format), radio->driver->usb_transfers);
    }
    return listener->planes == NULL || (checked && listener->clock_check == NULL)
               ? CABC_OUT_OF_MEMORY(error)
               : CABC_OK;
}

void cabc_listener_close(struct cabc_listener *listener)
{
    cabc_radio_close(&listener->radio);
    cabc_clock_check_destroy(listener->clock_check);
    free(listener->planes);
    listener->clock_check = NULL;
    listener->planes = NULL;
}

static void set_deadline(struct cabc_listener *listener, double extra_s)
{
    const double block_s = (double)listener->block_samples / listener->radio.rate_hz;
    listener->deadline_s = cabc_now_s() + listener->radio.config.stall_s + block_s + extra_s;
}

static enum cabc_status start(struct cabc_listener *listener, struct cabc_error *error)
{
    const double lead_s =
        listener->radio.channels > 1 ? ldexp(START_LEAD_S, (int)listener->restarts) : 0;
    cabc_hackrf_ring_prepare(&listener->hackrf, &listener->radio);
    const enum cabc_status status = cabc_radio_start(&listener->radio, lead_s, error);
    set_deadline(listener, lead_s);
    return status;
}

/* Handles a read that gave no samples. A stall and a stream error are both met with a restart: a
 * USRP reports that error, and stops, when a timed start comes late. */
static enum cabc_status recover(struct cabc_listener *listener, int code, struct cabc_error *error)
{
    const bool lost =
        code == SOAPY_SDR_OVERFLOW || code == SOAPY_SDR_CORRUPTION || code == SOAPY_SDR_TIME_ERROR;
    const bool failed = code < 0 && !lost && code != SOAPY_SDR_TIMEOUT;
    listener->interrupted |= lost;
    if (!failed && cabc_now_s() < listener->deadline_s) {
        return CABC_OK;
    }
    listener->interrupted |= listener->has_samples;
    if (listener->clock_check != NULL && cabc_clock_check_flush(listener->clock_check)) {
        return CABC_OK;
    }
    if (listener->restarts++ == MAX_RESTARTS) {
        return failed ? cabc_radio_stream_failed(&listener->radio, code, error)
                      : cabc_radio_lost(&listener->radio, "has stalled, and restarts did not help",
                                        error);
    }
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
    block->gap = listener->interrupted;
    if (has_time && listener->has_time) {
        const double elapsed =
            1e-9 * (double)(time_ns - listener->timestamp_ns) * listener->radio.rate_hz;
        const long long ahead = llround(elapsed) - (long long)listener->samples_since;
        block->gap = block->gap || llabs(ahead) > 1;
        block->lost_known = block->gap && ahead >= 0;
        block->lost = block->lost_known ? (uint64_t)ahead : 0;
    }
    if (has_time) {
        listener->timestamp_ns = time_ns;
        listener->samples_since = 0;
    }
    listener->has_time = has_time || (listener->has_time && !block->gap);
    listener->samples_since += block->count;
    listener->interrupted = false;
}

static int read_stream(struct cabc_listener *listener, void *samples, int *flags,
                       long long *time_ns)
{
    const struct cabc_radio *radio = &listener->radio;
    if (listener->hackrf.count > 0) {
        return cabc_hackrf_ring_read(&listener->hackrf, samples, 1e-6 * READ_TIMEOUT_US);
    }
    void *buffers[CABC_MAX_ANTENNAS] = {samples};
    for (size_t m = 0; m < radio->channels && radio->channels > 1; m++) {
        buffers[m] =
            listener->planes + m * listener->block_samples * cabc_sample_bytes(radio->format);
    }
    const int got =
        SoapySDRDevice_readStream(radio->device, radio->stream, buffers, listener->block_samples,
                                  flags, time_ns, READ_TIMEOUT_US);
    if (got > 0 && radio->channels > 1) {
        interleave(listener, (size_t)got, samples);
    }
    return got;
}

static enum cabc_status read_block(struct cabc_listener *listener, void *samples,
                                   struct cabc_iq_block *block, struct cabc_error *error)
{
    int flags = 0;
    long long time_ns = 0;
    const int got = read_stream(listener, samples, &flags, &time_ns);
    if (got <= 0) {
        return recover(listener, got, error);
    }
    block->count = (size_t)got;
    find_gap(listener, listener->radio.has_timestamps && (flags & SOAPY_SDR_HAS_TIME) != 0, time_ns,
             block);
    listener->has_samples = true;
    listener->restarts = 0;
    set_deadline(listener, 0);
    return CABC_OK;
}

enum cabc_status cabc_listener_read(struct cabc_listener *listener, void *samples,
                                    struct cabc_iq_block *block, struct cabc_error *error)
{
    struct cabc_clock_check *check = listener->clock_check;
    *block = (struct cabc_iq_block){0};
    if (!listener->radio.active) {
        return start(listener, error);
    }
    if (check == NULL) {
        return read_block(listener, samples, block, error);
    }
    if (cabc_clock_check_take(check, samples, block)) {
        return CABC_OK;
    }
    struct cabc_iq_block newest = {0};
    const enum cabc_status status =
        read_block(listener, cabc_clock_check_room(check), &newest, error);
    if (newest.count > 0) {
        /* The raw clock is never slewed to follow a time server. */
        cabc_clock_check_add(check, newest, cabc_seconds_of(CLOCK_MONOTONIC_RAW));
        cabc_clock_check_take(check, samples, block);
    }
    return status;
}

#include "radio/sender.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <stdlib.h>

enum {
    WRITE_TIMEOUT_US = 100000,
    PIECE_SAMPLES = 1024, /* that are converted at a time */
    MAX_POLLS = 64,       /* in a row, in case a driver repeats one report for ever */
};

/* Silence before the signal, while the transmitter settles, and waiting after it, while the last
 * buffers cross the bus. */
static const double SETTLING_S = 0.005;
static const double DRAINING_S = 0.1;

/* Channels with queues of their own start together only at a stated time, this far ahead. */
static const double START_LEAD_S = 0.1;

/* How often the driver is asked for underflows. */
static const double POLL_S = 0.02;

enum cabc_status cabc_sender_open(struct cabc_sender *sender, const struct cabc_config *config,
                                  size_t chains, struct cabc_error *error)
{
    *sender = (struct cabc_sender){0};
    const enum cabc_status status =
        cabc_radio_open(&sender->radio, config, SOAPY_SDR_TX, chains, error);
    if (status != CABC_OK) {
        return status;
    }
    sender->buffer = malloc(sender->radio.channels * sender->radio.mtu *
                            cabc_sample_bytes(sender->radio.format));
    return sender->buffer != NULL ? CABC_OK : CABC_OUT_OF_MEMORY(error);
}

void cabc_sender_close(struct cabc_sender *sender)
{
    cabc_radio_close(&sender->radio);
    free(sender->buffer);
    sender->buffer = NULL;
}

/* Returns how many the driver has reported since it was last asked. A bladeRF's driver is never
 * asked: it has none to report, and would wait until the receiver's sample clock moves. */
static uint64_t poll_underflows(struct cabc_sender *sender)
{
    uint64_t underflows = 0;
    sender->unpolled = 0;
    if (sender->radio.driver->hides_underflows) {
        return 0;
    }
    for (int code = 0, polls = 0;
         code != SOAPY_SDR_TIMEOUT && code != SOAPY_SDR_NOT_SUPPORTED && polls < MAX_POLLS;
         polls++) {
        size_t channels = 0;
        int flags = 0;
        long long time_ns = 0;
        code = SoapySDRDevice_readStreamStatus(sender->radio.device, sender->radio.stream,
                                               &channels, &flags, &time_ns, 0);
        underflows += code == SOAPY_SDR_UNDERFLOW;
    }
    return underflows;
}

static char *place_of(const struct cabc_sender *sender, size_t channel, size_t sample)
{
    const struct cabc_radio *radio = &sender->radio;
    return sender->buffer + (channel * radio->mtu + sample) * cabc_sample_bytes(radio->format);
}

/* A write may be short, and it wipes the flags. */
static enum cabc_status send_buffer(struct cabc_sender *sender, int wanted_flags,
                                    struct cabc_error *error)
{
    const struct cabc_radio *radio = &sender->radio;
    const double patience_s =
        radio->config.stall_s + START_LEAD_S + (double)radio->mtu / radio->rate_hz;
    double deadline_s = cabc_now_s() + patience_s;
    for (size_t done = 0; done < radio->mtu;) {
        const void *buffers[CABC_MAX_ANTENNAS];
        for (size_t m = 0; m < radio->channels; m++) {
            buffers[m] = place_of(sender, m, done);
        }
        int flags = wanted_flags | (sender->start_ns != 0 ? SOAPY_SDR_HAS_TIME : 0);
        const int taken =
            SoapySDRDevice_writeStream(radio->device, radio->stream, buffers, radio->mtu - done,
                                       &flags, sender->start_ns, WRITE_TIMEOUT_US);
        const double now_s = cabc_now_s();
        if (taken > 0) {
            done += (size_t)taken;
            sender->start_ns = 0;
            deadline_s = now_s + patience_s;
            sender->busy_until_s = CABC_MAX(sender->busy_until_s, now_s) + taken / radio->rate_hz;
        } else if (taken != 0 && taken != SOAPY_SDR_TIMEOUT && taken != SOAPY_SDR_UNDERFLOW) {
            return cabc_radio_stream_failed(radio, taken, error);
        } else if (now_s > deadline_s) {
            return cabc_radio_lost(radio, "has stalled", error);
        }
        sender->underflows += taken == SOAPY_SDR_UNDERFLOW;
    }
    sender->filled = 0;
    sender->unpolled += radio->mtu;
    if (sender->counts_underflows && (double)sender->unpolled >= POLL_S * radio->rate_hz) {
        sender->underflows += poll_underflows(sender);
    }
    return CABC_OK;
}

static void convert(struct cabc_sender *sender, size_t channel, const float complex *samples,
                    size_t count)
{
    void *to = place_of(sender, channel, sender->filled);
    sender->clamped += CABC_SIMD_PICK(cabc_sample_kernels, cabc_simd_best())
                           ->from_float(sender->radio.format, samples, count, to);
    for (size_t i = 0; i < 2 * count && sender->radio.format == CABC_CF32; i++) {
        float *value = (float *)to + i;
        sender->clamped += fabsf(*value) > 1;
        *value = CABC_CLAMP(*value, -1, sender->radio.max_value);
    }
}

/* NULL appends silence. A full buffer is held until more comes, as the last must end the burst. */
static enum cabc_status append(struct cabc_sender *sender, const float complex *samples,
                               size_t count, struct cabc_error *error)
{
    const size_t channels = sender->radio.channels;
    for (size_t done = 0; done < count;) {
        if (sender->filled == sender->radio.mtu && send_buffer(sender, 0, error) != CABC_OK) {
            return CABC_FAILED;
        }
        const size_t room = CABC_MIN(count - done, sender->radio.mtu - sender->filled);
        const size_t taken = CABC_MIN(room, PIECE_SAMPLES);
        for (size_t m = 0; m < channels; m++) {
            float complex piece[PIECE_SAMPLES];
            for (size_t i = 0; i < taken; i++) {
                piece[i] = samples != NULL ? samples[(done + i) * channels + m] : 0;
            }
            convert(sender, m, piece, taken);
        }
        sender->filled += taken;
        done += taken;
    }
    return CABC_OK;
}

/* libhackrf fills its transfers as the stream starts, before anything can have been written, and
 * that counts as an underflow. Silence gives the signal a head start, and the report is dropped. */
static enum cabc_status start(struct cabc_sender *sender, struct cabc_error *error)
{
    struct cabc_radio *radio = &sender->radio;
    const size_t head_start = radio->driver->usb_transfers * radio->mtu;
    if (cabc_radio_start(radio, 0, error) != CABC_OK) {
        return CABC_FAILED;
    }
    if (radio->channels > 1 && radio->has_timestamps && !radio->driver->interleaves) {
        sender->start_ns =
            SoapySDRDevice_getHardwareTime(radio->device, "") + llround(1e9 * START_LEAD_S);
        sender->busy_until_s = cabc_now_s() + START_LEAD_S;
    }
    if (append(sender, NULL, head_start + (size_t)(SETTLING_S * radio->rate_hz), error) !=
        CABC_OK) {
        return CABC_FAILED;
    }
    if (head_start > 0) {
        poll_underflows(sender);
    }
    sender->counts_underflows = true;
    return CABC_OK;
}

enum cabc_status cabc_sender_write(struct cabc_sender *sender, const float complex *samples,
                                   size_t count, struct cabc_error *error)
{
    if (!sender->radio.active && start(sender, error) != CABC_OK) {
        return CABC_FAILED;
    }
    return append(sender, samples, count, error);
}

/* A HackRF sends only whole buffers, ignores the end of a burst, and drops what is queued when its
 * stream stops. So silence follows the signal, until it has pushed it through every queue. */
enum cabc_status cabc_sender_drain(struct cabc_sender *sender, struct cabc_error *error)
{
    const struct cabc_radio *radio = &sender->radio;
    if (!radio->active) {
        return CABC_OK;
    }
    if (append(sender, NULL, 2 * radio->mtu - sender->filled, error) != CABC_OK) {
        return CABC_FAILED;
    }
    sender->underflows += poll_underflows(sender);
    sender->counts_underflows = false;
    const size_t queued =
        radio->driver->is_hackrf
            ? SoapySDRDevice_getNumDirectAccessBuffers(radio->device, radio->stream) +
                  radio->driver->usb_transfers
            : 0;
    if (append(sender, NULL, queued * radio->mtu, error) != CABC_OK ||
        send_buffer(sender, SOAPY_SDR_END_BURST, error) != CABC_OK) {
        return CABC_FAILED;
    }
    cabc_sleep_until((queued > 0 ? cabc_now_s() : sender->busy_until_s) + DRAINING_S);
    return CABC_OK;
}

#include "radio/sender.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <stdlib.h>

enum {
    WRITE_TIMEOUT_US = 100000,
    SILENCE_SAMPLES = 256,
};

/* Silence before the signal, while the transmitter settles, and waiting after it, while the last
 * buffers cross the bus. */
static const double SETTLING_S = 0.005;
static const double DRAINING_S = 0.1;

enum cabc_status cabc_sender_open(struct cabc_sender *sender, const struct cabc_config *config,
                                  struct cabc_error *error)
{
    *sender = (struct cabc_sender){.has_status = true};
    const enum cabc_status status = cabc_radio_open(&sender->radio, config, SOAPY_SDR_TX, error);
    if (status != CABC_OK) {
        return status;
    }
    sender->buffer = malloc(sender->radio.mtu * cabc_sample_bytes(sender->radio.format));
    return sender->buffer != NULL ? CABC_OK : CABC_OUT_OF_MEMORY(error);
}

void cabc_sender_close(struct cabc_sender *sender)
{
    cabc_radio_close(&sender->radio);
    free(sender->buffer);
    sender->buffer = NULL;
}

static void count_underflows(struct cabc_sender *sender)
{
    size_t channels = 0;
    int flags = 0;
    long long time_ns = 0;
    if (sender->has_status) {
        const int code = SoapySDRDevice_readStreamStatus(sender->radio.device, sender->radio.stream,
                                                         &channels, &flags, &time_ns, 0);
        sender->underflows += code == SOAPY_SDR_UNDERFLOW;
        sender->has_status = code != SOAPY_SDR_NOT_SUPPORTED;
    }
}

/* A write may be short, and it wipes the flags. */
static enum cabc_status send_buffer(struct cabc_sender *sender, int wanted_flags,
                                    struct cabc_error *error)
{
    const struct cabc_radio *radio = &sender->radio;
    double deadline_s = cabc_now_s() + radio->config.stall_s;
    for (size_t done = 0; done < radio->mtu;) {
        const void *buffers[] = {sender->buffer + done * cabc_sample_bytes(radio->format)};
        int flags = wanted_flags;
        const int taken = SoapySDRDevice_writeStream(
            radio->device, radio->stream, buffers, radio->mtu - done, &flags, 0, WRITE_TIMEOUT_US);
        const double now_s = cabc_now_s();
        if (taken > 0) {
            done += (size_t)taken;
            deadline_s = now_s + radio->config.stall_s;
            sender->busy_until_s = CABC_MAX(sender->busy_until_s, now_s) + taken / radio->rate_hz;
        } else if (taken != 0 && taken != SOAPY_SDR_TIMEOUT && taken != SOAPY_SDR_UNDERFLOW) {
            return CABC_FAIL(error, CABC_FAILED, "%s stopped with %s; was it unplugged?",
                             radio->name, SoapySDR_errToStr(taken));
        } else if (now_s > deadline_s) {
            return CABC_FAIL(error, CABC_FAILED, "%s has stalled; reconnect it", radio->name);
        }
        sender->underflows += taken == SOAPY_SDR_UNDERFLOW;
    }
    sender->filled = 0;
    count_underflows(sender);
    return CABC_OK;
}

static void convert(struct cabc_sender *sender, const float complex *samples, size_t count)
{
    void *to = sender->buffer + sender->filled * cabc_sample_bytes(sender->radio.format);
    sender->clamped += CABC_SIMD_PICK(cabc_sample_kernels, cabc_simd_best())
                           ->from_float(sender->radio.format, samples, count, to);
    for (size_t i = 0; i < 2 * count && sender->radio.format == CABC_CF32; i++) {
        float *value = (float *)to + i;
        sender->clamped += fabsf(*value) > 1;
        *value = CABC_CLAMP(*value, -1, 1);
    }
    sender->filled += count;
}

/* A full buffer is held until more comes, as the last one must end the burst. */
static enum cabc_status append(struct cabc_sender *sender, const float complex *samples,
                               size_t count, struct cabc_error *error)
{
    static const float complex silence[SILENCE_SAMPLES];
    for (size_t done = 0; done < count;) {
        if (sender->filled == sender->radio.mtu && send_buffer(sender, 0, error) != CABC_OK) {
            return CABC_FAILED;
        }
        const size_t room = CABC_MIN(count - done, sender->radio.mtu - sender->filled);
        const size_t taken = samples != NULL ? room : CABC_MIN(room, SILENCE_SAMPLES);
        convert(sender, samples != NULL ? samples + done : silence, taken);
        done += taken;
    }
    return CABC_OK;
}

enum cabc_status cabc_sender_write(struct cabc_sender *sender, const float complex *samples,
                                   size_t count, struct cabc_error *error)
{
    double wait_s = 0;
    if (!sender->radio.active &&
        (cabc_radio_start(&sender->radio, &wait_s, error) != CABC_OK ||
         append(sender, NULL, (size_t)(SETTLING_S * sender->radio.rate_hz), error) != CABC_OK)) {
        return CABC_FAILED;
    }
    return append(sender, samples, count, error);
}

/* A HackRF sends only whole buffers, ignores the end of a burst, and drops what is queued when its
 * stream stops. */
enum cabc_status cabc_sender_drain(struct cabc_sender *sender, struct cabc_error *error)
{
    if (!sender->radio.active) {
        return CABC_OK;
    }
    if (append(sender, NULL, 2 * sender->radio.mtu - sender->filled, error) != CABC_OK ||
        send_buffer(sender, SOAPY_SDR_END_BURST, error) != CABC_OK) {
        return CABC_FAILED;
    }
    cabc_sleep_until(sender->busy_until_s + DRAINING_S);
    return CABC_OK;
}

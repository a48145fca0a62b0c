/* A mock of librtlsdr, with one stick that has an R820T tuner. */
#include "mock.h"

#include <errno.h>
#include <rtl-sdr.h>
#include <semaphore.h>
#include <stdio.h>
#include <string.h>

enum {
    TRANSFER_BYTES = 262144,
    GAINS = 29,
};

static struct rtlsdr_dev {
    uint32_t freq_hz;
    uint32_t rate_hz;
    int gain; /* in tenths of a decibel */
    bool manual;
    rtlsdr_read_async_cb_t callback;
    void *context;
    unsigned transfers;
    sem_t started;
    sem_t cancelled;
    uint8_t buffer[TRANSFER_BYTES];
} stick;

/* The tuner's LNA and mixer take their steps in turn. */
static int gain_at(int index)
{
    static const int steps[GAINS] = {0,  9,  5,  13, 10, 40, 10, 38, 19, 13, 9, 31, 10, 22, 25,
                                     26, 17, 31, 10, 26, 8,  14, 16, 19, 13, 5, 6,  35, 16};
    int sum = 0;
    for (int i = 0; i <= index; i++) {
        sum += steps[i];
    }
    return sum;
}

uint32_t rtlsdr_get_device_count(void)
{
    return mock_state_is("absent") ? 0 : 1;
}

const char *rtlsdr_get_device_name(uint32_t index)
{
    (void)index;
    return "Generic RTL2832U OEM";
}

int rtlsdr_get_device_usb_strings(uint32_t index, char *manufact, char *product, char *serial)
{
    (void)index;
    snprintf(manufact, 256, "Realtek");
    snprintf(product, 256, "RTL2838UHIDIR");
    snprintf(serial, 256, "00000001");
    return mock_state_is("forbidden") ? -3 : 0;
}

int rtlsdr_get_index_by_serial(const char *serial)
{
    return strcmp(serial, "00000001") == 0 ? 0 : -3;
}

int rtlsdr_open(rtlsdr_dev_t **dev, uint32_t index)
{
    (void)index;
    *dev = &stick;
    sem_init(&stick.started, 0, 0);
    sem_init(&stick.cancelled, 0, 0);
    return mock_state_is("busy") ? -6 : 0;
}

int rtlsdr_close(rtlsdr_dev_t *dev)
{
    (void)dev;
    return 0;
}

enum rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t *dev)
{
    (void)dev;
    return RTLSDR_TUNER_R820T;
}

int rtlsdr_set_center_freq(rtlsdr_dev_t *dev, uint32_t freq)
{
    dev->freq_hz = freq;
    return 0;
}

uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t *dev)
{
    return dev->freq_hz;
}

int rtlsdr_set_freq_correction(rtlsdr_dev_t *dev, int ppm)
{
    (void)dev;
    return ppm == 0 ? -2 : 0; /* -2 says that nothing changed */
}

int rtlsdr_get_freq_correction(rtlsdr_dev_t *dev)
{
    (void)dev;
    return 0;
}

int rtlsdr_set_sample_rate(rtlsdr_dev_t *dev, uint32_t rate)
{
    if (rate <= 225000 || rate > 3200000 || (rate > 300000 && rate <= 900000)) {
        return -EINVAL;
    }
    dev->rate_hz = rate;
    return 0;
}

uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t *dev)
{
    return dev->rate_hz;
}

int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t *dev, uint32_t bw)
{
    (void)dev, (void)bw;
    return 0;
}

int rtlsdr_get_tuner_gains(rtlsdr_dev_t *dev, int *gains)
{
    (void)dev;
    for (int i = 0; i < GAINS && gains != NULL; i++) {
        gains[i] = gain_at(i);
    }
    return GAINS;
}

int rtlsdr_set_tuner_gain(rtlsdr_dev_t *dev, int gain)
{
    dev->gain = gain;
    return 0;
}

int rtlsdr_get_tuner_gain(rtlsdr_dev_t *dev)
{
    return dev->gain;
}

int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t *dev, int manual)
{
    dev->manual = manual != 0;
    dev->gain = 0;
    return 0;
}

int rtlsdr_reset_buffer(rtlsdr_dev_t *dev)
{
    (void)dev;
    return 0;
}

static void receive(void)
{
    if (stick.transfers++ == 0) {
        int index = 0;
        while (index + 1 < GAINS && gain_at(index) < stick.gain) {
            index++;
        }
        mock_log("%u Hz, %u S/s, %s, TUNER=%g", stick.freq_hz, stick.rate_hz,
                 stick.manual ? "manual" : "AGC", gain_at(index) / 10.0);
    }
    mock_receive((int8_t *)stick.buffer, TRANSFER_BYTES / 2);
    for (size_t i = 0; i < TRANSFER_BYTES; i++) {
        stick.buffer[i] ^= 0x80;
    }
    stick.callback(stick.buffer, TRANSFER_BYTES, stick.context);
}

int rtlsdr_read_async(rtlsdr_dev_t *dev, rtlsdr_read_async_cb_t cb, void *ctx, uint32_t buf_num,
                      uint32_t buf_len)
{
    (void)buf_num, (void)buf_len;
    dev->callback = cb;
    dev->context = ctx;
    mock_start(receive, TRANSFER_BYTES / 2, dev->rate_hz, true);
    sem_post(&dev->started);
    while (sem_wait(&dev->cancelled) != 0) {
    }
    return 0;
}

int rtlsdr_cancel_async(rtlsdr_dev_t *dev)
{
    while (sem_wait(&dev->started) != 0) {
    }
    mock_stop();
    return sem_post(&dev->cancelled);
}

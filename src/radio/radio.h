/* One direction of a radio: set up from the configuration, read back and checked, with its stream.
 */
#ifndef CABC_RADIO_RADIO_H
#define CABC_RADIO_RADIO_H

#include "dsp/samples.h"
#include "radio/soapy.h"

#include <cabc/event.h>

struct cabc_radio {
    struct cabc_radio_config config;
    SoapySDRDevice *device;
    SoapySDRStream *stream;
    int direction; /* SOAPY_SDR_RX or SOAPY_SDR_TX */
    size_t channels;
    enum cabc_sample_format format; /* the device's own, if cabc has it */
    size_t mtu;
    double rate_hz; /* these two as read back */
    double freq_hz;
    bool has_gain; /* whether the configuration gave an overall gain */
    bool active;
    char name[96];
};

/* The centre of a Wi-Fi channel, or 0 if there is none of that number. */
double cabc_wifi_channel_hz(int64_t channel);

/* The configured frequency, or that far below the configured Wi-Fi channel, or else 0. */
enum cabc_status cabc_centre_frequency(const struct cabc_config *config, double offset_hz,
                                       double *freq_hz, struct cabc_error *error);

/* On failure the radio must still be closed. Nothing streams yet. */
enum cabc_status cabc_radio_open(struct cabc_radio *radio, const struct cabc_config *config,
                                 int direction, struct cabc_error *error);
void cabc_radio_close(struct cabc_radio *radio);

/* Starts the stream, and returns in *wait_s how much later its first samples may come. */
enum cabc_status cabc_radio_start(struct cabc_radio *radio, double *wait_s,
                                  struct cabc_error *error);
void cabc_radio_stop(struct cabc_radio *radio);

/* Changes the overall gain by a few decibels a step, and returns it. */
double cabc_radio_step_gain(struct cabc_radio *radio, int steps);

#endif

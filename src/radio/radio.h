/* One direction of a radio: set up from the configuration, read back and checked, with its stream.
 */
#ifndef CABC_RADIO_RADIO_H
#define CABC_RADIO_RADIO_H

#include "dsp/samples.h"
#include "radio/soapy.h"
#include "stream/feed.h"

#include <cabc/event.h>

struct cabc_radio {
    struct cabc_radio_config config;
    SoapySDRDevice *device;
    SoapySDRStream *stream;
    const struct cabc_driver *driver;
    int direction; /* SOAPY_SDR_RX or SOAPY_SDR_TX */
    size_t channels;
    enum cabc_sample_format format; /* the device's own, if cabc has it */
    float max_value;                /* of I or Q, as a float, that its converter can take */
    size_t mtu;
    double rate_hz; /* these two as read back */
    double freq_hz;
    struct cabc_gains gains; /* in force */
    double gain_db;          /* the overall gain that was asked for, if `has_gain` */
    bool has_gain;
    bool has_timestamps; /* that the radio itself counts */
    bool has_r820t;
    bool is_virtual;
    bool active;
    char name[96];
};

/* The centre of a Wi-Fi channel, or 0 if there is none of that number. */
double cabc_wifi_channel_hz(int64_t channel);

/* Where the radio is tuned: to freq_mhz, or `offset_hz` below the centre of radio.wifi_channel.
 * Gives 0 if neither key is set. */
enum cabc_status cabc_centre_frequency(const struct cabc_config *config, double offset_hz,
                                       double *freq_hz, struct cabc_error *error);

/* A transmitter makes do with fewer channels, if it has fewer. On failure the radio must still be
 * closed. Nothing streams yet. */
enum cabc_status cabc_radio_open(struct cabc_radio *radio, const struct cabc_config *config,
                                 int direction, size_t channels, struct cabc_error *error);
void cabc_radio_close(struct cabc_radio *radio);

/* Starts the stream. Several receive channels start together only on a command that is timed
 * ahead, so their first samples come `lead_s` later. */
enum cabc_status cabc_radio_start(struct cabc_radio *radio, double lead_s,
                                  struct cabc_error *error);
void cabc_radio_stop(struct cabc_radio *radio);

/* Fails with the symptom, and the remedy for a radio that has gone. */
enum cabc_status cabc_radio_lost(const struct cabc_radio *radio, const char *symptom,
                                 struct cabc_error *error);

/* Likewise, straight after a read or a write has returned that code. */
enum cabc_status cabc_radio_stream_failed(const struct cabc_radio *radio, int code,
                                          struct cabc_error *error);

#endif

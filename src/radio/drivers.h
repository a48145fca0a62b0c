/* What cabc must know of particular SoapySDR drivers, because they do not say it, or say it wrong.
 */
#ifndef CABC_RADIO_DRIVERS_H
#define CABC_RADIO_DRIVERS_H

#include <stdbool.h>
#include <stdint.h>

struct cabc_usb_id {
    uint16_t vendor; /* 0 ends a list */
    uint16_t product;
};

struct cabc_gain_step {
    const char *stage; /* NULL ends a list */
    double step_db;
};

/* Arrays of two are indexed by SoapySDR's directions: transmit, then receive. */
struct cabc_driver {
    const char *name;    /* as in driver=NAME */
    const char *product; /* as people know it */
    struct cabc_usb_id usb_ids[6];
    const char *stream_arguments[2];
    struct cabc_gain_step gain_steps[2][4];
    unsigned usb_transfers; /* of one MTU each, that its USB library keeps in flight */
    bool false_timestamps;  /* they are made up by the host, not counted by the radio */
    bool hides_underflows;  /* it never reports one */
    bool interleaves;       /* its transmit channels share one queue, and so start together */
    bool is_hackrf;
};

/* The case of the name does not matter. One that is unknown, or NULL, gives an entry of zeros. */
const struct cabc_driver *cabc_driver_named(const char *name);

/* The gain that an RTL-SDR's R820T or R828D tuner really takes when asked for whole decibels. */
double cabc_r820t_gain_db(double asked_db);

#endif

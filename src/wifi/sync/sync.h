/* What synchronisation finds: where a packet lies, and what must be undone before its FFTs. */
#ifndef CABC_WIFI_SYNC_SYNC_H
#define CABC_WIFI_SYNC_SYNC_H

#include <cabc/event.h>

#include <complex.h>

/* The legacy preamble, in samples (IEEE 802.11-2020, 17.3.3). Every format begins with it. */
enum {
    SYNC_STF_PERIOD = 16,
    SYNC_STF_SAMPLES = 160,
    SYNC_LTF_PERIOD = 64,
    SYNC_LTF_FIRST_PERIOD = 192,
    SYNC_PREAMBLE_SAMPLES = 320,
    SYNC_PREFIX = 16,
    SYNC_SUBCARRIERS = 52,
};

/* A sample x becomes (x - dc - image * conj(x - dc)) * scale, and the carrier offset is removed. */
struct cabc_antenna_sync {
    float complex dc;
    float complex image; /* of the receiver's IQ imbalance */
    float scale;         /* brings a subcarrier's power to about 1 */
    bool is_noise;       /* it is louder than another, yet hears little of the packet */
    double cfo_rad;      /* beyond the packet's; 0 unless its oscillator is a separate one */
};

struct cabc_wifi_sync {
    int64_t start;       /* of the first path */
    float delay_samples; /* the mean of the paths, after the first */
    int backoff;         /* how far the FFT window reaches back into the prefix */
    bool lacks_stf;      /* it is missing or hit, and perhaps the start of the LTF too */
    bool gain_stepped;   /* the receiver's gain changed a lot during the preamble */
    bool carrier_moved;  /* the transmitter's was still settling there */
    double cfo_rad;      /* carrier frequency offset, per sample */
    double cfo_variance;
    double drift;    /* samples of delay gained per sample */
    float coherence; /* SNR / (1 + SNR) */
    float power;     /* signal and noise, per sample and antenna */
    struct cabc_antenna_sync antenna[CABC_MAX_ANTENNAS];
};

#endif

/* Measures the drift of the sample clock from the slope of the pilots' phases. A strong tag tilts
 * the channel too, so each symbol is compared with the state of the tag that fits it best. */
#ifndef CABC_WIFI_OFDM_DRIFT_H
#define CABC_WIFI_OFDM_DRIFT_H

#include "dsp/line.h"
#include "wifi/ofdm/packet.h"

/* What the pilots can tell about delay in one state of the channel. */
struct cabc_pilot_lever {
    struct cabc_response h;
    float arm[WIFI_PILOTS]; /* each subcarrier's distance from their centre of power */
    float power;
    float inertia; /* the sum of power * arm^2 */
};

struct cabc_wifi_drift {
    const struct cabc_wifi_packet *packet;
    size_t states;
    struct cabc_pilot_lever lever[2];
    /* In samples, from the last training symbol on. Its offset is the channel estimate's own error
     * at the pilots, which is no drift. */
    struct cabc_line delay;
};

/* Starts from what the cyclic prefixes showed, where that is beyond the usual. */
void cabc_wifi_drift_begin(struct cabc_wifi_drift *drift, const struct cabc_wifi_packet *packet,
                           struct cabc_cp_drift coarse);

/* Takes in data symbols first to end - 1, which are `period` samples apart and share one shift. */
void cabc_wifi_drift_observe(struct cabc_wifi_drift *drift, size_t first, size_t end,
                             double period);

#endif

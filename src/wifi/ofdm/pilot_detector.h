/* The quickest way through a packet with a strong tag: the four pilots alone tell its state in each
 * symbol, by the rule of joint.h, and the symbol is then equalised once. */
#ifndef CABC_WIFI_OFDM_PILOT_DETECTOR_H
#define CABC_WIFI_OFDM_PILOT_DETECTOR_H

#include "wifi/ofdm/two_step_ml.h"

/* Makes the soft bits and the tag's likelihoods of all data symbols, and measures the noise power.
 * Returns false, having done neither, if the pilots could leave a chip in doubt. */
bool cabc_wifi_glance(struct cabc_wifi_packet *packet, float *noise_power);

#endif

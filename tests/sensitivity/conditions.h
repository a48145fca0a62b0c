/* The settings that the sensitivity tests have in common. */
#ifndef CABC_TESTS_CONDITIONS_H
#define CABC_TESTS_CONDITIONS_H

#include "support/testing.h"
#include "support/trial.h"

#include <math.h>

#define AMBIENT_FILE "captures/wifi/ambient_long_packets.cs16"

/* Packets of 300 data symbols. */
#define RAW_BER_PACKETS "wifi.phy_rate=6 wifi.length=897 channel.snr_db=25"

/* The same as conf/busy-room.cfg, but for the tag's level. */
#define BUSY_ROOM                                                                                  \
    "source.transmitters=3 channel.paths=4 channel.doppler_hz=12 channel.cfo_hz=60000 "            \
    "channel.phase_noise_rad=0.016 channel.tag_late_us=0.8 channel.tag_jitter_us=0.25 "            \
    "channel.tag_clock_ppm=3000 channel.dc_db=-6 channel.iq_gain_db=0.3 channel.iq_phase_deg=2"

/* Q(sqrt(2 * sum |h_tag s|^2 / noise)) over a chip of 80 samples, at the SNR of RAW_BER_PACKETS. */
static inline double raw_ber_bound(double tag_level_db)
{
    return erfc(sqrt(80 * pow(10, (25 + tag_level_db) / 10))) / 2;
}

#endif

#include "wifi/pilots.h"

#include "base/numeric.h"

void cabc_wifi_match_pilots(const struct cabc_wifi_packet *packet, size_t symbol,
                            const struct cabc_response *h, float complex matched[WIFI_PILOTS])
{
    const struct cabc_spectrum *y = cabc_wifi_spectra(packet, symbol);
    float pilots[WIFI_PILOTS];
    cabc_wifi_pilots(&packet->contents.mode, symbol, pilots);
    for (size_t p = 0; p < WIFI_PILOTS; p++) {
        const size_t bin = cabc_wifi_bin(cabc_wifi_pilot_subcarriers[p]);
        float complex sum = 0;
        for (size_t m = 0; m < packet->antennas; m++) {
            sum += y[m].bin[bin] * conjf(h->at[m].bin[bin]);
        }
        matched[p] = sum * pilots[p];
    }
}

float cabc_wifi_pilot_power(const struct cabc_wifi_packet *packet, const struct cabc_response *h,
                            size_t pilot)
{
    float power = 0;
    for (size_t m = 0; m < packet->antennas; m++) {
        power += cabc_power(h->at[m].bin[cabc_wifi_bin(cabc_wifi_pilot_subcarriers[pilot])]);
    }
    return power;
}

float complex cabc_wifi_pilots_sum(const struct cabc_wifi_packet *packet, size_t symbol,
                                   const struct cabc_response *h)
{
    float complex matched[WIFI_PILOTS];
    cabc_wifi_match_pilots(packet, symbol, h, matched);
    return (matched[0] + matched[1]) + (matched[2] + matched[3]);
}

float cabc_wifi_pilots_power(const struct cabc_wifi_packet *packet, const struct cabc_response *h)
{
    float power = 0;
    for (size_t p = 0; p < WIFI_PILOTS; p++) {
        power += cabc_wifi_pilot_power(packet, h, p);
    }
    return power;
}

#include "wifi/ofdm/pilot_detector.h"

#include "wifi/ofdm/pilots.h"

/* Without noise, the pilots must favour the true state by these log odds: twice a clear chip's. */
static const float LEAST_EXPECTED_LLR = 20;

static float expected_llr(const struct cabc_wifi_joint *joint)
{
    const struct cabc_wifi_packet *packet = joint->packet;
    const float precision = 1 / packet->noise_power;
    float complex overlap = 0;
    for (size_t m = 0; m < packet->antennas; m++) {
        for (size_t p = 0; p < WIFI_PILOTS; p++) {
            const size_t bin = cabc_wifi_bin(cabc_wifi_pilot_subcarrier(p));
            overlap += joint->state[0].at[m].bin[bin] * conjf(joint->state[1].at[m].bin[bin]);
        }
    }
    const float energy = precision * (joint->pilot_energy[0] + joint->pilot_energy[1]);
    const float belief = 1 / (joint->step_variance + 1 / (energy + CABC_TINY));
    return belief + energy - cabc_magnitude(belief + 2 * precision * overlap);
}

/* Leaves each symbol's odds and phase, and returns the energy of the pilots that they do not
 * explain. */
static float follow_pilots(struct cabc_wifi_joint *joint, size_t first)
{
    struct cabc_wifi_packet *packet = joint->packet;
    const float precision = 1 / packet->noise_power;
    float complex prior = joint->belief;
    float unexplained = 0;
    for (size_t symbol = first; symbol < packet->symbols; symbol++) {
        float complex matched[2];
        float complex belief[2];
        float strength[2];
        for (unsigned state = 0; state < 2; state++) {
            matched[state] = cabc_wifi_pilots_sum(packet, symbol, &joint->state[state]);
            belief[state] = prior + 2 * precision * matched[state];
            strength[state] = sqrtf(cabc_power(belief[state])) + CABC_TINY;
        }
        const float llr = strength[0] - strength[1] -
                          precision * (joint->pilot_energy[0] - joint->pilot_energy[1]);
        const unsigned best = llr < 0;
        packet->symbol[symbol].tag_llr = llr;
        packet->gain[symbol] = belief[best] * (1 / strength[best]);
        prior = belief[best] * (1 / (1 + joint->step_variance * strength[best]));
        unexplained += cabc_wifi_pilots_power(packet, cabc_wifi_spectra(packet, symbol)) -
                       cabc_power(matched[best]) / (joint->pilot_energy[best] + CABC_TINY);
    }
    return unexplained;
}

bool cabc_wifi_glance(struct cabc_wifi_packet *packet, float *noise_power)
{
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    const size_t first = cabc_wifi_first_data_symbol(mode);
    struct cabc_wifi_joint joint;
    cabc_wifi_joint_prepare(&joint, packet, cabc_wifi_data_part(packet),
                            cabc_wifi_rates[mode->rate].alphabet);
    if (!(expected_llr(&joint) > LEAST_EXPECTED_LLR)) {
        return false;
    }
    const size_t freedom = (packet->symbols - first) * (WIFI_PILOTS * packet->antennas - 1);
    *noise_power = fmaxf(follow_pilots(&joint, first) / (float)freedom, WIFI_LEAST_NOISE);

    struct cabc_wifi_weights weights[2];
    cabc_wifi_weigh(packet, &joint.state[0], &weights[0]);
    cabc_wifi_weigh(packet, &joint.state[1], &weights[1]);
    for (size_t symbol = first; symbol < packet->symbols; symbol++) {
        cabc_wifi_equalise_symbol(packet, symbol, cabc_wifi_spectra(packet, symbol),
                                  &weights[packet->symbol[symbol].tag_llr < 0], joint.soft_scale);
    }
    return true;
}

#include "wifi/ofdm/drift.h"

#include "wifi/ofdm/pilots.h"

/* Wi-Fi allows 25 ppm, and a receiver adds as much. */
static const double TYPICAL_DRIFT = 40e-6;

/* Radians between neighbouring subcarriers for each sample of delay. */
static const float SLOPE_PER_SAMPLE = 2 * CABC_PI_F / WIFI_BINS;

static void weigh_pilots(const struct cabc_wifi_packet *packet, struct cabc_pilot_lever *lever)
{
    float power[WIFI_PILOTS];
    float moment = 0;
    lever->power = CABC_TINY;
    lever->inertia = CABC_TINY;
    for (size_t p = 0; p < WIFI_PILOTS; p++) {
        power[p] = cabc_wifi_pilot_power(packet, lever->h.at, p);
        lever->power += power[p];
        moment += power[p] * (float)cabc_wifi_pilot_subcarrier(p);
    }
    for (size_t p = 0; p < WIFI_PILOTS; p++) {
        lever->arm[p] = (float)cabc_wifi_pilot_subcarrier(p) - moment / lever->power;
        lever->inertia += power[p] * lever->arm[p] * lever->arm[p];
    }
}

/* Of the delay, from one symbol. */
static double delay_variance(const struct cabc_pilot_lever *lever, float noise_power)
{
    return noise_power / (2.0 * lever->inertia * SLOPE_PER_SAMPLE * SLOPE_PER_SAMPLE);
}

void cabc_wifi_drift_begin(struct cabc_wifi_drift *drift, const struct cabc_wifi_packet *packet,
                           struct cabc_cp_drift coarse)
{
    const struct cabc_space space = cabc_wifi_space(packet);
    const struct cabc_wifi_channel *channel = &packet->channel[cabc_wifi_data_part(packet)];
    drift->packet = packet;
    drift->states = packet->tag_matters ? 2 : 1;
    for (size_t state = 0; state < drift->states; state++) {
        const float chip = !packet->tag_matters ? 0 : state == 0 ? 1 : -1;
        cabc_response_copy(space, channel->direct.at, drift->lever[state].h.at);
        cabc_response_add(space, channel->tag.at, chip, drift->lever[state].h.at);
        weigh_pilots(packet, &drift->lever[state]);
    }
    drift->delay = (struct cabc_line){
        .offset_variance = delay_variance(&drift->lever[0], packet->noise_power) / 2,
        .slope_variance = TYPICAL_DRIFT * TYPICAL_DRIFT,
    };
    if (fabs(coarse.slope) > 4 * coarse.standard_error + TYPICAL_DRIFT) {
        drift->delay.slope = coarse.slope;
        drift->delay.slope_variance += coarse.slope * coarse.slope;
    }
}

/* Sums over the symbols that were put down to one state. */
struct tally {
    float complex common;
    float complex tilt;
    float symbols;
    float time;
    float unexplained; /* the pilots' energy that no common gain accounts for */
};

static void tally_symbol(const struct cabc_wifi_drift *drift, size_t symbol, float time,
                         const float complex untilt[WIFI_PILOTS], struct tally tallies[2])
{
    float complex matched[2][WIFI_PILOTS] = {0};
    float complex common[2] = {0};
    float explained[2] = {0};
    for (size_t state = 0; state < drift->states; state++) {
        cabc_wifi_match_pilots(drift->packet, symbol, &drift->lever[state].h, matched[state]);
        for (size_t p = 0; p < WIFI_PILOTS; p++) {
            matched[state][p] *= untilt[p];
            common[state] += matched[state][p];
        }
        explained[state] = cabc_power(common[state]) / drift->lever[state].power;
    }
    const size_t best = explained[1] > explained[0];
    struct tally *tally = &tallies[best];
    for (size_t p = 0; p < WIFI_PILOTS; p++) {
        tally->tilt += matched[best][p] * drift->lever[best].arm[p];
    }
    tally->common += common[best];
    tally->symbols++;
    tally->time += time;
    tally->unexplained +=
        cabc_wifi_pilots_power(drift->packet, cabc_wifi_spectra(drift->packet, symbol)) -
        explained[best];
}

void cabc_wifi_drift_observe(struct cabc_wifi_drift *drift, size_t first, size_t end, double period)
{
    const struct cabc_wifi_packet *packet = drift->packet;
    const size_t trained = cabc_wifi_first_data_symbol(&packet->contents.mode) - 1;
    const double middle = period * ((double)(first + end - 1) / 2 - (double)trained);
    const double expected = cabc_line_at(&drift->delay, middle);
    const float in_window = (float)(expected - packet->symbol[first].shift);
    const float complex inner = cabc_phasor(SLOPE_PER_SAMPLE * in_window * 7);
    const float complex outer = inner * inner * inner;
    const float complex untilt[WIFI_PILOTS] = {conjf(outer), conjf(inner), inner, outer};

    struct tally tallies[2] = {0};
    for (size_t symbol = first; symbol < end; symbol++) {
        tally_symbol(drift, symbol, (float)period * (float)(symbol - trained), untilt, tallies);
    }
    for (size_t state = 0; state < drift->states; state++) {
        const struct cabc_pilot_lever *lever = &drift->lever[state];
        const struct tally *tally = &tallies[state];
        if (tally->symbols == 0) {
            continue;
        }
        const float slope = cimagf(tally->tilt * conjf(tally->common)) /
                            (cabc_power(tally->common) + CABC_TINY) * lever->power / lever->inertia;
        /* The tilt itself is among what is unexplained, so the noise is rather over- than
         * underrated. */
        const float freedom = tally->symbols * (float)(WIFI_PILOTS * packet->antennas - 1);
        const float noise = CABC_MAX(tally->unexplained / freedom, packet->noise_power);
        cabc_line_update(&drift->delay, tally->time / tally->symbols,
                         expected - CABC_CLAMP(slope / SLOPE_PER_SAMPLE, -1, 1),
                         delay_variance(lever, noise) / tally->symbols);
    }
}

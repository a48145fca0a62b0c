#include "wifi/ofdm/symbols/training.h"

#include "wifi/format/training.h"
#include "wifi/ofdm/symbols/fft.h"

#include <stdlib.h>

/* One LTF measures an antenna's noise to about 20%. Antennas that differ by more than this really
 * do, and are brought to the same noise, though by no more than the second ratio. */
static const float UNEQUAL_NOISE = 3;
static const float MOST_NOISE_RATIO = 1000;

/* If the L-LTF's halves differ by this much more noise than one of them has, the other is
 * spoilt: the first by clipping or a collision, or the second by the edge of a late tag. */
static const float SPOILT_RATIO = 4;

/* Under this share of the noise, the tag's interference could as well be the training's error. */
static const float NOTICEABLE_TAG = 0.25f;

/* Following the pilots undoes all but this share of a change that is common to the subcarriers. */
static const float COMMON_SHARE = 1.0f / 16;

void cabc_wifi_shape_channel(const struct cabc_wifi_packet *packet, size_t first, size_t end,
                             enum cabc_tone_plan_id plan, struct cabc_wifi_channel *channel)
{
    channel->kernels = packet->tools->kernels;
    channel->tones = &cabc_tone_plans[plan];
    channel->smoother = plan <= TONES_HE ? &packet->tools->smoother[plan] : NULL;
    channel->bins = channel->tones->bins;
    channel->antennas = packet->antennas;
    channel->streams = 1;
    channel->first = first;
    channel->end = end;
    channel->delay_samples[0] = packet->sync.delay_samples + (float)packet->sync.backoff;
}

/* Leaves unsmoothed estimates, and each antenna's noise power. */
static void measure_legacy(struct cabc_wifi_packet *packet, float noise[CABC_MAX_ANTENNAS])
{
    struct cabc_wifi_channel *channel = &packet->legacy;
    struct cabc_response half[2];
    for (size_t i = 0; i < 2 * packet->antennas; i++) {
        const size_t link = i / 2 * PPDU_LEGACY_BINS;
        channel->kernels->multiply_conj(cabc_wifi_spectra(packet, PPDU_L_LTF_SYMBOL + i % 2) + link,
                                        packet->tools->l_ltf[i % 2], PPDU_LEGACY_BINS,
                                        half[i % 2].at + link);
    }
    cabc_channel_from_states(channel, &half[0], &half[1]);

    float own_noise[2][CABC_MAX_ANTENNAS];
    float excess[2] = {0};
    cabc_smoother_centre(channel->smoother, channel->delay_samples[0]);
    for (size_t m = 0; m < packet->antennas; m++) {
        float complex rough[2][PPDU_LEGACY_BINS];
        for (size_t i = 0; i < 2; i++) {
            cabc_smoother_rough_part(channel->smoother, half[i].at + m * PPDU_LEGACY_BINS,
                                     rough[i]);
            own_noise[i][m] = channel->kernels->real_dot(rough[i], rough[i], PPDU_LEGACY_BINS);
        }
        channel->kernels->add_scaled(rough[1], -1, PPDU_LEGACY_BINS, rough[0]);
        noise[m] = channel->kernels->real_dot(rough[0], rough[0], PPDU_LEGACY_BINS) / 2;
        for (size_t i = 0; i < 2; i++) {
            excess[i] += noise[m] - SPOILT_RATIO * own_noise[i][m] - WIFI_LEAST_NOISE;
        }
    }
    const bool starts_badly = packet->sync.lacks_stf || packet->sync.carrier_moved;
    const size_t better = starts_badly || excess[1] > excess[0];
    channel->first = PPDU_L_LTF_SYMBOL;
    if (starts_badly || excess[better] > 0) {
        cabc_channel_from_states(channel, &half[better], &half[better]);
        channel->knows_tag = false;
        channel->first += better;
        memcpy(noise, own_noise[better], packet->antennas * sizeof *noise);
    }
    channel->noise_power = WIFI_LEAST_NOISE;
    for (size_t m = 0; m < packet->antennas; m++) {
        channel->noise_power += noise[m] / (float)packet->antennas;
    }
}

/* Returns whether any antenna's scale changed. */
static bool even_out_noise(struct cabc_wifi_packet *packet, const float noise[CABC_MAX_ANTENNAS])
{
    float least = noise[0];
    float most = noise[0];
    for (size_t m = 1; m < packet->antennas; m++) {
        least = CABC_MIN(least, noise[m]);
        most = CABC_MAX(most, noise[m]);
    }
    if (most <= UNEQUAL_NOISE * least + WIFI_LEAST_NOISE) {
        return false;
    }
    for (size_t m = 0; m < packet->antennas; m++) {
        packet->sync.antenna[m].scale *= sqrtf(most / CABC_MAX(noise[m], most / MOST_NOISE_RATIO));
    }
    return true;
}

static float tag_interference(const struct cabc_wifi_channel *channel)
{
    const float direct = cabc_response_energy(channel, &channel->direct);
    const float common =
        cabc_power(cabc_response_dot(channel, &channel->tag, &channel->direct) / direct);
    const float interference =
        cabc_response_energy(channel, &channel->tag) / direct - (1 - COMMON_SHARE) * common;
    return interference > NOTICEABLE_TAG * channel->noise_power ? interference : 0;
}

void cabc_wifi_train_legacy(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    struct cabc_wifi_channel *channel = &packet->legacy;
    float noise[CABC_MAX_ANTENNAS] = {0};
    cabc_wifi_shape_channel(packet, PPDU_L_LTF_SYMBOL,
                            layout->first_mapped > 0 ? layout->first_mapped : layout->symbols,
                            TONES_LEGACY, channel);
    cabc_wifi_tune(packet);
    cabc_wifi_fft_symbols(packet, PPDU_L_LTF_SYMBOL, layout->first_data, 0);
    measure_legacy(packet, noise);
    if (even_out_noise(packet, noise)) {
        cabc_wifi_fft_symbols(packet, PPDU_L_LTF_SYMBOL, layout->first_data, 0);
        measure_legacy(packet, noise);
    }
    cabc_response_smooth(channel, channel->noise_power / (channel->knows_tag ? 2 : 1),
                         &channel->direct);
    cabc_response_smooth(channel, channel->noise_power / 2, &channel->tag);
    packet->tag_interference = tag_interference(channel);
    packet->symbol[PPDU_L_LTF_SYMBOL].tag_state[0] = 1;
    packet->symbol[PPDU_L_LTF_SYMBOL + 1].tag_state[0] = -1;
    cabc_response_copy(channel, &channel->direct, &channel->mean);
    packet->data = channel;
}

void cabc_wifi_train_he_edges(struct cabc_wifi_packet *packet)
{
    struct cabc_wifi_channel *channel = &packet->legacy;
    float complex known[PPDU_LEGACY_BINS];
    cabc_ppdu_known_symbol(&packet->layout, PPDU_L_SIG_SYMBOL, known, 0);
    for (size_t i = 0; i < cabc_response_size(channel); i++) {
        const size_t bin = i % PPDU_LEGACY_BINS;
        if (abs(cabc_subcarrier_of(bin, PPDU_LEGACY_BINS)) > channel->tones->highest) {
            channel->direct.at[i] = known[bin] *
                                    (cabc_wifi_spectra(packet, PPDU_L_SIG_SYMBOL)[i] +
                                     cabc_wifi_spectra(packet, PPDU_L_SIG_SYMBOL + 1)[i]) /
                                    2;
        }
    }
    cabc_response_copy(channel, &channel->direct, &channel->mean);
    channel->tones = &cabc_tone_plans[TONES_HT];
    channel->smoother = &packet->tools->smoother[TONES_HT];
}

#include "wifi/ofdm/training.h"

#include "base/numeric.h"
#include "wifi/ofdm/transform.h"

/* One LTF measures an antenna's noise to about 20%. Antennas that differ by more than this really
 * do, and are brought to the same noise, though by no more than the second ratio. */
static const float UNEQUAL_NOISE = 3;
static const float MOST_NOISE_RATIO = 1000;

void cabc_wifi_channel_of_states(struct cabc_space space, const struct cabc_response *rest,
                                 const struct cabc_response *flipped,
                                 struct cabc_wifi_channel *channel)
{
    cabc_response_scale(space, rest->at, 0.5f, channel->direct.at);
    cabc_response_copy(space, channel->direct.at, channel->tag.at);
    cabc_response_add(space, flipped->at, 0.5f, channel->direct.at);
    cabc_response_add(space, flipped->at, -0.5f, channel->tag.at);
}

static void divide_by_training(const struct cabc_wifi_packet *packet, size_t symbol,
                               struct cabc_response *h)
{
    for (size_t m = 0; m < packet->antennas; m++) {
        packet->tools.kernels->multiply_conj(cabc_wifi_spectra(packet, symbol)[m].bin,
                                             packet->tools.training[symbol].bin, WIFI_BINS,
                                             h->at[m].bin);
    }
}

/* Leaves unsmoothed estimates, and each antenna's noise power. */
static void measure(struct cabc_wifi_packet *packet, float noise[CABC_MAX_ANTENNAS])
{
    struct cabc_wifi_channel *channel = &packet->channel[WIFI_LEGACY_PART];
    const struct cabc_smoother *smoother = &packet->tools.smoother[WIFI_LEGACY_PART];
    struct cabc_response rest;
    struct cabc_response flipped;
    const bool clipped = packet->sync.lacks_stf;
    divide_by_training(packet, WIFI_LTF_SYMBOL + clipped, &rest);
    divide_by_training(packet, WIFI_LTF_SYMBOL + 1, &flipped);
    cabc_wifi_channel_of_states(cabc_wifi_space(packet), &rest, &flipped, channel);

    packet->noise_power = WIFI_LEAST_NOISE;
    for (size_t m = 0; m < packet->antennas; m++) {
        noise[m] = clipped ? cabc_smoother_roughness(smoother, flipped.at[m].bin)
                           : 2 * cabc_smoother_roughness(smoother, channel->tag.at[m].bin);
        packet->noise_power += noise[m] / (float)packet->antennas;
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

void cabc_wifi_train(struct cabc_wifi_packet *packet, size_t end)
{
    float noise[CABC_MAX_ANTENNAS] = {0};
    cabc_wifi_transform_preamble(packet, end);
    measure(packet, noise);
    if (even_out_noise(packet, noise)) {
        cabc_wifi_transform_preamble(packet, end);
        measure(packet, noise);
    }
    const struct cabc_space space = cabc_wifi_space(packet);
    const struct cabc_smoother *smoother = &packet->tools.smoother[WIFI_LEGACY_PART];
    struct cabc_wifi_channel *channel = &packet->channel[WIFI_LEGACY_PART];
    cabc_response_smooth(space, smoother, packet->noise_power / 2, channel->direct.at);
    cabc_response_smooth(space, smoother, packet->noise_power / 2, channel->tag.at);
}

/* Continues a smoothed legacy response over the two further subcarriers that HT has on each side,
 * in a straight line but for the turn that its mean delay gives. */
static void widen(const struct cabc_smoother *smoother, struct cabc_spectrum *h)
{
    for (int side = -1; side <= 1; side += 2) {
        const float complex step = side > 0 ? smoother->ramp[1] : conjf(smoother->ramp[1]);
        for (int k = side * WIFI_LEGACY_EDGE; k != side * WIFI_HT_EDGE; k += side) {
            h->bin[cabc_wifi_bin(k + side)] =
                step * (2 * h->bin[cabc_wifi_bin(k)] - step * h->bin[cabc_wifi_bin(k - side)]);
        }
    }
}

void cabc_wifi_train_ht(struct cabc_wifi_packet *packet, float chip)
{
    const struct cabc_space space = cabc_wifi_space(packet);
    const struct cabc_smoother *smoother = &packet->tools.smoother[WIFI_HT_PART];
    const struct cabc_wifi_channel *legacy = &packet->channel[WIFI_LEGACY_PART];
    struct cabc_wifi_channel *ht = &packet->channel[WIFI_HT_PART];
    divide_by_training(packet, WIFI_HT_LTF_SYMBOL, &ht->direct);
    cabc_response_smooth(space, smoother, packet->noise_power, ht->direct.at);
    if (chip == 0) {
        cabc_response_clear(space, ht->tag.at);
        return;
    }

    struct cabc_response same_state;
    cabc_response_copy(space, legacy->direct.at, same_state.at);
    cabc_response_add(space, legacy->tag.at, chip, same_state.at);
    cabc_response_transfer(space, legacy->tag.at, same_state.at, ht->direct.at, ht->tag.at);
    for (size_t m = 0; m < packet->antennas; m++) {
        widen(smoother, &ht->tag.at[m]);
    }
    cabc_response_add(space, ht->tag.at, -chip, ht->direct.at);
}

float cabc_wifi_tag_interference(const struct cabc_wifi_packet *packet)
{
    /* Following the pilots undoes nearly all of a change that is common to the subcarriers. */
    const float common_share = 1.0f / 16;
    const struct cabc_space space = cabc_wifi_space(packet);
    const struct cabc_wifi_channel *channel = &packet->channel[WIFI_LEGACY_PART];
    struct cabc_response shape;
    cabc_response_copy(space, channel->tag.at, shape.at);
    const float complex common = cabc_response_split(space, channel->direct.at, shape.at);
    const float direct = cabc_response_energy(space, channel->direct.at) + CABC_TINY;
    return cabc_response_energy(space, shape.at) / direct + common_share * cabc_power(common);
}

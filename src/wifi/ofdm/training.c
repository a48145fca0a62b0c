#include "wifi/ofdm/training.h"

#include "wifi/format/training.h"
#include "wifi/ofdm/fft.h"
#include "wifi/ofdm/pilots.h"
#include "wifi/sync/offsets.h"

#include <stdlib.h>

/* One LTF measures an antenna's noise to about 20%. Antennas that differ by more than this really
 * do, and are brought to the same noise, though by no more than the second ratio. */
static const float UNEQUAL_NOISE = 3;
static const float MOST_NOISE_RATIO = 1000;

/* If the L-LTF's halves differ by this much more noise than the second one has, the first was
 * clipped or hit. */
static const float SPOILT_RATIO = 4;

/* Under this share of the noise, the tag's interference could as well be the training's error. */
static const float NOTICEABLE_TAG = 0.25f;

/* Following the pilots undoes all but this share of a change that is common to the subcarriers. */
static const float COMMON_SHARE = 1.0f / 16;

/* Data symbols whose pilots tell which part of a wide packet is in view. */
static const size_t PART_SYMBOLS = 16;

static void set_shape(const struct cabc_wifi_packet *packet, size_t first, size_t end,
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

    float late_noise[CABC_MAX_ANTENNAS];
    float excess = 0;
    cabc_smoother_centre(channel->smoother, channel->delay_samples[0]);
    for (size_t m = 0; m < packet->antennas; m++) {
        noise[m] =
            2 * cabc_smoother_roughness(channel->smoother, channel->tag.at + m * PPDU_LEGACY_BINS);
        late_noise[m] =
            cabc_smoother_roughness(channel->smoother, half[1].at + m * PPDU_LEGACY_BINS);
        excess += noise[m] - SPOILT_RATIO * late_noise[m] - WIFI_LEAST_NOISE;
    }
    if (packet->sync.lacks_stf || excess > 0) {
        cabc_channel_from_states(channel, &half[1], &half[1]);
        channel->knows_tag = false;
        memcpy(noise, late_noise, packet->antennas * sizeof *noise);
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
    set_shape(packet, PPDU_L_LTF_SYMBOL,
              layout->first_mapped > 0 ? layout->first_mapped : layout->symbols, TONES_LEGACY,
              channel);
    cabc_wifi_tune(packet);
    cabc_wifi_fft_symbols(packet, PPDU_L_LTF_SYMBOL, layout->first_data, 0);
    measure_legacy(packet, noise);
    if (even_out_noise(packet, noise)) {
        cabc_wifi_fft_symbols(packet, PPDU_L_LTF_SYMBOL, layout->first_data, 0);
        measure_legacy(packet, noise);
    }
    channel->first += !channel->knows_tag;
    cabc_response_smooth(channel, channel->noise_power / (channel->knows_tag ? 2 : 1),
                         &channel->direct);
    cabc_response_smooth(channel, channel->noise_power / 2, &channel->tag);
    packet->tag_interference = tag_interference(channel);
    packet->symbol[PPDU_L_LTF_SYMBOL].tag_state[0] = 1;
    packet->symbol[PPDU_L_LTF_SYMBOL + 1].tag_state[0] = -1;
    cabc_response_scale(channel, &channel->direct, 1, &channel->mean);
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
    cabc_response_scale(channel, &channel->direct, 1, &channel->mean);
    channel->tones = &cabc_tone_plans[TONES_HT];
    channel->smoother = &packet->tools->smoother[TONES_HT];
}

/* The LTFs' signs are orthogonal across the streams, so correlating with each stream's own gives
 * its response. Marks the subcarriers that were trained, and returns the energy on each. */
static float correlate_ltfs(const struct cabc_wifi_packet *packet,
                            struct cabc_wifi_channel *channel, bool *trained)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t bins = layout->symbol[layout->first_ltf].bins;
    const size_t step = channel->bins / bins;
    const float energy = (float)layout->ltfs / (float)step;
    const size_t links = channel->streams * channel->antennas;
    float complex known[PPDU_MAX_STREAMS * PPDU_MAX_BINS];
    struct cabc_response *sums = &channel->mean;
    cabc_response_clear(channel, sums);
    for (size_t ltf = layout->first_ltf; ltf < layout->first_ltf + layout->ltfs; ltf++) {
        cabc_ppdu_known_symbol(layout, ltf, known, bins);
        for (size_t link = 0; link < links; link++) {
            channel->kernels->add_product(
                cabc_wifi_spectra(packet, ltf) + link % channel->antennas * bins,
                known + link / channel->antennas * bins, 1 / energy, bins, sums->at + link * bins);
        }
    }
    cabc_response_clear(channel, &channel->direct);
    for (size_t i = 0; i < links * bins; i++) {
        channel->direct.at[i * step] = sums->at[i];
    }
    for (size_t bin = 0; bin < bins; bin++) {
        trained[bin * step] = known[bin] != 0;
    }
    return energy;
}

/* Each stream has a cyclic shift of its own. It shows in the turn from one trained subcarrier to
 * the next, unless that is too noisy. */
static void find_delays(struct cabc_wifi_channel *channel, size_t step)
{
    const size_t count = channel->antennas * channel->bins - CABC_KERNEL_STEP;
    const float legacy_delay = channel->delay_samples[0];
    const float samples_per_rad = -(float)channel->bins / (2 * CABC_PI_F * (float)step);
    for (size_t s = 0; s < channel->streams; s++) {
        const float complex *h = channel->direct.at + cabc_link_start(channel, s, 0);
        const float complex turn = channel->kernels->dot(h + step, h, count);
        const float coherence =
            cabc_magnitude(turn) / (crealf(channel->kernels->dot(h, h, count)) + CABC_TINY);
        const float scatter =
            samples_per_rad * (float)sqrt(cabc_wifi_phase_variance(
                                  coherence, channel->antennas * channel->tones->used / step));
        const float delay = samples_per_rad * cargf(turn);
        channel->delay_samples[s] =
            fabsf(delay - legacy_delay) > 2 * fabsf(scatter) ? delay : legacy_delay;
    }
}

/* With shared pilots, the LTFs show only the sum of the streams' responses there. */
static void share_out_pilots(struct cabc_wifi_channel *channel, bool *trained)
{
    const struct cabc_tone_plan *tones = channel->tones;
    const size_t second = cabc_link_start(channel, 1, 0);
    struct cabc_response *h = &channel->direct;
    bool was_trained[PPDU_MAX_PILOTS];
    cabc_response_scale(channel, h, 1, &channel->mean);
    for (size_t p = 0; p < tones->pilots; p++) {
        was_trained[p] = trained[cabc_bin_of(tones->pilot[p], tones->bins)];
        trained[cabc_bin_of(tones->pilot[p], tones->bins)] = false;
    }
    cabc_response_interpolate(channel, trained, h);
    for (size_t p = 0; p < tones->pilots; p++) {
        for (size_t i = cabc_bin_of(tones->pilot[p], tones->bins); i < second && was_trained[p];
             i += tones->bins) {
            const float complex excess = (h->at[i] + h->at[second + i] - channel->mean.at[i]) / 2;
            h->at[i] -= excess;
            h->at[second + i] -= excess;
        }
    }
}

static void estimate_mapped(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    struct cabc_wifi_channel *channel = &packet->mapped;
    bool trained[PPDU_MAX_BINS] = {0};
    set_shape(packet, layout->first_mapped, layout->symbols,
              layout->symbol[layout->first_data].tones, channel);
    channel->streams =
        packet->pilots_only && layout->shared_pilots ? 1 : layout->space_time_streams;
    channel->noise_power = packet->legacy.noise_power * (float)channel->bins / PPDU_LEGACY_BINS;
    channel->knows_tag = false;
    cabc_response_clear(channel, &channel->tag);
    const float energy = correlate_ltfs(packet, channel, trained);
    const size_t step = channel->bins / layout->symbol[layout->first_ltf].bins;
    find_delays(channel, step);
    if (packet->pilots_only) {
        channel->smoother = NULL;
    } else if (layout->shared_pilots && channel->streams > 1) {
        share_out_pilots(channel, trained);
    } else {
        cabc_response_interpolate(channel, trained, &channel->direct);
    }
    /* A shorter LTF gathers less noise, but that is spread over as many more subcarriers. */
    cabc_response_smooth(channel, channel->noise_power / energy, &channel->direct);
    cabc_response_scale(channel, &channel->direct, 1, &channel->mean);
    packet->data = channel;
}

/* How well the first data symbols' pilots agree with the training, from 0 to 1. */
static float pilot_agreement(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const struct cabc_wifi_channel *channel = &packet->mapped;
    const size_t end = CABC_MIN(layout->first_data + PART_SYMBOLS, layout->symbols);
    float complex correlation = 0;
    float energy = 0;
    cabc_wifi_fft_symbols(packet, layout->first_data, end, 0);
    for (size_t symbol = layout->first_data; symbol < end; symbol++) {
        const struct cabc_projection pilots =
            cabc_wifi_match_pilots(packet, channel, &channel->direct, symbol);
        correlation += pilots.correlation;
        energy += pilots.energy;
    }
    return cabc_magnitude(correlation) / (energy + channel->noise_power * (float)PART_SYMBOLS);
}

void cabc_wifi_train_mapped(struct cabc_wifi_packet *packet)
{
    struct cabc_ppdu_layout *layout = &packet->layout;
    if (layout->mode.width != PPDU_20_MHZ) {
        unsigned best = 0;
        float most = 0;
        for (unsigned part = 0; part < (layout->mode.width == PPDU_40_MHZ ? 2U : 4U); part++) {
            cabc_ppdu_choose_part(layout, part);
            estimate_mapped(packet);
            const float agreement = pilot_agreement(packet);
            best = agreement > most ? part : best;
            most = CABC_MAX(most, agreement);
        }
        cabc_ppdu_choose_part(layout, best);
    }
    estimate_mapped(packet);
}

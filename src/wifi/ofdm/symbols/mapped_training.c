#include "wifi/ofdm/symbols/mapped_training.h"

#include "wifi/format/training.h"
#include "wifi/ofdm/symbols/equaliser.h"
#include "wifi/ofdm/symbols/fft.h"
#include "wifi/ofdm/symbols/pilots.h"
#include "wifi/ofdm/symbols/training.h"
#include "wifi/sync/offsets.h"

/* Data symbols whose pilots tell which part of a wide packet is in view: two turns of HT's. */
static const size_t PART_SYMBOLS = 12;

/* The LTFs' signs are orthogonal across the streams, so correlating with each stream's own gives
 * its response. Marks the subcarriers that were trained, and returns the energy on each. */
static float correlate_ltfs(const struct cabc_wifi_packet *packet, size_t first_ltf,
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
    for (size_t ltf = first_ltf; ltf < first_ltf + layout->ltfs; ltf++) {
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
            cabc_magnitude(turn) / (channel->kernels->real_dot(h, h, count) + CABC_TINY);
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
    cabc_response_copy(channel, h, &channel->mean);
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

static void estimate(struct cabc_wifi_packet *packet, size_t first_ltf)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    struct cabc_wifi_channel *channel = &packet->mapped;
    bool trained[PPDU_MAX_BINS] = {0};
    cabc_wifi_shape_channel(packet, layout->first_mapped, layout->symbols,
                            layout->symbol[layout->first_data].tones, channel);
    channel->streams =
        packet->pilots_only && layout->shared_pilots ? 1 : layout->space_time_streams;
    channel->noise_power = packet->legacy.noise_power * (float)channel->bins / PPDU_LEGACY_BINS;
    channel->knows_tag = false;
    cabc_response_clear(channel, &channel->tag);
    const float energy = correlate_ltfs(packet, first_ltf, channel, trained);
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
    cabc_response_copy(channel, &channel->direct, &channel->mean);
    packet->data = channel;
}

/* The share of the power at the layout's pilots that follows their signs, from 0 to 1. */
static float pilot_coherence(const struct cabc_wifi_packet *packet, size_t end)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const struct cabc_tone_plan *tones = layout->tones;
    const size_t streams = layout->shared_pilots ? 1 : layout->space_time_streams;
    float coherent = 0;
    float energy = CABC_TINY;
    for (size_t s = 0; s < streams; s++) {
        float complex sums[CABC_MAX_ANTENNAS][PPDU_MAX_PILOTS] = {0};
        for (size_t symbol = layout->first_data; symbol < end; symbol++) {
            const float complex *y = cabc_wifi_spectra(packet, symbol);
            float signs[PPDU_MAX_PILOTS];
            cabc_ppdu_pilots(layout, symbol, s, signs);
            for (size_t m = 0; m < packet->antennas; m++, y += tones->bins) {
                for (size_t p = 0; p < tones->pilots; p++) {
                    sums[m][p] += signs[p] * y[cabc_bin_of(tones->pilot[p], tones->bins)];
                    energy += cabc_power(y[cabc_bin_of(tones->pilot[p], tones->bins)]);
                }
            }
        }
        coherent +=
            packet->tools->kernels->real_dot(sums[0], sums[0], packet->antennas * PPDU_MAX_PILOTS);
    }
    return coherent * (float)streams / (energy * (float)(end - layout->first_data));
}

/* No header tells the part, but each has its pilots in other places or with other signs. */
static void find_part(struct cabc_wifi_packet *packet)
{
    struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t end = CABC_MIN(layout->first_data + PART_SYMBOLS, layout->symbols);
    unsigned best = 0;
    float most = 0;
    cabc_wifi_fft_symbols(packet, layout->first_data, end, 0);
    for (unsigned part = 0; part < (layout->mode.width == PPDU_40_MHZ ? 2U : 4U); part++) {
        cabc_ppdu_choose_part(layout, part);
        const float coherence = pilot_coherence(packet, end);
        best = coherence > most ? part : best;
        most = CABC_MAX(most, coherence);
    }
    cabc_ppdu_choose_part(layout, best);
    /* VHT-SIG-B was transformed before its pilots were known. */
    cabc_wifi_fft_symbols(packet, layout->first_ltf + layout->ltfs, layout->first_data, 0);
}

void cabc_wifi_train_mapped(struct cabc_wifi_packet *packet)
{
    if (packet->layout.mode.width != PPDU_20_MHZ) {
        find_part(packet);
    }
    estimate(packet, packet->layout.first_ltf);
}

void cabc_wifi_equalise_by_midambles(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const struct cabc_wifi_channel *channel = &packet->mapped;
    struct cabc_wifi_equaliser equaliser;
    struct cabc_pilot_response h;
    for (size_t i = layout->first_data; i < layout->symbols; i = cabc_wifi_next_block(layout, i)) {
        if (layout->symbol[i - 1].field == PPDU_LTF) {
            estimate(packet, i - layout->ltfs);
            cabc_wifi_equaliser_begin(&equaliser, packet, &channel->direct);
            cabc_wifi_pick_pilots(channel, &channel->direct, &h);
        }
        const float complex *spectra[2] = {NULL, NULL};
        for (size_t j = 0; j < cabc_wifi_block_symbols(layout); j++) {
            const struct cabc_projection pilots = cabc_wifi_match_pilots(packet, &h, i + j);
            packet->symbol[i + j].gain = cabc_direction(pilots.correlation);
            spectra[j] = cabc_wifi_spectra(packet, i + j);
        }
        cabc_wifi_equalise_block(&equaliser, i, spectra);
        cabc_wifi_soften_block(packet, i, equaliser.points);
    }
}

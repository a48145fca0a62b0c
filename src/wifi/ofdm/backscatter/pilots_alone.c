#include "wifi/ofdm/backscatter/pilots_alone.h"

#include "wifi/format/training.h"
#include "wifi/ofdm/backscatter/fit.h"
#include "wifi/ofdm/backscatter/observe.h"
#include "wifi/ofdm/symbols/equaliser.h"

enum {
    BINS = PPDU_LEGACY_BINS,
    /* In 20 MHz of any packet, the pilots are some of the subcarriers -21, -7, 7 and 21. */
    LOWEST_PILOT = -21,
    PILOT_SPACING = 14,
    /* With fewer bits on a subcarrier, even a packet that fails shows more than its pilots. */
    DENSE_BITS = 8,
};

static const unsigned PILOT_BINS[CABC_TONES] = {
    BINS + LOWEST_PILOT, BINS + LOWEST_PILOT + PILOT_SPACING, LOWEST_PILOT + 2 * PILOT_SPACING,
    LOWEST_PILOT + 3 * PILOT_SPACING};

/* From a bin of the FFT to a tone's amplitude. */
static const float AMPLITUDE = 1.0f / BINS;

/* A packet strong enough to be received over this one would leave more in its pilots. */
static const float HELD_MISFIT = 0.25f;

/* Enough to settle a tie, and too little to outvote other chips. */
static const float ODD_ONE_WEIGHT = 0.15f;

float cabc_wifi_dense_snr(struct cabc_wifi_packet *packet)
{
    const struct cabc_wifi_channel *channel = packet->data;
    if (channel->bins != BINS ||
        packet->layout.modulation.point_bits * packet->layout.mode.streams < DENSE_BITS) {
        return INFINITY;
    }
    struct cabc_wifi_equaliser equaliser;
    cabc_wifi_equaliser_begin(&equaliser, packet, &channel->direct);
    float bits = 0;
    for (size_t i = 0; i < channel->streams * BINS; i++) {
        bits += log2f(1 + CABC_MAX(equaliser.gain[i], 0) / channel->noise_power);
    }
    return exp2f(bits / (float)(channel->streams * channel->tones->used)) - 1;
}

static size_t tone_of(int pilot)
{
    return (unsigned)(pilot - LOWEST_PILOT) / PILOT_SPACING;
}

/* Writes the signs with which each stream sends a symbol's pilots. */
static void find_signs(const struct cabc_wifi_packet *packet, size_t symbol, size_t streams,
                       cabc_per_tone signs[PPDU_MAX_STREAMS])
{
    const struct cabc_tone_plan *tones = packet->layout.tones;
    const bool is_training = packet->layout.symbol[symbol].field == PPDU_LTF;
    float complex training[PPDU_MAX_STREAMS * BINS];
    if (is_training) {
        cabc_ppdu_known_symbol(&packet->layout, symbol, training, BINS);
    }
    for (size_t s = 0; s < streams; s++) {
        signs[s] = (cabc_per_tone){0};
        for (size_t p = 0; p < tones->pilots; p++) {
            signs[s][tone_of(tones->pilot[p])] =
                is_training ? crealf(training[s * BINS + cabc_bin_of(tones->pilot[p], BINS)])
                            : packet->symbol[symbol].pilots[s][p];
        }
    }
}

/* VHT-SIG-B negates the fourth stream, so its pilots take another path than all the rest. */
static bool is_odd_one(const struct cabc_ppdu_layout *layout, size_t symbol)
{
    return layout->symbol[symbol].field == PPDU_VHT_SIG_B && layout->space_time_streams == 4;
}

static void take_pilots(const struct cabc_wifi_packet *packet, size_t first,
                        struct cabc_rotating_pilots *pilots)
{
    for (size_t n = 0; n < pilots->symbols; n++) {
        cabc_per_tone signs[PPDU_MAX_STREAMS];
        const size_t symbol = first + n - is_odd_one(&packet->layout, first + n);
        find_signs(packet, symbol, 1, signs);
        for (size_t m = 0; m < packet->antennas; m++) {
            pilots->received[n * packet->antennas + m] = cabc_tones_pick(
                cabc_wifi_spectra(packet, symbol) + m * BINS, PILOT_BINS, AMPLITUDE * signs[0]);
        }
    }
}

/* Lists the patterns of the LTFs, and those of the data until they repeat. */
static void list_patterns(const struct cabc_wifi_packet *packet, size_t first,
                          struct cabc_rotating_pilots *pilots)
{
    pilots->training = pilots->streams > 1 ? packet->layout.ltfs : 0;
    for (size_t k = 0; k < CABC_MIN(pilots->symbols, ROTATION_MAX_PATTERNS); k++) {
        cabc_per_tone *signs = pilots->signs[k];
        find_signs(packet, first + k, pilots->streams, signs);
        for (size_t s = pilots->streams; s-- > 0;) {
            signs[s] *= signs[0];
        }
        const cabc_per_tone *start = pilots->signs[pilots->training];
        cabc_per_tone difference = {0};
        for (size_t s = 0; s < pilots->streams && k > pilots->training; s++) {
            difference += (signs[s] - start[s]) * (signs[s] - start[s]);
        }
        if (k > pilots->training &&
            difference[0] + difference[1] + difference[2] + difference[3] == 0) {
            return;
        }
        pilots->patterns = k + 1;
    }
}

/* Where the streams share their pilots, those show the sum of their channels. */
static void take_training(const struct cabc_wifi_channel *channel,
                          struct cabc_rotating_pilots *pilots)
{
    for (size_t s = 0; s < channel->streams; s++) {
        for (size_t m = 0; m < channel->antennas; m++) {
            const struct cabc_tones link =
                cabc_tones_pick(channel->direct.at + cabc_link_start(channel, s, m), PILOT_BINS,
                                pilots->signs[0][0]);
            cabc_tones_add(&link, AMPLITUDE, 1,
                           &pilots->direct.at[s % pilots->streams * channel->antennas + m]);
        }
    }
}

/* The power in which VHT-SIG-B's data differs from the first LTF, which takes the same paths. */
static float sig_b_difference(const struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const float complex *training = cabc_wifi_spectra(packet, layout->first_ltf);
    const float complex *sig_b = cabc_wifi_spectra(packet, layout->first_data - 1);
    unsigned bins[PPDU_MAX_BINS];
    const size_t count = cabc_tones_list_data(layout->tones, bins);
    float complex products[CABC_MAX_ANTENNAS * BINS];
    float complex squares = 0;
    float energy = 0;
    for (size_t i = 0; i < count * packet->antennas; i++) {
        const size_t at = i / count * BINS + bins[i % count];
        products[i] = sig_b[at] * conjf(training[at]);
        squares += products[i] * products[i];
        energy += cabc_power(sig_b[at]) + cabc_power(training[at]);
    }
    /* Both are BPSK, so the squares show the carrier's phase. */
    const float complex back = conjf(csqrtf(cabc_direction(squares)));
    for (size_t i = 0; i < count * packet->antennas; i++) {
        energy -= 2 * fabsf(crealf(products[i] * back));
    }
    return AMPLITUDE * AMPLITUDE * energy / (float)(count * packet->antennas);
}

/* Without the odd symbol's chip, a header and its inverse can look alike. So it is given the first
 * LTF's pilots, with the tag's part negated if the two symbols differ by more than most do. */
static void replace_odd_one(const struct cabc_wifi_packet *packet,
                            struct cabc_rotating_pilots *pilots)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t antennas = packet->antennas;
    const struct cabc_tones *direct = pilots->direct.at;
    struct cabc_tones *odd = pilots->received + layout->ltfs * antennas;
    float usual = 0;
    for (size_t n = 0; n < pilots->symbols; n++) {
        const struct cabc_tones *received = pilots->received + n * antennas;
        usual += cabc_tones_energy(received, antennas) + cabc_tones_energy(direct, antennas) -
                 2 * cabc_magnitude(cabc_tones_dot(received, direct, antennas));
    }
    usual *= 2 / (float)(pilots->symbols * antennas * layout->tones->pilots);
    const float sign = sig_b_difference(packet) > usual ? -1 : 1;

    const float complex phase = cabc_direction(cabc_tones_dot(odd, direct, antennas));
    const float complex back =
        conjf(cabc_direction(cabc_tones_dot(pilots->received, direct, antennas)));
    cabc_tones_scale(pilots->received, sign * back, antennas, odd);
    cabc_tones_add(direct, 1 - sign, antennas, odd);
    cabc_tones_scale(odd, phase, antennas, odd);
}

bool cabc_wifi_observe_pilots(struct cabc_wifi_packet *packet, struct cabc_rotation_memory *memory,
                              struct cabc_tag_receiver *reader)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t first =
        layout->mode.format == PPDU_LEGACY ? layout->first_data : layout->first_ltf;
    struct cabc_rotating_pilots pilots = {
        .antennas = packet->antennas,
        .streams = layout->shared_pilots ? 1 : layout->space_time_streams,
        .symbols = layout->symbols - first,
        .noise_power = packet->data->noise_power * AMPLITUDE * AMPLITUDE,
        .received = packet->buffers->pilots,
    };
    take_pilots(packet, first, &pilots);
    list_patterns(packet, first, &pilots);
    take_training(packet->data, &pilots);
    cabc_undo_rotation(&pilots, memory);
    if (is_odd_one(layout, layout->first_data - 1)) {
        replace_odd_one(packet, &pilots);
    }

    struct cabc_tone_observer observer;
    struct cabc_observation *observation = cabc_tag_receiver_observe(reader, 1);
    cabc_wifi_observe_headers(packet, observation);
    cabc_observation_change_paths(observation, 1);
    cabc_tone_observer_begin(&observer, pilots.direct.at, observation);
    for (size_t n = 0, k = 0; n < pilots.symbols; n++) {
        cabc_observe_tones(&observer, cabc_wifi_window_start(packet, first + n), BINS,
                           pilots.received + n * packet->antennas,
                           is_odd_one(layout, first + n) ? ODD_ONE_WEIGHT : pilots.weight[k]);
        k = k + 1 < pilots.patterns ? k + 1 : pilots.training;
    }
    return observer.most_misfit < HELD_MISFIT;
}

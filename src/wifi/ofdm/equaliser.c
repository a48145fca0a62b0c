#include "wifi/ofdm/equaliser.h"

#include "base/numeric.h"
#include "wifi/ofdm/pilots.h"

/* Soft bits are two steps per unit of log likelihood, but a typical one stays in this range: above,
 * they would all saturate and hide interference, and below, fades would round to nothing. */
static const float STEPS_PER_NAT = 2;
static const float LEAST_TYPICAL = 8;
static const float MOST_TYPICAL = 20;

/* In a fade, the error of the channel's estimate counts for more than the noise. */
static const float FADE_TRUST = 0.1f;

struct cabc_soft_scale cabc_wifi_soft_scale(const struct cabc_wifi_packet *packet,
                                            const struct cabc_response *h,
                                            enum cabc_source_alphabet alphabet)
{
    const float mean_gain = cabc_response_energy(cabc_wifi_space(packet), h->at) /
                                (float)cabc_wifi_subcarriers(cabc_wifi_data_part(packet)) +
                            CABC_TINY;
    const float llr = 4 * mean_gain / (cabc_wifi_mean_square(alphabet) * packet->noise_power);
    const float typical = CABC_CLAMP(STEPS_PER_NAT * llr, LEAST_TYPICAL, MOST_TYPICAL);
    return (struct cabc_soft_scale){typical / mean_gain,
                                    FADE_TRUST * STEPS_PER_NAT * llr / typical};
}

void cabc_wifi_soften(const struct cabc_wifi_tools *tools, unsigned rate,
                      const struct cabc_equalised *symbol, int8_t *soft)
{
    _Alignas(64) int8_t planes[WIFI_SOFT_ERASED + 1];
    planes[WIFI_SOFT_ERASED] = 0;
    tools->symbol_kernels->demap(symbol->values, symbol->rotation, symbol->gain,
                                 symbol->scale.factor, symbol->scale.lift,
                                 cabc_wifi_rates[rate].alphabet, planes);
    tools->symbol_kernels->deinterleave(&tools->coding.layout[rate], planes, soft);
}

void cabc_wifi_soften_data(struct cabc_wifi_packet *packet, size_t symbol,
                           const struct cabc_equalised *equalised)
{
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    const size_t index = symbol - cabc_wifi_first_data_symbol(mode);
    cabc_wifi_soften(&packet->tools, mode->rate, equalised,
                     packet->soft + 2 * index * cabc_wifi_rates[mode->rate].data_bits);
    if (index < CABC_COUNT_OF(packet->shown)) {
        packet->tools.kernels->scale(equalised->values, equalised->rotation, WIFI_BINS,
                                     packet->shown[index].bin);
    }
}

void cabc_wifi_weigh(const struct cabc_wifi_packet *packet, const struct cabc_response *h,
                     struct cabc_wifi_weights *weights)
{
    packet->tools.symbol_kernels->weigh(h->at, packet->antennas, weights->weight.at, weights->gain);
}

void cabc_wifi_equalise_symbol(struct cabc_wifi_packet *packet, size_t symbol,
                               const struct cabc_spectrum *y,
                               const struct cabc_wifi_weights *weights,
                               struct cabc_soft_scale scale)
{
    struct cabc_spectrum values;
    packet->tools.symbol_kernels->combine(y, weights->weight.at, packet->antennas, values.bin);
    const float power = cabc_power(packet->gain[symbol]) + CABC_TINY;
    const struct cabc_equalised equalised = {
        .values = values.bin,
        .rotation = conjf(packet->gain[symbol]) * (1 / power),
        .gain = weights->gain,
        .scale = {scale.factor * power, scale.lift},
    };
    cabc_wifi_soften_data(packet, symbol, &equalised);
}

void cabc_wifi_equalise(struct cabc_wifi_packet *packet, const struct cabc_spectrum *spectra,
                        const struct cabc_response *h, const float *trust)
{
    struct cabc_wifi_weights weights;
    cabc_wifi_weigh(packet, h, &weights);
    for (size_t bin = 0; bin < WIFI_BINS && trust != NULL; bin++) {
        weights.gain[bin] *= trust[bin];
    }
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    const struct cabc_soft_scale scale =
        cabc_wifi_soft_scale(packet, h, cabc_wifi_rates[mode->rate].alphabet);
    for (size_t symbol = cabc_wifi_first_data_symbol(mode); symbol < packet->symbols; symbol++) {
        cabc_wifi_equalise_symbol(packet, symbol, spectra + symbol * packet->antennas, &weights,
                                  scale);
    }
}

void cabc_wifi_equalise_by_pilots(struct cabc_wifi_packet *packet)
{
    const struct cabc_response *h = &packet->channel[cabc_wifi_data_part(packet)].direct;
    const size_t first = cabc_wifi_first_data_symbol(&packet->contents.mode);
    const float power = cabc_wifi_pilots_power(packet, h->at) + CABC_TINY;
    for (size_t symbol = first; symbol < packet->symbols; symbol++) {
        packet->gain[symbol] = cabc_wifi_pilots_sum(packet, symbol, h) * (1 / power);
    }
    cabc_gain_track(&packet->tools.gain_tracker, packet->noise_power / power,
                    packet->symbols - first, packet->gain + first);
    cabc_wifi_equalise(packet, packet->spectra, h, NULL);
}

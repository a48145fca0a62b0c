#include "wifi/ofdm/fit.h"

#include "base/numeric.h"

/* A symbol's error is a sum over some 50 subcarriers, so noise alone never doubles it. */
static const float OUTLIER_RATIO = 2;

void cabc_wifi_fit_init(struct cabc_wifi_fit *fit, size_t antennas, struct cabc_arena *arena)
{
    fit->symbol = cabc_arena_alloc(arena, WIFI_MAX_SYMBOLS, sizeof *fit->symbol);
    fit->sent = cabc_arena_alloc(arena, WIFI_MAX_SYMBOLS, sizeof *fit->sent);
    fit->residual = cabc_arena_alloc(arena, WIFI_MAX_SYMBOLS * antennas, sizeof *fit->residual);
}

/* Averages the symbols' channels, each turned back to the phase of the training. */
static void fit_mean(struct cabc_wifi_fit *fit, const struct cabc_wifi_packet *packet,
                     enum cabc_wifi_part part, size_t first, size_t end)
{
    const struct cabc_wifi_tools *tools = &packet->tools;
    const struct cabc_space space = cabc_wifi_space(packet);
    struct cabc_response *mean = &fit->mean[part];
    struct cabc_spectrum power = {0};
    cabc_response_clear(space, mean->at);
    for (size_t symbol = first; symbol < end; symbol++) {
        const struct cabc_spectrum *y = cabc_wifi_spectra(packet, symbol);
        struct cabc_spectrum *sent = &fit->sent[symbol];
        cabc_wifi_encode_symbol(&tools->coding, &packet->contents, symbol, sent);
        const struct cabc_projection projection = tools->symbol_kernels->project(
            y, packet->channel[part].direct.at, sent, space.antennas);
        const float complex rotation = conjf(cabc_direction(projection.correlation));
        for (size_t m = 0; m < space.antennas; m++) {
            space.kernels->add_product(y[m].bin, sent->bin, rotation, WIFI_BINS, mean->at[m].bin);
        }
        space.kernels->add_product(sent->bin, sent->bin, 1, WIFI_BINS, power.bin);
    }
    for (size_t bin = 0; bin < WIFI_BINS; bin++) {
        power.bin[bin] = 1 / (crealf(power.bin[bin]) + CABC_TINY);
    }
    for (size_t m = 0; m < space.antennas; m++) {
        space.kernels->multiply(mean->at[m].bin, power.bin, WIFI_BINS, mean->at[m].bin);
    }
    cabc_response_smooth(space, &tools->smoother[part], packet->noise_power / (float)(end - first),
                         mean->at);
}

static void fit_symbols(struct cabc_wifi_fit *fit, const struct cabc_wifi_packet *packet,
                        enum cabc_wifi_part part, size_t first, size_t end)
{
    const struct cabc_symbol_kernels *kernels = packet->tools.symbol_kernels;
    const struct cabc_spectrum *mean = fit->mean[part].at;
    for (size_t symbol = first; symbol < end; symbol++) {
        const struct cabc_projection projection = kernels->project(
            cabc_wifi_spectra(packet, symbol), mean, &fit->sent[symbol], packet->antennas);
        fit->symbol[symbol].rotation = conjf(cabc_direction(projection.correlation));
        fit->symbol[symbol].gain =
            cabc_magnitude(projection.correlation) / (projection.energy + CABC_TINY);
    }
    memset(fit->bin_error, 0, sizeof fit->bin_error);
    for (size_t symbol = first; symbol < end; symbol++) {
        struct cabc_fitted_symbol *at = &fit->symbol[symbol];
        at->error = kernels->residual(cabc_wifi_spectra(packet, symbol), at->rotation, at->gain,
                                      mean, &fit->sent[symbol], packet->antennas,
                                      fit->residual + symbol * packet->antennas, fit->bin_error);
    }
}

/* The mean error of the symbols that are no outliers. */
static float typical_error(const struct cabc_fitted_symbol *symbols, size_t first, size_t end)
{
    float typical = INFINITY;
    for (size_t round = 0; round < 3; round++) {
        const float limit = OUTLIER_RATIO * typical;
        float sum = 0;
        float count = 0;
        for (size_t symbol = first; symbol < end; symbol++) {
            sum += symbols[symbol].error <= limit ? symbols[symbol].error : 0;
            count += symbols[symbol].error <= limit;
        }
        typical = sum / CABC_MAX(count, 1);
    }
    return typical + CABC_TINY;
}

static void weigh_symbols(struct cabc_wifi_fit *fit, const struct cabc_wifi_packet *packet)
{
    const float typical = typical_error(fit->symbol, fit->first, packet->symbols);
    for (size_t symbol = WIFI_LTF_SYMBOL; symbol < packet->symbols; symbol++) {
        struct cabc_fitted_symbol *at = &fit->symbol[symbol];
        at->trust = 1;
        if (!(at->error <= OUTLIER_RATIO * typical)) {
            struct cabc_spectrum *residual = fit->residual + symbol * packet->antennas;
            at->trust = OUTLIER_RATIO * typical / at->error;
            cabc_response_scale(cabc_wifi_space(packet), residual, at->trust, residual);
        }
    }
    const size_t freedom =
        packet->antennas * cabc_wifi_subcarriers(cabc_wifi_data_part(packet)) - 1;
    fit->noise_power = CABC_MAX(typical / (float)freedom, WIFI_LEAST_NOISE);
}

void cabc_wifi_fit(struct cabc_wifi_fit *fit, const struct cabc_wifi_packet *packet)
{
    const enum cabc_wifi_part part = cabc_wifi_data_part(packet);
    fit->first = part == WIFI_HT_PART ? WIFI_HT_STF_SYMBOL : WIFI_LTF_SYMBOL;
    if (part == WIFI_HT_PART) {
        fit_mean(fit, packet, WIFI_LEGACY_PART, WIFI_LTF_SYMBOL, fit->first);
        fit_symbols(fit, packet, WIFI_LEGACY_PART, WIFI_LTF_SYMBOL, fit->first);
    }
    fit_mean(fit, packet, part, fit->first, packet->symbols);
    fit_symbols(fit, packet, part, fit->first, packet->symbols);
    weigh_symbols(fit, packet);
    fit->energy = cabc_response_energy(cabc_wifi_space(packet), fit->mean[part].at) + CABC_TINY;
}

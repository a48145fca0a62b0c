#include "wifi/ofdm/tag_trace.h"

#include "base/numeric.h"
#include "wifi/ofdm/transform.h"

enum {
    SYMBOL_SLICES = WIFI_SYMBOL / TRACE_SLICE,
    PROBED_SYMBOLS = 16, /* at most, to find which samples of a symbol can be predicted */
};

/* Over that many symbols, noise alone seldom doubles a sample's mean error. */
static const float DISTURBED_RATIO = 2;

/* One period of a symbol in time, with room to continue it on both sides. */
struct period {
    _Alignas(64) float complex sample[WIFI_PREFIX + WIFI_BINS + WIFI_PREFIX];
};

/* The trace covers each symbol from its start, which is this far ahead of the FFT's window. */
static size_t lead_of(const struct cabc_wifi_packet *packet, size_t symbol)
{
    return cabc_wifi_prefix(&packet->contents.mode, symbol) - (size_t)packet->sync.backoff;
}

/* What was sent, late by as much as the sample clock has drifted. */
static const struct cabc_spectrum *as_sampled(const struct cabc_wifi_packet *packet,
                                              const struct cabc_wifi_fit *fit, size_t symbol,
                                              struct cabc_spectrum *scratch)
{
    if (symbol < cabc_wifi_first_data_symbol(&packet->contents.mode)) {
        return &fit->sent[symbol];
    }
    packet->tools.kernels->multiply(fit->sent[symbol].bin, packet->lag[symbol].bin, WIFI_BINS,
                                    scratch->bin);
    return scratch;
}

/* Returns the samples that `sent` gives through `h`, from `lead` ahead of the window. */
static const float complex *synthesise(const struct cabc_wifi_tools *tools,
                                       const struct cabc_spectrum *h,
                                       const struct cabc_spectrum *sent, size_t lead,
                                       struct period *period)
{
    struct cabc_spectrum product;
    float complex *window = period->sample + WIFI_PREFIX;
    tools->kernels->multiply(h->bin, sent->bin, WIFI_BINS, product.bin);
    cabc_fft_inverse(tools->fft, product.bin, window);
    memcpy(window - WIFI_PREFIX, window + WIFI_BINS - WIFI_PREFIX, WIFI_PREFIX * sizeof *window);
    memcpy(window + WIFI_BINS, window, WIFI_PREFIX / 2 * sizeof *window);
    return window - lead;
}

/* On the scale of synthesise, whose inverse transform does not divide. */
static void receive(const struct cabc_wifi_packet *packet, const struct cabc_wifi_fit *fit,
                    size_t symbol, size_t antenna, float complex *out)
{
    const size_t count = WIFI_BINS + cabc_wifi_prefix(&packet->contents.mode, symbol);
    cabc_wifi_corrected_samples(packet, symbol, antenna, lead_of(packet, symbol), count,
                                WIFI_BINS * fit->symbol[symbol].rotation, out);
}

/* The mean squared error at each sample of some data symbols, spread over the packet. */
static void probe_errors(const struct cabc_wifi_packet *packet, const struct cabc_wifi_fit *fit,
                         size_t count, float complex errors[WIFI_SYMBOL])
{
    const struct cabc_kernels *kernels = packet->tools.kernels;
    const size_t first = cabc_wifi_first_data_symbol(&packet->contents.mode);
    const size_t symbols = packet->symbols - first;
    const size_t wanted = CABC_CLAMP(symbols / 4, PROBED_SYMBOLS / 2, PROBED_SYMBOLS);
    const size_t probes = CABC_MIN(symbols, (wanted - 1) / packet->antennas + 1);
    for (size_t probe = 0; probe < probes; probe++) {
        const size_t symbol = first + probe * symbols / probes;
        struct cabc_spectrum scratch;
        const struct cabc_spectrum *sent = as_sampled(packet, fit, symbol, &scratch);
        for (size_t m = 0; m < packet->antennas; m++) {
            struct period period;
            float complex left[WIFI_SYMBOL];
            const struct cabc_spectrum *mean = &fit->mean[cabc_wifi_data_part(packet)].at[m];
            receive(packet, fit, symbol, m, left);
            kernels->add_scaled(
                synthesise(&packet->tools, mean, sent, lead_of(packet, symbol), &period),
                -fit->symbol[symbol].gain, count, left);
            kernels->add_product(left, left, fit->symbol[symbol].trust / (float)probes, count,
                                 errors);
        }
    }
}

/* Weights per sample, each given twice, for the long symbols and for the data symbols. */
struct weights {
    float training[2 * WIFI_SYMBOL];
    float data[2 * WIFI_SYMBOL];
};

/* Near its ends a symbol is mixed with its neighbours, by the channel and by a window that only
 * the transmitter knows. Those samples are weighed down by the error that they show. */
static void weigh_samples(const struct cabc_wifi_packet *packet, const struct cabc_wifi_fit *fit,
                          float level, struct weights *weights)
{
    const size_t count = WIFI_BINS + cabc_wifi_prefix(&packet->contents.mode, packet->symbols);
    float complex errors[WIFI_SYMBOL] = {0};
    probe_errors(packet, fit, count, errors);
    const size_t middle = WIFI_BINS - WIFI_PREFIX;
    /* Where the tag is in its other state, the error is twice its path, and wanted. */
    const float clean = crealf(packet->tools.kernels->sum(errors + WIFI_PREFIX, middle)) / middle +
                        3 * level * fit->energy;
    for (size_t i = 0; i < count; i++) {
        const float error = crealf(errors[i]);
        const float weight = error > DISTURBED_RATIO * clean ? clean / error : 1;
        weights->data[2 * i] = weight;
        weights->data[2 * i + 1] = weight;
    }
    const size_t half = WIFI_SYMBOL / 2;
    memcpy(weights->training, weights->data, 2 * half * sizeof(float));
    memcpy(weights->training + 2 * half, weights->data + 2 * (count - half),
           2 * half * sizeof(float));
}

/* Returns the number of slices. */
static size_t slice_symbol(const struct cabc_wifi_packet *packet, const struct cabc_wifi_fit *fit,
                           size_t symbol, const struct cabc_response *shape,
                           const struct weights *weights, struct cabc_slice *slices)
{
    static const float complex nothing[WIFI_SYMBOL];
    const struct cabc_wifi_tools *tools = &packet->tools;
    const struct cabc_response *mean = &fit->mean[cabc_wifi_part_of(fit, packet, symbol)];
    const size_t count = WIFI_BINS + cabc_wifi_prefix(&packet->contents.mode, symbol);
    const size_t lead = lead_of(packet, symbol);
    struct cabc_spectrum scratch;
    const struct cabc_spectrum *sent = as_sampled(packet, fit, symbol, &scratch);
    memset(slices, 0, SYMBOL_SLICES * sizeof *slices);
    for (size_t m = 0; m < packet->antennas; m++) {
        _Alignas(64) float complex received[WIFI_SYMBOL];
        struct period direct;
        struct period shaped;
        receive(packet, fit, symbol, m, received);
        const struct cabc_replica replica = {
            .count = count,
            .received = received,
            .direct = synthesise(tools, &mean->at[m], sent, lead, &direct),
            .shape =
                shape != NULL ? synthesise(tools, &shape->at[m], sent, lead, &shaped) : nothing,
            .weight = count == WIFI_SYMBOL ? weights->training : weights->data,
            .gain = fit->symbol[symbol].gain,
        };
        tools->symbol_kernels->slice(&replica, slices);
    }
    return count / TRACE_SLICE;
}

static cabc_axes deviation_of(const struct cabc_fitted_symbol *symbol)
{
    return (cabc_axes){symbol->gain - 1, symbol->phase_rad};
}

/* The legacy part of an HT packet has a reference of its own. This moves it to about the level of
 * what follows, for the sake of a chip that spans both. */
static cabc_axes junction_step(const struct cabc_wifi_fit *fit)
{
    const size_t span = 3;
    cabc_axes step = {0};
    for (size_t i = 0; i < span && fit->first > WIFI_LTF_SYMBOL; i++) {
        step += deviation_of(&fit->symbol[fit->first + i]) -
                deviation_of(&fit->symbol[fit->first - 1 - i]);
    }
    return step / (float)span;
}

struct cabc_trace cabc_wifi_trace(const struct cabc_wifi_packet *packet,
                                  const struct cabc_wifi_fit *fit,
                                  const struct cabc_response *shape, float level,
                                  struct cabc_slice *totals)
{
    const bool has_legacy_part = fit->first > WIFI_LTF_SYMBOL;
    struct cabc_response legacy_shape;
    if (shape != NULL && has_legacy_part) {
        const struct cabc_space space = cabc_wifi_space(packet);
        const struct cabc_spectrum *legacy = fit->mean[WIFI_LEGACY_PART].at;
        cabc_response_transfer(space, shape->at, fit->mean[WIFI_HT_PART].at, legacy,
                               legacy_shape.at);
        cabc_response_split(space, legacy, legacy_shape.at);
    }
    struct weights weights;
    weigh_samples(packet, fit, level, &weights);
    const cabc_axes step = junction_step(fit);

    struct cabc_slice total = {0};
    size_t count = 0;
    totals[0] = total;
    for (size_t symbol = WIFI_LTF_SYMBOL; symbol < packet->symbols; symbol++) {
        const bool early = symbol < fit->first;
        struct cabc_slice slices[SYMBOL_SLICES];
        const size_t added = slice_symbol(
            packet, fit, symbol, early && shape != NULL ? &legacy_shape : shape, &weights, slices);
        const cabc_axes deviation = deviation_of(&fit->symbol[symbol]) + step * (float)early;
        const float trust = fit->symbol[symbol].trust;
        for (size_t i = 0; i < added; i++) {
            total.sum += trust * (slices[i].sum + deviation * slices[i].energy);
            total.energy += trust * slices[i].energy;
            totals[++count] = total;
        }
    }
    return (struct cabc_trace){
        .totals = totals,
        .slices = count,
        .first_sample = WIFI_LTF_SYMBOL * WIFI_SYMBOL,
        .chip_samples = WIFI_SYMBOL,
        .break_chip = has_legacy_part ? fit->first : 0,
    };
}

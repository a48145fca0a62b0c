#include "wifi/ofdm/second_pass.h"

#include "base/numeric.h"
#include "wifi/ofdm/equaliser.h"

/* A tag this far under the noise is not worth cancelling. */
static const float HARMLESS_TAG = 0.05f;

/* Takes the tag's path times (its state - the mean state) out of a window that holds an edge. */
static void cancel_edge(const struct cabc_wifi_packet *packet, size_t symbol,
                        const struct cabc_spectrum *reflected, struct cabc_window_chips chips,
                        struct cabc_spectrum *y)
{
    const struct cabc_wifi_tools *tools = &packet->tools;
    const float complex *lag = packet->lag[symbol].bin;
    struct cabc_spectrum spectrum;
    _Alignas(64) float complex samples[WIFI_BINS];
    tools->kernels->multiply(reflected->bin, lag, WIFI_BINS, spectrum.bin);
    cabc_fft_inverse(tools->fft, spectrum.bin, samples);
    for (size_t i = 0; i < WIFI_BINS; i++) {
        const float share_before = CABC_CLAMP(chips.samples_before - (float)i, 0, 1);
        samples[i] *= chips.after + share_before * (chips.before - chips.after) - chips.mean;
    }
    cabc_fft_forward(tools->fft, samples, spectrum.bin);
    tools->kernels->add_product(spectrum.bin, lag, -1.0f / WIFI_BINS, WIFI_BINS, y->bin);
}

/* Writes the data symbols without the tag, but for its effect on their common gain. */
static void cancel_tag(const struct cabc_wifi_packet *packet, const struct cabc_wifi_fit *fit,
                       const struct cabc_wifi_tag_reader *tag, struct cabc_spectrum *cleaned)
{
    const struct cabc_space space = cabc_wifi_space(packet);
    const enum cabc_wifi_part part = cabc_wifi_data_part(packet);
    struct cabc_response h_tag;
    struct cabc_tag_path path;
    cabc_response_copy(space, tag->h_tag.at, h_tag.at);
    cabc_response_smooth(space, &packet->tools.smoother[part], 1 / tag->precision, h_tag.at);
    cabc_path_of_response(&tag->finder, &h_tag, &path);

    for (size_t symbol = cabc_wifi_first_data_symbol(&packet->contents.mode);
         symbol < packet->symbols; symbol++) {
        const struct cabc_window_chips chips = cabc_wifi_window_chips(tag, symbol);
        const float complex phase = conjf(fit->symbol[symbol].rotation);
        const bool has_edge =
            fabsf(chips.before - chips.after) > 1 && chips.samples_before < WIFI_BINS;
        for (size_t m = 0; m < space.antennas; m++) {
            struct cabc_spectrum *y = &cleaned[symbol * space.antennas + m];
            struct cabc_spectrum reflected;
            *y = cabc_wifi_spectra(packet, symbol)[m];
            space.kernels->multiply(path.shape.at[m].bin, fit->sent[symbol].bin, WIFI_BINS,
                                    reflected.bin);
            space.kernels->add_scaled(reflected.bin, -phase * (chips.mean - tag->mean_chip),
                                      WIFI_BINS, y->bin);
            if (has_edge) {
                const float complex direct_phase =
                    phase * cabc_direction(1 + conjf(path.common) * chips.mean);
                space.kernels->mix(h_tag.at[m].bin, 0, fit->sent[symbol].bin, direct_phase,
                                   WIFI_BINS, reflected.bin);
                cancel_edge(packet, symbol, &reflected, chips, y);
            }
        }
    }
}

/* Weighs down the subcarriers whose errors stand out: those under a spur, or next to DC. */
static void trust_subcarriers(const struct cabc_wifi_packet *packet,
                              const struct cabc_wifi_fit *fit, float trust[WIFI_BINS])
{
    const size_t values = (packet->symbols - fit->first) * packet->antennas;
    const float usual = fit->noise_power * (float)values;
    const float limit = usual * (1 + 3 / sqrtf((float)values));
    for (size_t bin = 0; bin < WIFI_BINS; bin++) {
        const float error = fit->bin_error[2 * bin] + fit->bin_error[2 * bin + 1];
        trust[bin] = error > limit ? usual * limit / (error * error) : 1;
    }
}

void cabc_wifi_equalise_again(struct cabc_wifi_packet *packet, struct cabc_wifi_fit *fit,
                              const struct cabc_wifi_tag_reader *tag)
{
    const enum cabc_wifi_part part = cabc_wifi_data_part(packet);
    const size_t first = cabc_wifi_first_data_symbol(&packet->contents.mode);
    for (size_t symbol = first; symbol < packet->symbols; symbol++) {
        packet->gain[symbol] = fit->symbol[symbol].gain * conjf(fit->symbol[symbol].rotation);
    }
    cabc_gain_track(&packet->tools.gain_tracker, tag->noise_power / fit->energy,
                    packet->symbols - first, packet->gain + first);

    const float power = fit->energy / (float)(packet->antennas * cabc_wifi_subcarriers(part));
    if (tag->seen && tag->level * power > HARMLESS_TAG * tag->noise_power) {
        cancel_tag(packet, fit, tag, fit->residual);
        cabc_wifi_equalise(packet, fit->residual, &fit->mean[part], NULL);
    } else {
        float trust[WIFI_BINS];
        trust_subcarriers(packet, fit, trust);
        cabc_wifi_equalise(packet, packet->spectra, &fit->mean[part], trust);
    }
}

#include "wifi/ofdm/second_pass.h"

#include "base/numeric.h"
#include "wifi/ofdm/equaliser.h"

/* A tag this far under the noise is not worth cancelling. */
static const float HARMLESS_TAG = 0.05f;

static float state_in_window(const struct cabc_wifi_packet *packet,
                             const struct cabc_tag_receiver *tags, size_t symbol)
{
    float state = 0;
    cabc_expected_states(tags, 0, (double)cabc_wifi_window(packet, symbol), WIFI_BINS, 1, &state);
    return state;
}

void cabc_wifi_fit_tag(struct cabc_fitted_tag *tag, const struct cabc_wifi_packet *packet,
                       const struct cabc_wifi_fit *fit, const struct cabc_ofdm_observer *observer,
                       const struct cabc_tag_receiver *tags)
{
    const struct cabc_space space = cabc_wifi_space(packet);
    const enum cabc_wifi_part part = cabc_wifi_data_part(packet);
    const float values = (float)(packet->antennas * cabc_wifi_subcarriers(part));
    const float power = tag->seen ? cabc_tag_level(tags, 0) * fit->energy / values : 0;
    tag->noise_power = fit->noise_power;
    tag->matters = power > HARMLESS_TAG * CABC_MIN(fit->noise_power, packet->noise_power);
    if (!tag->matters) {
        return;
    }
    const float count = (float)(packet->symbols - fit->first);
    struct cabc_response shape;
    float sum = 0;
    float squares = 0;
    cabc_response_clear(space, shape.at);
    for (size_t symbol = fit->first; symbol < packet->symbols; symbol++) {
        const float state = state_in_window(packet, tags, symbol);
        cabc_response_add(space, fit->residual + symbol * space.antennas, state, shape.at);
        sum += state * fit->symbol[symbol].trust;
        squares += state * state * fit->symbol[symbol].trust;
    }
    /* The mean channel holds the states' own mean, so the residuals lack it. */
    const float variation = CABC_MAX(squares - sum * sum / count, 1);
    tag->mean_state = sum / count;
    cabc_wifi_tag_response(observer, packet, tags, 0, &tag->h_tag);
    const float complex common = cabc_response_split(space, fit->mean[part].at, tag->h_tag.at);
    cabc_response_scale(space, shape.at, 1 / variation, tag->h_tag.at);

    /* The fit counted the tag's shape as noise. Edges inside the window can leave as much again as
     * the tag's whole power behind, so within that range the training's figure is the better one.
     */
    const float explained = cabc_response_energy(space, tag->h_tag.at) * variation / count / values;
    const float most = CABC_MAX(fit->noise_power - explained, WIFI_LEAST_NOISE);
    tag->noise_power = CABC_CLAMP(packet->noise_power, most - power, most);
    cabc_response_add(space, fit->mean[part].at, common, tag->h_tag.at);
    cabc_response_smooth(space, &packet->tools.smoother[part], tag->noise_power / variation,
                         tag->h_tag.at);
}

/* Takes the tag's path times (its state - the mean state) out of a window that holds an edge. */
static void cancel_edge(const struct cabc_wifi_packet *packet, size_t symbol,
                        const struct cabc_spectrum *reflected, const float states[WIFI_BINS],
                        float mean_state, struct cabc_spectrum *y)
{
    const struct cabc_wifi_tools *tools = &packet->tools;
    const float complex *lag = packet->lag[symbol].bin;
    struct cabc_spectrum spectrum;
    _Alignas(64) float complex samples[WIFI_BINS];
    tools->kernels->multiply(reflected->bin, lag, WIFI_BINS, spectrum.bin);
    cabc_fft_inverse(tools->fft, spectrum.bin, samples);
    for (size_t i = 0; i < WIFI_BINS; i++) {
        samples[i] *= states[i] - mean_state;
    }
    cabc_fft_forward(tools->fft, samples, spectrum.bin);
    tools->kernels->add_product(spectrum.bin, lag, -1.0f / WIFI_BINS, WIFI_BINS, y->bin);
}

/* Writes the data symbols without the tag, but for its effect on their common gain. */
static void cancel_tag(const struct cabc_wifi_packet *packet, const struct cabc_wifi_fit *fit,
                       const struct cabc_fitted_tag *tag, const struct cabc_tag_receiver *tags,
                       struct cabc_spectrum *cleaned)
{
    const struct cabc_space space = cabc_wifi_space(packet);
    struct cabc_response shape;
    cabc_response_copy(space, tag->h_tag.at, shape.at);
    const float complex common =
        cabc_response_split(space, fit->mean[cabc_wifi_data_part(packet)].at, shape.at);

    for (size_t symbol = cabc_wifi_first_data_symbol(&packet->contents.mode);
         symbol < packet->symbols; symbol++) {
        float states[WIFI_BINS];
        cabc_expected_states(tags, 0, (double)cabc_wifi_window(packet, symbol), 1, WIFI_BINS,
                             states);
        const float state = state_in_window(packet, tags, symbol);
        const float complex phase = conjf(fit->symbol[symbol].rotation);
        for (size_t m = 0; m < space.antennas; m++) {
            struct cabc_spectrum *y = &cleaned[symbol * space.antennas + m];
            struct cabc_spectrum reflected;
            *y = cabc_wifi_spectra(packet, symbol)[m];
            space.kernels->multiply(shape.at[m].bin, fit->sent[symbol].bin, WIFI_BINS,
                                    reflected.bin);
            space.kernels->add_scaled(reflected.bin, -phase * (state - tag->mean_state), WIFI_BINS,
                                      y->bin);
            if (fabsf(states[0] - states[WIFI_BINS - 1]) > 1) {
                const float complex direct_phase =
                    phase * cabc_direction(1 + conjf(common) * state);
                space.kernels->mix(tag->h_tag.at[m].bin, 0, fit->sent[symbol].bin, direct_phase,
                                   WIFI_BINS, reflected.bin);
                cancel_edge(packet, symbol, &reflected, states, state, y);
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
                              const struct cabc_fitted_tag *tag,
                              const struct cabc_tag_receiver *tags)
{
    const enum cabc_wifi_part part = cabc_wifi_data_part(packet);
    const size_t first = cabc_wifi_first_data_symbol(&packet->contents.mode);
    for (size_t symbol = first; symbol < packet->symbols; symbol++) {
        packet->gain[symbol] = fit->symbol[symbol].gain * conjf(fit->symbol[symbol].rotation);
    }
    cabc_gain_track(&packet->tools.gain_tracker, tag->noise_power / fit->energy,
                    packet->symbols - first, packet->gain + first);

    if (tag->matters) {
        cancel_tag(packet, fit, tag, tags, fit->residual);
        cabc_wifi_equalise(packet, fit->residual, &fit->mean[part], NULL);
    } else {
        float trust[WIFI_BINS];
        trust_subcarriers(packet, fit, trust);
        cabc_wifi_equalise(packet, packet->spectra, &fit->mean[part], trust);
    }
}

#include "wifi/ofdm/backscatter/cut_symbol.h"

#include "wifi/ofdm/symbols/pilots.h"

/* Of a flip between two samples. It is more than one in a chip, so that an edge can move. */
static const float FLIP_CHANCE = 0.02f;

/* The residual's samples are not independent, so each counts for this share, and none is sure. */
static const float SAMPLE_TRUST = 0.7f;
static const float SUREST_SAMPLE = 0.98f;

/* Four pilots often show this many times the true error. */
static const float PILOT_SCATTER = 1.5f;

/* Writes the power that the decisions' errors have behind `h`, as a mean over the antennas. */
static void doubt_behind(const struct cabc_wifi_channel *channel, const struct cabc_response *h,
                         const struct cabc_per_point *doubt, float complex *power)
{
    const size_t bins = channel->bins;
    memset(power, 0, bins * sizeof *power);
    for (size_t link = 0; link < channel->streams * channel->antennas; link++) {
        float complex product[PPDU_MAX_BINS];
        channel->kernels->multiply(h->at + link * bins, doubt->at + link / channel->antennas * bins,
                                   bins, product);
        channel->kernels->add_product(product, h->at + link * bins, 1 / (float)channel->antennas,
                                      bins, power);
    }
}

/* Convolves values with the power spectrum of a tag's swing. */
static void spread(const struct cabc_cut_symbol *cut, size_t tag, float complex *values)
{
    const struct cabc_kernels *kernels = cut->model->channel->kernels;
    const size_t bins = cut->model->channel->bins;
    const struct cabc_fft *fft = cabc_wifi_fft(cut->model->packet, bins);
    _Alignas(64) float complex shares[PPDU_MAX_BINS];
    _Alignas(64) float complex lags[2][PPDU_MAX_BINS];
    cabc_fft_forward(fft, cut->edges.swing[tag], shares);
    kernels->multiply_conj(shares, shares, bins, shares);
    kernels->scale(shares, 1 / (float)(bins * bins * bins), bins, shares);
    cabc_fft_inverse(fft, shares, lags[0]);
    cabc_fft_inverse(fft, values, lags[1]);
    kernels->multiply(lags[0], lags[1], bins, lags[0]);
    cabc_fft_forward(fft, lags[0], values);
}

void cabc_cut_predict_error(const struct cabc_cut_symbol *cut, const struct cabc_per_point *doubt,
                            float share, float complex *error)
{
    const struct cabc_wifi_model *model = cut->model;
    const struct cabc_wifi_channel *channel = model->channel;
    for (size_t t = 0; t < model->tags; t++) {
        if (cut->edges.within[t]) {
            _Alignas(64) float complex power[PPDU_MAX_BINS];
            doubt_behind(channel, model->tag[t], doubt, power);
            spread(cut, t, power);
            channel->kernels->add_scaled(power, share, channel->bins, error);
        }
    }
    const float of_states = share * cut->state_variance *
                            cabc_response_energy(channel, model->tag[0]) /
                            (float)(channel->bins * channel->antennas);
    for (size_t bin = 0; bin < channel->bins; bin++) {
        error[bin] = fabsf(crealf(error[bin])) + of_states;
    }
}

float cabc_cut_excess_error(const struct cabc_cut_symbol *cut, const float complex *error)
{
    const struct cabc_wifi_channel *channel = cut->model->channel;
    const struct cabc_wifi_symbol *at = &cut->model->packet->symbol[cut->symbol];
    float excess = 0;
    float weights = CABC_TINY;
    for (size_t m = 0; m < channel->antennas; m++) {
        for (size_t p = 0; p < channel->tones->pilots; p++) {
            const size_t bin = cabc_bin_of(channel->tones->pilot[p], channel->bins);
            const float weight = 1 / cabc_power(error[bin]);
            const float complex left =
                cut->spectra[m * channel->bins + bin] -
                at->gain * cabc_wifi_expected_pilot(channel, cut->h, at, m, p);
            excess += weight * (cabc_power(left) - PILOT_SCATTER * crealf(error[bin]));
            weights += weight;
        }
    }
    return CABC_MAX(excess / weights, 0);
}

float cabc_cut_find_score(struct cabc_cut_symbol *cut, const struct cabc_per_point *doubt,
                          const float complex *error)
{
    const struct cabc_wifi_packet *packet = cut->model->packet;
    const struct cabc_wifi_channel *channel = packet->data;
    const struct cabc_kernels *kernels = channel->kernels;
    const size_t bins = channel->bins;
    float complex weight[PPDU_MAX_BINS];
    doubt_behind(channel, cut->h, doubt, weight);
    for (size_t bin = 0; bin < bins; bin++) {
        const float inverse = 1 / crealf(error[bin]);
        cut->precision[bin] = inverse * CABC_MAX(1 - crealf(weight[bin]) * inverse, 0);
        weight[bin] = inverse;
    }
    kernels->multiply(weight, cabc_wifi_lag(packet, cut->symbol), bins, weight);

    const struct cabc_extent extent = {bins, channel->antennas, channel->streams};
    struct cabc_response expected;
    packet->tools->symbol_kernels->predict(
        cut->spectra, cut->h->at, cabc_wifi_sent(packet, cut->symbol), &extent, expected.at);
    float energy = 0;
    for (size_t m = 0; m < channel->antennas; m++) {
        float complex *left = expected.at + m * bins;
        kernels->scale(left, -packet->symbol[cut->symbol].gain, bins, left);
        kernels->add_scaled(cut->spectra + m * bins, 1, bins, left);
        energy += kernels->real_dot(left, left, bins);
        kernels->multiply(left, weight, bins, left);
        cabc_fft_inverse(cabc_wifi_fft(packet, bins), left, cut->score.at + m * bins);
    }
    return energy / (float)(bins * channel->antennas);
}

void cabc_cut_gather_leaks(const struct cabc_cut_symbol *cut, float share,
                           struct cabc_per_point *evidence, struct cabc_per_point *precision)
{
    const struct cabc_wifi_packet *packet = cut->model->packet;
    const struct cabc_wifi_channel *channel = packet->data;
    const struct cabc_kernels *kernels = channel->kernels;
    const size_t bins = channel->bins;
    const float complex factor = share * conjf(packet->symbol[cut->symbol].gain) / (float)bins;
    _Alignas(64) float complex nearby[PPDU_MAX_BINS];
    memcpy(nearby, cut->precision, bins * sizeof *nearby);
    spread(cut, 0, nearby);
    for (size_t m = 0; m < channel->antennas; m++) {
        _Alignas(64) float complex product[PPDU_MAX_BINS];
        _Alignas(64) float complex matched[PPDU_MAX_BINS];
        kernels->multiply(cut->score.at + m * bins, cut->edges.swing[0], bins, product);
        cabc_fft_forward(cabc_wifi_fft(packet, bins), product, matched);
        kernels->multiply_conj(matched, cabc_wifi_lag(packet, cut->symbol), bins, matched);
        for (size_t s = 0; s < channel->streams; s++) {
            const float complex *path = cut->model->tag[0]->at + cabc_link_start(channel, s, m);
            kernels->add_product(matched, path, factor, bins, evidence->at + s * bins);
            kernels->multiply(path, nearby, bins, product);
            kernels->add_product(product, path, share, bins, precision->at + s * bins);
            /* The score is of the decision's error, so the decision is added back. */
            kernels->multiply(product, cabc_wifi_sent(packet, cut->symbol) + s * bins, bins,
                              product);
            kernels->add_product(product, path, share, bins, evidence->at + s * bins);
        }
    }
}

/* The expected state, given two independent expectations of it. */
static float both(float a, float b)
{
    return (a + b) / (1 + a * b);
}

/* The forward-backward algorithm, on each sample's log odds. The two passes go side by side, as
 * each step waits on the one before. */
static void follow_states(struct cabc_cut_symbol *cut, const float *llr)
{
    const size_t bins = cut->model->channel->bins;
    const float persistence = 1 - 2 * FLIP_CHANCE;
    float own[PPDU_MAX_BINS];
    float up_to[PPDU_MAX_BINS];
    float after[PPDU_MAX_BINS];
    for (size_t i = 0; i < bins; i++) {
        own[i] = SUREST_SAMPLE * cabc_expected_chip(llr[i]);
    }
    float forward = 0;
    float backward = 0;
    for (size_t i = 0, j = bins - 1; i < bins; i++, j--) {
        up_to[i] = both(own[i], forward);
        forward = persistence * up_to[i];
        after[j] = backward;
        backward = persistence * both(own[j], backward);
    }
    float complex *swing = cut->edges.swing[0];
    for (size_t i = 0; i < bins; i++) {
        swing[i] = both(up_to[i], after[i]);
    }
    const struct cabc_kernels *kernels = cut->model->channel->kernels;
    cut->state_variance = CABC_MAX(1 - kernels->real_dot(swing, swing, bins) / (float)bins, 0);
    cut->model->packet->symbol[cut->symbol].tag_state[0] =
        crealf(kernels->sum(swing, bins)) / (float)bins;
    kernels->centre(swing, bins, swing);
    cut->edges.any = cut->edges.within[0] = true;
}

void cabc_cut_guess_states(struct cabc_cut_symbol *cut)
{
    follow_states(cut, cut->prior_llr);
}

/* A wrong state leaves the tag's reflection in the residual, even if at first only at the pilots
 * and the empty subcarriers. */
void cabc_cut_revise_states(struct cabc_cut_symbol *cut)
{
    const struct cabc_wifi_model *model = cut->model;
    const struct cabc_wifi_channel *channel = model->channel;
    const struct cabc_wifi_symbol *at = &model->packet->symbol[cut->symbol];
    const struct cabc_kernels *kernels = channel->kernels;
    const size_t bins = channel->bins;
    const float precision = crealf(kernels->sum(cut->precision, bins));
    struct cabc_wifi_windows reflections;
    float complex evidence[PPDU_MAX_BINS];
    memset(evidence, 0, bins * sizeof *evidence);
    cabc_wifi_synthesise(model, model->tag[0], cut->symbol, at->gain, &reflections);
    for (size_t m = 0; m < channel->antennas; m++) {
        const float complex *reflection = reflections.at[m];
        float complex assumed[PPDU_MAX_BINS];
        kernels->mix(cut->edges.swing[0], -at->tag_state[0], reflection, precision, bins, assumed);
        kernels->add_scaled(cut->score.at + m * bins, 1, bins, assumed);
        kernels->add_product(assumed, reflection, 4 * SAMPLE_TRUST, bins, evidence);
    }
    float llr[PPDU_MAX_BINS] = {0};
    for (size_t i = 0; i < bins; i++) {
        llr[i] = cut->prior_llr[i] + crealf(evidence[i]);
    }
    follow_states(cut, llr);
}

#include "wifi/ofdm/second_pass.h"

#include "wifi/format/training.h"
#include "wifi/ofdm/equaliser.h"
#include "wifi/ofdm/fit.h"
#include "wifi/ofdm/observe.h"
#include "wifi/ofdm/pilots.h"

/* A tag's power over the noise: under the first it is not worth cancelling, and under the second
 * its edges are not. Above the third, a sample's error in an edge's time counts. */
static const float HARMLESS_TAG = 0.05f;
static const float HARMLESS_EDGES = 0.15f;
static const float SHARP_EDGES = 8;

/* Noise alone never doubles a symbol's error. */
static const float OUTLIER_RATIO = 2;

/* Each round takes some 7 dB off what the edges of a -10 dB tag leave. */
static const size_t MOST_ROUNDS = 6;

/* Sets a tag's mean state in each symbol. Returns how well the states before agree, from -1 to 1.
 */
static float set_states(struct cabc_wifi_packet *packet, const struct cabc_tag_receiver *reader,
                        size_t tag, size_t place)
{
    const struct cabc_wifi_channel *channel = packet->data;
    float agreement = 0;
    float energy = CABC_TINY;
    for (size_t symbol = channel->first; symbol < channel->end; symbol++) {
        float *state = &packet->symbol[symbol].tag_state[place];
        const float before = *state;
        cabc_expected_states(reader, tag, (double)cabc_wifi_window_start(packet, symbol),
                             (double)channel->bins, 1, state);
        agreement += before * *state;
        energy += *state * *state;
    }
    return agreement / energy;
}

/* The first tag's path is fitted from where two-step ML or the last pass left it, if that followed
 * the same tag. Others start from the reader's estimate. */
static void add_tag(struct cabc_wifi_model *model, bool has_edges, struct cabc_response *path)
{
    struct cabc_wifi_channel *channel = model->packet->data;
    const size_t tag = model->tags++;
    const float agreement = set_states(model->packet, model->reader, tag, tag);
    model->tag[tag] = path;
    model->has_edges[tag] = has_edges;
    if (tag == 0 && channel->knows_tag && fabsf(agreement) > 0.5f) {
        cabc_response_scale(channel, path, copysignf(1, agreement), path);
        return;
    }
    cabc_wifi_read_tag_path(channel, model->reader, tag, path);
    if (tag == 0) {
        cabc_response_scale(channel, &channel->mean, 1, &channel->direct);
        channel->knows_tag = true;
    }
}

/* The second round starts from paths that are nearly right, and so weighs the symbols fairly. */
static void fit_paths(struct cabc_wifi_model *model)
{
    for (size_t round = 0; round < (model->tags > 0 ? 2 : 1); round++) {
        cabc_wifi_fit(model, model->channel->first, 1);
    }
}

void cabc_wifi_fit_tag(struct cabc_wifi_packet *packet, const struct cabc_tag_receiver *reader,
                       size_t tag)
{
    struct cabc_wifi_channel *channel = packet->data;
    struct cabc_wifi_model model = {packet, channel, &channel->direct, .tags = 1,
                                    .tag = {&channel->tag}};
    set_states(packet, reader, tag, 0);
    cabc_wifi_read_tag_path(channel, reader, tag, &channel->tag);
    fit_paths(&model);
}

/* Weighs down the subcarriers whose errors stand out: those under a spur, or next to DC. */
static void trust_subcarriers(const struct cabc_wifi_model *model, float *trust)
{
    const float values = (float)(model->symbols * model->channel->antennas);
    const float usual = model->noise_power * values;
    const float limit = usual * (1 + 3 / sqrtf(values));
    for (size_t bin = 0; bin < model->channel->bins; bin++) {
        const float error = model->bin_error[2 * bin] + model->bin_error[2 * bin + 1];
        trust[bin] = error > limit ? usual * limit / (error * error) : 1;
    }
}

struct pass {
    struct cabc_wifi_model model;
    struct cabc_wifi_equaliser equaliser;
    bool has_sharp_edges;
    struct cabc_wifi_edges edges[2];
    struct cabc_response h[2];
    struct cabc_response cleaned[2];
};

/* The mean power of what the source, as it stands, leaves unexplained in a cleaned symbol. */
static float misfit(const struct pass *pass, size_t symbol)
{
    const struct cabc_wifi_packet *packet = pass->model.packet;
    const struct cabc_wifi_channel *channel = packet->data;
    const struct cabc_symbol_kernels *kernels = packet->tools->symbol_kernels;
    const struct cabc_extent extent = {channel->bins, channel->antennas, channel->streams};
    float complex error[CABC_MAX_ANTENNAS * PPDU_MAX_BINS];
    float unused[2 * PPDU_MAX_BINS] = {0};
    kernels->predict(pass->cleaned[0].at, pass->h[0].at, cabc_wifi_sent(packet, symbol), &extent,
                     error);
    return kernels->subtract(pass->cleaned[0].at, pass->equaliser.points[0].rotation, &extent,
                             error, unused) /
           (float)(channel->antennas * channel->tones->used);
}

/* Takes the nearest points for the source, shrunk where they drown in the error. */
static void decide_source(const struct pass *pass, size_t symbol, float error)
{
    const struct cabc_wifi_packet *packet = pass->model.packet;
    const size_t bins = packet->data->bins;
    float complex *sent = cabc_wifi_sent(packet, symbol);
    for (size_t s = 0; s < packet->data->streams; s++) {
        const struct cabc_ppdu_points *points = &pass->equaliser.points[s];
        packet->tools->symbol_kernels->slice(points->values, points->rotation,
                                             packet->layout.modulation.point_bits, bins,
                                             sent + s * bins);
        for (size_t bin = 0; bin < bins; bin++) {
            sent[s * bins + bin] *= points->gain[bin] / (points->gain[bin] + error);
        }
    }
    cabc_ppdu_put_pilots(&packet->layout, symbol, sent, bins);
}

/* The decoder makes nonsense of a symbol that an edge has cut badly, and cancelling with nonsense
 * does not help. But the edge spreads only the tag's share of any error, so decisions and
 * cancellation improve each other in turn. Returns the trust that the symbol deserves. */
static float iterate(struct pass *pass, size_t symbol)
{
    const float usual = OUTLIER_RATIO * pass->model.channel->noise_power;
    const float complex *const spectra[2] = {pass->cleaned[0].at, NULL};
    float error = misfit(pass, symbol);
    for (size_t round = 0; round < MOST_ROUNDS && error > usual; round++) {
        decide_source(pass, symbol, CABC_MIN(error, 5 * usual));
        cabc_wifi_cancel_edges(&pass->model, symbol, &pass->edges[0], true, pass->cleaned[0].at);
        cabc_wifi_equalise_block(&pass->equaliser, symbol, spectra);
        error = misfit(pass, symbol);
    }
    return CABC_MIN(usual / error, 1);
}

static void equalise_under_tags(struct pass *pass, size_t first)
{
    struct cabc_wifi_packet *packet = pass->model.packet;
    const float complex *spectra[2] = {NULL, NULL};
    const struct cabc_response *h[2] = {NULL, NULL};
    for (size_t i = 0; i < cabc_wifi_block_symbols(&packet->layout); i++) {
        h[i] = cabc_wifi_response_at(&pass->model, first + i, &pass->h[i]);
        spectra[i] = cabc_wifi_spectra(packet, first + i);
        cabc_wifi_find_edges(&pass->model, first + i, &pass->edges[i]);
        if (pass->edges[i].any) {
            cabc_wifi_cancel_edges(&pass->model, first + i, &pass->edges[i], pass->has_sharp_edges,
                                   pass->cleaned[i].at);
            spectra[i] = pass->cleaned[i].at;
        }
    }
    cabc_wifi_equaliser_set(&pass->equaliser, h);
    cabc_wifi_equalise_block(&pass->equaliser, first, spectra);
    const bool iterates =
        pass->has_sharp_edges && pass->edges[0].any && packet->layout.mode.stbc == 0;
    cabc_wifi_soften_block(packet, first, pass->equaliser.points,
                           iterates ? iterate(pass, first) : 1);
}

void cabc_wifi_equalise_again(struct cabc_wifi_packet *packet,
                              const struct cabc_tag_receiver *reader, size_t tags)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    struct cabc_wifi_channel *channel = packet->data;
    const float energy = cabc_response_energy(channel, &channel->mean);
    const float snr =
        energy / ((float)(channel->antennas * channel->tones->used) * channel->noise_power);
    struct cabc_response other_paths[CABC_MAX_TAGS];
    struct pass pass;
    struct cabc_wifi_model *model = &pass.model;
    *model = (struct cabc_wifi_model){packet, channel, &channel->direct, .reader = reader};
    for (size_t t = 0; t < tags && cabc_tag_level(reader, t) * snr > HARMLESS_TAG; t++) {
        add_tag(model, cabc_tag_level(reader, t) * snr > HARMLESS_EDGES,
                t == 0 ? &channel->tag : &other_paths[t]);
    }
    if (model->tags == 0) {
        model->direct = &channel->mean;
    }
    pass.has_sharp_edges = model->tags > 0 && cabc_tag_level(reader, 0) * snr > SHARP_EDGES;
    fit_paths(model);
    cabc_wifi_smooth_gains(packet, model->noise_power / energy);

    cabc_wifi_equaliser_begin(&pass.equaliser, packet, model->direct);
    if (model->tags > 0) {
        for (size_t i = layout->first_data; i < layout->symbols;
             i = cabc_wifi_next_block(layout, i)) {
            equalise_under_tags(&pass, i);
        }
        return;
    }
    float trust[PPDU_MAX_BINS] = {0};
    trust_subcarriers(model, trust);
    for (size_t i = 0; i < channel->streams * channel->bins; i++) {
        pass.equaliser.gain[i] *= trust[i % channel->bins];
    }
    cabc_wifi_equalise_data(&pass.equaliser);
}

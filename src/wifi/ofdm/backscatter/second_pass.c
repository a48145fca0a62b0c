#include "wifi/ofdm/backscatter/second_pass.h"

#include "wifi/ofdm/backscatter/fit.h"
#include "wifi/ofdm/backscatter/ici.h"
#include "wifi/ofdm/backscatter/observe.h"
#include "wifi/ofdm/symbols/pilots.h"

/* A tag's power over the noise: under the first it is not worth cancelling, and under the second
 * its edges are not. Above the third, single samples show where they are. */
static const float HARMLESS_TAG = 0.05f;
static const float HARMLESS_EDGES = 0.15f;
static const float SHARP_EDGES = 4;

/* Noise alone never doubles a symbol's error. */
static const float OUTLIER_RATIO = 2;

static const size_t UNCONDITIONAL_PASSES = 2;

/* The carrier's phase wanders, so each symbol further away counts for this share. */
static const float NEIGHBOUR_SHARE = 0.5f;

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
        cabc_response_copy(channel, &channel->mean, &channel->direct);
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

/* A symbol that fits badly was decoded wrongly, and has no gain worth the name. It takes the phase
 * of its better neighbours. */
static void borrow_gains(struct cabc_wifi_packet *packet, float typical_error)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    struct cabc_wifi_symbol *symbol = packet->symbol;
    float complex *before = packet->buffers->gains;
    float complex sum = 0;
    for (size_t i = layout->first_data; i < layout->symbols; i = cabc_wifi_next_data(layout, i)) {
        before[i] = NEIGHBOUR_SHARE * sum;
        sum = before[i] + symbol[i].gain / (symbol[i].error + typical_error);
    }
    sum = 0;
    for (size_t i = layout->symbols; i-- > layout->first_data;) {
        if (layout->symbol[i].field == PPDU_DATA) {
            sum = NEIGHBOUR_SHARE * sum + symbol[i].gain / (symbol[i].error + typical_error);
            if (symbol[i].error > OUTLIER_RATIO * typical_error) {
                symbol[i].gain = cabc_direction(before[i] + sum);
            }
        }
    }
}

static bool makes_progress(const struct cabc_wifi_packet *packet, struct cabc_wifi_passes *passes)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t before = passes->misfits;
    passes->misfits = 0;
    for (size_t i = layout->first_data; i < layout->symbols; i = cabc_wifi_next_data(layout, i)) {
        passes->misfits += packet->symbol[i].error > OUTLIER_RATIO * packet->data->noise_power;
    }
    return passes->count++ < UNCONDITIONAL_PASSES || passes->misfits < before;
}

/* Returns the rounds that it took. */
static size_t equalise(const struct cabc_wifi_model *model)
{
    const struct cabc_ppdu_layout *layout = &model->packet->layout;
    const struct cabc_wifi_channel *channel = model->channel;
    struct cabc_wifi_equaliser equaliser;
    cabc_wifi_equaliser_begin(&equaliser, model->packet, model->direct);
    if (model->tags == 0) {
        float trust[PPDU_MAX_BINS] = {0};
        trust_subcarriers(model, trust);
        for (size_t i = 0; i < channel->streams * channel->bins; i++) {
            equaliser.gain[i] *= trust[i % channel->bins];
        }
        cabc_wifi_equalise_data(&equaliser);
        return 0;
    }
    for (size_t s = 0; s < channel->streams; s++) {
        cabc_wifi_sharpen_soft_bits(&equaliser.points[s]);
    }
    size_t rounds = 0;
    for (size_t i = layout->first_data; i < layout->symbols; i = cabc_wifi_next_block(layout, i)) {
        rounds += cabc_wifi_equalise_under_tags(model, &equaliser, i);
    }
    return rounds;
}

/* The sum over subcarriers and antennas. */
static float noise_energy(const struct cabc_wifi_channel *channel)
{
    return (float)(channel->antennas * channel->tones->used) * channel->noise_power;
}

bool cabc_wifi_tag_is_harmless(const struct cabc_wifi_packet *packet, float level)
{
    const struct cabc_wifi_channel *channel = packet->data;
    return level * cabc_response_energy(channel, &channel->mean) <=
           HARMLESS_TAG * noise_energy(channel);
}

bool cabc_wifi_equalise_again(struct cabc_wifi_packet *packet,
                              const struct cabc_tag_receiver *reader, size_t tags,
                              struct cabc_wifi_passes *passes)
{
    struct cabc_wifi_channel *channel = packet->data;
    const float energy = cabc_response_energy(channel, &channel->mean);
    const float noise = noise_energy(channel);
    struct cabc_response other_paths[CABC_MAX_TAGS];
    struct cabc_wifi_model model = {packet, channel, &channel->direct, .reader = reader};
    for (size_t t = 0; t < tags && !cabc_wifi_tag_is_harmless(packet, cabc_tag_level(reader, t));
         t++) {
        add_tag(&model, cabc_tag_level(reader, t) * energy > HARMLESS_EDGES * noise,
                t == 0 ? &channel->tag : &other_paths[t]);
    }
    if (model.tags == 0) {
        model.direct = &channel->mean;
    }
    fit_paths(&model);
    model.has_sharp_edges =
        model.tags > 0 && cabc_response_energy(channel, &channel->tag) > SHARP_EDGES * noise;
    passes->has_strong_tag = model.has_sharp_edges;
    const float typical_error = cabc_wifi_typical_error(packet);
    channel->noise_power = CABC_MIN(channel->noise_power, OUTLIER_RATIO * typical_error);
    if (!makes_progress(packet, passes)) {
        return false;
    }
    borrow_gains(packet, typical_error);
    cabc_wifi_smooth_gains(packet, typical_error / energy);
    passes->round_samples += equalise(&model) * channel->bins;
    return true;
}

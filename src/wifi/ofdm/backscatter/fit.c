#include "wifi/ofdm/backscatter/fit.h"

enum {
    RUN = 4, /* symbols; HT's pilots take as many to tell the streams apart */
    TRIMMING_ROUNDS = 5,
};

/* A symbol's error is a sum over some 50 subcarriers, so noise alone never doubles it. */
static const float OUTLIER_RATIO = 2;

/* A tighter limit finds the good symbols even where they are the fewer. */
static const float TRIMMING_RATIO = 1.5f;

/* The estimate so far counts as this share of a symbol. */
static const float PRIOR_SYMBOLS = 0.5f;

/* Weighted sums over the symbols. */
struct sums {
    struct cabc_response error[1 + CABC_MAX_TAGS]; /* times conj(sent); and that times each state */
    float complex power[PPDU_MAX_CODED_STREAMS * PPDU_MAX_BINS]; /* of what was sent */
    float weight;
    float noise;         /* the error per value */
    float noise_squared; /* likewise, with the weights squared */
    float state[CABC_MAX_TAGS];
    float state_squared[CABC_MAX_TAGS];
};

/* Leaves the symbol's gain and its error, and returns the mean power of that. */
static float find_error(struct cabc_wifi_model *model, size_t symbol, float complex *error)
{
    struct cabc_wifi_packet *packet = model->packet;
    const struct cabc_symbol_kernels *kernels = packet->tools->symbol_kernels;
    const struct cabc_wifi_channel *channel = model->channel;
    const struct cabc_extent extent = {channel->bins, channel->antennas, channel->streams};
    const float complex *y = cabc_wifi_spectra(packet, symbol);
    struct cabc_response room;
    const struct cabc_projection projection =
        kernels->predict(y, cabc_wifi_response_at(model, symbol, &room)->at,
                         cabc_wifi_sent(packet, symbol), &extent, error);
    float complex *gain = &packet->symbol[symbol].gain;
    *gain = projection.correlation / (projection.energy + CABC_TINY);

    struct cabc_wifi_edges edges;
    cabc_wifi_find_edges(model, symbol, &edges);
    if (edges.any) {
        cabc_wifi_cancel_edges(model, symbol, &edges, room.at);
        y = room.at;
        *gain = channel->kernels->dot(y, error, channel->antennas * channel->bins) /
                (projection.energy + CABC_TINY);
    }
    const size_t used = channel->smoother != NULL ? channel->tones->used : channel->tones->pilots;
    return kernels->subtract(y, conjf(cabc_direction(*gain)), &extent, error, model->bin_error) /
           (float)(channel->antennas * used);
}

static void add_symbol(struct cabc_wifi_model *model, size_t symbol, struct sums *sums)
{
    const struct cabc_wifi_channel *channel = model->channel;
    const size_t bins = channel->bins;
    const float *state = model->packet->symbol[symbol].tag_state;
    float complex error[CABC_MAX_ANTENNAS * PPDU_MAX_BINS];
    const float noise = find_error(model, symbol, error);
    model->packet->symbol[symbol].error = noise;
    const float usual = channel->noise_power + model->unmodelled_power;
    const float weight = CABC_MIN(OUTLIER_RATIO * usual / (noise + CABC_TINY), 1);
    for (size_t s = 0; s < channel->streams; s++) {
        const float complex *sent = cabc_wifi_sent(model->packet, symbol) + s * bins;
        channel->kernels->add_product(sent, sent, weight, bins, sums->power + s * bins);
        for (size_t m = 0; m < channel->antennas; m++) {
            for (size_t t = 0; t <= model->tags; t++) {
                channel->kernels->add_product(error + m * bins, sent,
                                              t == 0 ? weight : weight * state[t - 1], bins,
                                              sums->error[t].at + cabc_link_start(channel, s, m));
            }
        }
    }
    for (size_t t = 0; t < model->tags; t++) {
        sums->state[t] += weight * state[t];
        sums->state_squared[t] += weight * state[t] * state[t];
    }
    sums->weight += weight;
    sums->noise += weight * noise;
    sums->noise_squared += weight * weight * noise;
    model->symbols++;
}

/* Divides by spread * the power sent on each subcarrier, and a little more. */
static void normalise(const struct cabc_wifi_model *model, const struct sums *sums, float spread,
                      struct cabc_response *error)
{
    const struct cabc_wifi_channel *channel = model->channel;
    const float prior = PRIOR_SYMBOLS * sums->weight / (float)model->symbols;
    for (size_t s = 0; s < channel->streams; s++) {
        for (size_t m = 0; m < channel->antennas; m++) {
            float complex *link = error->at + cabc_link_start(channel, s, m);
            channel->kernels->divide(link, sums->power + s * channel->bins, spread, prior,
                                     channel->bins, link);
        }
    }
}

/* Once their means are taken out, the tags' states are nearly orthogonal to each other and to the
 * direct path, as the streams are. So each response is corrected on its own. */
static void correct(struct cabc_wifi_model *model, struct sums *sums)
{
    const struct cabc_wifi_channel *channel = model->channel;
    const float noise_power = sums->noise_squared / (sums->weight * sums->weight);
    for (size_t t = 0; t < model->tags; t++) {
        const float mean = sums->state[t] / sums->weight;
        const float spread = CABC_MAX(sums->state_squared[t] / sums->weight - mean * mean, 0);
        struct cabc_response *change = &sums->error[1 + t];
        cabc_response_add(channel, &sums->error[0], -mean, change);
        normalise(model, sums, spread, change);
        cabc_response_add(channel, model->tag[t], mean, model->direct);
        cabc_response_add(channel, change, 1, model->tag[t]);
        cabc_response_smooth(channel, noise_power / (spread + 1 / (float)model->symbols),
                             model->tag[t]);
        cabc_response_add(channel, model->tag[t], -mean, model->direct);
    }
    normalise(model, sums, 1, &sums->error[0]);
    cabc_response_add(channel, &sums->error[0], 1, model->direct);
    cabc_response_smooth(channel, noise_power, model->direct);
    model->noise_power = CABC_MAX(sums->noise / sums->weight, WIFI_LEAST_NOISE);
}

void cabc_wifi_fit(struct cabc_wifi_model *model, size_t first, size_t stride)
{
    const struct cabc_wifi_channel *channel = model->channel;
    const struct cabc_ppdu_layout *layout = &model->packet->layout;
    struct sums sums;
    for (size_t t = 0; t <= model->tags; t++) {
        cabc_response_clear(channel, &sums.error[t]);
    }
    memset(sums.power, 0, channel->streams * channel->bins * sizeof *sums.power);
    memset(&sums.weight, 0, sizeof sums - offsetof(struct sums, weight));
    memset(model->bin_error, 0, 2 * channel->bins * sizeof *model->bin_error);
    model->symbols = 0;
    model->noise_power = channel->noise_power;
    for (size_t run = first; run < channel->end; run += RUN * stride) {
        for (size_t symbol = run; symbol < CABC_MIN(run + RUN, channel->end); symbol++) {
            if (layout->symbol[symbol].bins == channel->bins &&
                layout->symbol[symbol].field != PPDU_STF) {
                add_symbol(model, symbol, &sums);
            }
        }
    }
    if (sums.weight > CABC_TINY) {
        correct(model, &sums);
    }
    for (size_t t = 0; t < model->tags; t++) {
        cabc_wifi_align_states(model, t, channel->end);
    }
}

float cabc_wifi_typical_error(const struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    float typical = INFINITY;
    for (size_t round = 0; round < TRIMMING_ROUNDS; round++) {
        const float limit = TRIMMING_RATIO * typical;
        float sum = 0;
        float count = 0;
        for (size_t i = layout->first_data; i < layout->symbols;
             i = cabc_wifi_next_data(layout, i)) {
            sum += packet->symbol[i].error <= limit ? packet->symbol[i].error : 0;
            count += packet->symbol[i].error <= limit;
        }
        typical = sum / CABC_MAX(count, 1);
    }
    return CABC_MAX(typical, WIFI_LEAST_NOISE);
}

void cabc_wifi_align_states(const struct cabc_wifi_model *model, size_t tag, size_t end)
{
    const struct cabc_wifi_channel *channel = model->channel;
    const struct cabc_ppdu_layout *layout = &model->packet->layout;
    struct cabc_wifi_symbol *symbol = model->packet->symbol;
    float moment = 0;
    float inertia = 0.1f;
    for (size_t i = layout->first_data, next; (next = cabc_wifi_next_data(layout, i)) < end;
         i = next) {
        const float step = symbol[next].tag_state[tag] - symbol[i].tag_state[tag];
        moment += step * cargf(symbol[next].gain * conjf(symbol[i].gain));
        inertia += step * step;
    }

    /* The two states turn by this much, in opposite directions. */
    const float cosine = cosf(moment / inertia);
    const float sine = sinf(moment / inertia);
    struct cabc_response direct;
    cabc_response_copy(channel, model->direct, &direct);
    cabc_response_scale(channel, &direct, cosine, model->direct);
    cabc_response_add(channel, model->tag[tag], I * sine, model->direct);
    cabc_response_scale(channel, model->tag[tag], cosine, model->tag[tag]);
    cabc_response_add(channel, &direct, I * sine, model->tag[tag]);
    for (size_t i = layout->first_data; i < end; i = cabc_wifi_next_data(layout, i)) {
        symbol[i].gain *= cabc_direction(cabc_complex(cosine, -sine * symbol[i].tag_state[tag]));
    }
}

#include "wifi/ofdm/fit.h"

#include "wifi/format/training.h"

enum {
    RUN = 4,   /* symbols; HT's pilots take as many to tell the streams apart */
    BLANK = 2, /* samples on either side of an edge */
};

/* A symbol's error is a sum over some 50 subcarriers, so noise alone never doubles it. */
static const float OUTLIER_RATIO = 2;

/* The estimate so far counts as this share of a symbol. */
static const float PRIOR_SYMBOLS = 0.5f;

/* A mean state this close to 1 or -1 leaves under half a sample for the other. */
static const float STEADY_STATE = 0.99f;

static void keep_pilots(const struct cabc_wifi_channel *channel, float complex *sent)
{
    const struct cabc_tone_plan *tones = channel->tones;
    for (size_t s = 0; s < channel->streams; s++, sent += tones->bins) {
        float complex pilots[PPDU_MAX_PILOTS];
        for (size_t p = 0; p < tones->pilots; p++) {
            pilots[p] = sent[cabc_bin_of(tones->pilot[p], tones->bins)];
        }
        memset(sent, 0, tones->bins * sizeof *sent);
        for (size_t p = 0; p < tones->pilots; p++) {
            sent[cabc_bin_of(tones->pilot[p], tones->bins)] = pilots[p];
        }
    }
}

void cabc_wifi_rebuild_symbols(struct cabc_wifi_packet *packet, size_t end)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    for (size_t symbol = PPDU_L_LTF_SYMBOL; symbol < end; symbol++) {
        const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
        float complex *sent = cabc_wifi_sent(packet, symbol);
        if (at->field == PPDU_L_LTF) {
            memcpy(sent, packet->tools->l_ltf[at->number], sizeof *packet->tools->l_ltf);
        } else if (packet->pilots_only && symbol >= layout->first_mapped) {
            cabc_ppdu_known_symbol(layout, symbol, sent, at->bins);
            if (cabc_ppdu_is_training(at->field)) {
                keep_pilots(packet->data, sent);
            }
        } else {
            cabc_ppdu_sent_symbol(packet->tools->codec, symbol, sent, at->bins);
        }
    }
}

void cabc_wifi_rebuild_source(struct cabc_wifi_packet *packet)
{
    cabc_wifi_rebuild_symbols(packet, packet->layout.symbols);
}

const struct cabc_response *cabc_wifi_response_at(const struct cabc_wifi_model *model,
                                                  size_t symbol, struct cabc_response *room)
{
    if (model->tags == 0) {
        return model->direct;
    }
    cabc_response_scale(model->channel, model->direct, 1, room);
    for (size_t t = 0; t < model->tags; t++) {
        cabc_response_add(model->channel, model->tag[t], model->packet->symbol[symbol].tag_state[t],
                          room);
    }
    return room;
}

/* --- Edges within a window */

void cabc_wifi_source_as_sampled(const struct cabc_wifi_packet *packet, size_t streams,
                                 size_t symbol, float complex gain, float complex *const *source)
{
    const struct cabc_kernels *kernels = packet->tools->kernels;
    const size_t bins = packet->layout.symbol[symbol].bins;
    const float complex factor = gain * (1 / (float)bins);
    for (size_t s = 0; s < streams; s++) {
        const float complex *sent = cabc_wifi_sent(packet, symbol) + s * bins;
        if (symbol < packet->layout.first_data) {
            kernels->scale(sent, factor, bins, source[s]);
        } else {
            kernels->mix(sent, 0, cabc_wifi_lag(packet, symbol), factor, bins, source[s]);
        }
    }
}

void cabc_wifi_apply_response(const struct cabc_wifi_channel *channel,
                              const struct cabc_response *h, float complex *const *source,
                              size_t bins, size_t antenna, float complex *spectrum)
{
    for (size_t s = 0; s < channel->streams; s++) {
        const float complex *link = h->at + cabc_link_start(channel, s, antenna);
        float complex product[PPDU_MAX_BINS];
        if (bins < channel->bins) { /* HE's shorter training symbols skip subcarriers */
            for (size_t bin = 0; bin < bins; bin++) {
                product[bin] = link[bin * (channel->bins / bins)];
            }
            link = product;
        }
        channel->kernels->multiply(link, source[s], bins, s == 0 ? spectrum : product);
        if (s > 0) {
            channel->kernels->add_scaled(product, 1, bins, spectrum);
        }
    }
}

/* Likewise in time, over the FFT window of a data symbol. */
static void synthesise(const struct cabc_wifi_model *model, const struct cabc_response *h,
                       float complex *const *source, size_t antenna, float complex *window)
{
    const size_t bins = model->channel->bins;
    _Alignas(64) float complex spectrum[PPDU_MAX_BINS];
    cabc_wifi_apply_response(model->channel, h, source, bins, antenna, spectrum);
    cabc_fft_inverse(cabc_wifi_fft(model->packet, bins), spectrum, window);
}

void cabc_wifi_find_edges(const struct cabc_wifi_model *model, size_t symbol,
                          struct cabc_wifi_edges *edges)
{
    const size_t bins = model->channel->bins;
    edges->any = false;
    for (size_t t = 0; t < model->tags; t++) {
        const float mean = model->packet->symbol[symbol].tag_state[t];
        float *swing = edges->swing[t];
        edges->within[t] = false;
        if (model->has_edges[t] && fabsf(mean) < STEADY_STATE) {
            cabc_expected_states(model->reader, t,
                                 (double)cabc_wifi_window_start(model->packet, symbol), 1, bins,
                                 swing);
            for (size_t i = 0; i < bins; i++) {
                swing[i] -= mean;
                edges->within[t] |= fabsf(swing[i]) > 0.5f;
            }
        }
        edges->any |= edges->within[t];
    }
}

static bool is_near_edge(const struct cabc_wifi_edges *edges, size_t tags, size_t sample,
                         size_t bins)
{
    const size_t before = CABC_MAX(sample, BLANK) - BLANK;
    const size_t after = CABC_MIN(sample + BLANK, bins - 1);
    for (size_t t = 0; t < tags; t++) {
        if (edges->within[t] && fabsf(edges->swing[t][after] - edges->swing[t][before]) > 0.5f) {
            return true;
        }
    }
    return false;
}

void cabc_wifi_cancel_edges(const struct cabc_wifi_model *model, size_t symbol,
                            const struct cabc_wifi_edges *edges, bool blank, float complex *spectra)
{
    const struct cabc_wifi_packet *packet = model->packet;
    const struct cabc_wifi_channel *channel = model->channel;
    const size_t bins = channel->bins;
    float complex streams[PPDU_MAX_CODED_STREAMS][PPDU_MAX_BINS];
    float complex *const source[PPDU_MAX_STREAMS] = {streams[0], streams[1]};
    struct cabc_response room;
    const struct cabc_response *h = blank ? cabc_wifi_response_at(model, symbol, &room) : NULL;
    cabc_wifi_source_as_sampled(packet, channel->streams, symbol, packet->symbol[symbol].gain,
                                source);
    for (size_t m = 0; m < channel->antennas; m++, spectra += bins) {
        _Alignas(64) float complex window[PPDU_MAX_BINS];
        _Alignas(64) float complex replica[PPDU_MAX_BINS];
        memcpy(window, cabc_wifi_window(packet, symbol, m), bins * sizeof *window);
        for (size_t t = 0; t < model->tags; t++) {
            if (edges->within[t]) {
                synthesise(model, model->tag[t], source, m, replica);
                for (size_t i = 0; i < bins; i++) {
                    window[i] -= edges->swing[t][i] * replica[i];
                }
            }
        }
        if (blank) {
            synthesise(model, h, source, m, replica);
            for (size_t i = 0; i < bins; i++) {
                window[i] = is_near_edge(edges, model->tags, i, bins) ? replica[i] : window[i];
            }
        }
        cabc_fft_forward(cabc_wifi_fft(packet, bins), window, spectra);
        if (symbol >= packet->layout.first_data) {
            channel->kernels->multiply_conj(spectra, cabc_wifi_lag(packet, symbol), bins, spectra);
        }
    }
}

/* --- The fit */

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
        cabc_wifi_cancel_edges(model, symbol, &edges, false, room.at);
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
    const float weight = CABC_MIN(OUTLIER_RATIO * channel->noise_power / (noise + CABC_TINY), 1);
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
        float complex inverse[PPDU_MAX_BINS];
        for (size_t bin = 0; bin < channel->bins; bin++) {
            inverse[bin] = 1 / (spread * crealf(sums->power[s * channel->bins + bin]) + prior);
        }
        for (size_t m = 0; m < channel->antennas; m++) {
            float complex *link = error->at + cabc_link_start(channel, s, m);
            channel->kernels->multiply(link, inverse, channel->bins, link);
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
    cabc_response_scale(channel, model->direct, 1, &direct);
    cabc_response_scale(channel, &direct, cosine, model->direct);
    cabc_response_add(channel, model->tag[tag], I * sine, model->direct);
    cabc_response_scale(channel, model->tag[tag], cosine, model->tag[tag]);
    cabc_response_add(channel, &direct, I * sine, model->tag[tag]);
    for (size_t i = layout->first_data; i < end; i = cabc_wifi_next_data(layout, i)) {
        symbol[i].gain *= cabc_direction(cabc_complex(cosine, -sine * symbol[i].tag_state[tag]));
    }
}

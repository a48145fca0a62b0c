#include "wifi/ofdm/backscatter/ici.h"

#include "wifi/format/training.h"
#include "wifi/ofdm/backscatter/cut_symbol.h"

/* The rounds end when the error is within this ratio of the noise, or stops falling. While the
 * edges are sought, it may rise for a few. */
static const float CLEAN_RATIO = 1.3f;
static const float LEAST_PROGRESS = 0.97f;
static const size_t SEEKING_ROUNDS = 8;
static const size_t MOST_ROUNDS = 24;

/* Noise alone never doubles a symbol's error. */
static const float OUTLIER_RATIO = 2;

/* Neighbouring subcarriers leak into each other, and would oscillate if each round renewed more. */
static const float LEAK_RENEWAL = 0.25f;

/* The log odds that each sample takes from the tag reader, when that is believed at all. */
static const float READER_LLR = 2;

/* A decoded symbol with under this error has most points right, and so is a hint: a measurement of
 * them with this precision, times the constellation's spacing squared. */
static const float MOST_HINT_ERROR = 0.05f;
static const float HINT_PRECISION = 1.8f;

struct block {
    const struct cabc_wifi_model *model;
    struct cabc_wifi_equaliser *equaliser;
    size_t symbols;
    struct cabc_cut_symbol cut[2];
    size_t rounds;

    struct cabc_per_point doubt; /* the variance of the decisions; STBC's two are alike */
    _Alignas(64) float complex error[PPDU_MAX_BINS]; /* noise and ICI */
    struct cabc_per_point leak_evidence;
    struct cabc_per_point leak_precision;
    struct cabc_per_point decoded;
    float hint_precision;

    struct cabc_per_point values;
    _Alignas(64) float gain[PPDU_MAX_CODED_STREAMS * PPDU_MAX_BINS];
    struct cabc_ppdu_points points[2];
};

/* Cancels with the source as it stands in cabc_wifi_sent, or not at all. */
static void equalise(struct block *block, bool cancels)
{
    const struct cabc_response *h[2] = {NULL, NULL};
    const float complex *spectra[2] = {NULL, NULL};
    for (size_t i = 0; i < block->symbols; i++) {
        struct cabc_cut_symbol *cut = &block->cut[i];
        cut->spectra = cabc_wifi_spectra(block->model->packet, cut->symbol);
        if (cancels && cut->edges.any) {
            cabc_wifi_cancel_edges(block->model, cut->symbol, &cut->edges, cut->cleaned.at);
            cut->spectra = cut->cleaned.at;
        }
        spectra[i] = cut->spectra;
        h[i] = cut->h = cabc_wifi_response_at(block->model, cut->symbol, &cut->room);
    }
    cabc_wifi_equaliser_set(block->equaliser, h);
    cabc_wifi_equalise_block(block->equaliser, block->cut[0].symbol, spectra);
}

/* Sets the block's error, and returns its mean. */
static float predict_error(struct block *block)
{
    const struct cabc_wifi_channel *channel = block->model->channel;
    for (size_t bin = 0; bin < channel->bins; bin++) {
        block->error[bin] = channel->noise_power;
    }
    for (size_t i = 0; i < block->symbols; i++) {
        cabc_cut_predict_error(&block->cut[i], &block->doubt, 1 / (float)block->symbols,
                               block->error);
    }
    const float excess = cabc_cut_excess_error(&block->cut[0], block->error);
    for (size_t bin = 0; bin < channel->bins; bin++) {
        block->error[bin] += excess;
    }
    return crealf(channel->kernels->sum(block->error, channel->bins)) / (float)channel->bins;
}

/* Joins what its own subcarrier, its leak and a hint of this precision say of each point. */
static void join_evidence(struct block *block, float hint_precision)
{
    const struct cabc_wifi_channel *channel = block->model->channel;
    const size_t bins = channel->bins;
    for (size_t s = 0; s < channel->streams; s++) {
        const struct cabc_ppdu_points *own = &block->equaliser->points[s];
        float sum = 0;
        for (size_t bin = 0, i = s * bins; bin < bins; bin++, i++) {
            const float precision = own->gain[bin] / crealf(block->error[bin]);
            const float total =
                precision + fabsf(crealf(block->leak_precision.at[i])) + hint_precision + CABC_TINY;
            block->values.at[i] =
                (own->values[bin] * own->rotation * precision + block->leak_evidence.at[i] +
                 block->decoded.at[i] * hint_precision) *
                (1 / total);
            block->gain[i] = total * channel->noise_power;
            sum += block->gain[i];
        }
        block->points[s] = (struct cabc_ppdu_points){
            .values = block->values.at + s * bins, .rotation = 1, .gain = block->gain + s * bins};
        cabc_wifi_scale_soft_bits(
            sum / (float)channel->tones->used + CABC_TINY, channel->noise_power,
            block->model->packet->layout.modulation.point_bits, &block->points[s]);
        cabc_wifi_sharpen_soft_bits(&block->points[s]);
    }
}

/* STBC sends (a, -b*) and then (b, a*). */
static void spread_over_pair(const struct block *block)
{
    const struct cabc_wifi_packet *packet = block->model->packet;
    const size_t bins = packet->data->bins;
    float complex *first = cabc_wifi_sent(packet, block->cut[0].symbol);
    float complex *second = cabc_wifi_sent(packet, block->cut[1].symbol);
    for (size_t bin = 0; bin < bins; bin++) {
        second[bin] = first[bins + bin];
        second[bins + bin] = conjf(first[bin]);
        first[bins + bin] = -conjf(second[bin]);
    }
}

static void decide(struct block *block)
{
    const struct cabc_wifi_packet *packet = block->model->packet;
    const struct cabc_wifi_channel *channel = packet->data;
    const size_t bins = channel->bins;
    join_evidence(block, block->hint_precision);
    for (size_t s = 0; s < channel->streams; s++) {
        float complex *doubt = block->doubt.at + s * bins;
        packet->tools->symbol_kernels->expect(
            &block->points[s], channel->noise_power, packet->layout.modulation.point_bits, bins,
            cabc_wifi_sent(packet, block->cut[0].symbol) + s * bins, doubt);
        for (size_t p = 0; p < channel->tones->pilots; p++) {
            doubt[cabc_bin_of(channel->tones->pilot[p], bins)] = 0;
        }
    }
    if (block->symbols == 2) {
        spread_over_pair(block);
    }
    for (size_t i = 0; i < block->symbols; i++) {
        const size_t symbol = block->cut[i].symbol;
        cabc_ppdu_put_pilots(&packet->layout, symbol, cabc_wifi_sent(packet, symbol), bins);
    }
}

/* STBC has no fades to speak of, and so no use for the leaks. */
static void learn_from_residual(struct block *block, struct cabc_cut_symbol *cut)
{
    const struct cabc_wifi_channel *channel = block->model->channel;
    const size_t size = channel->streams * channel->bins;
    cabc_cut_find_score(cut, &block->doubt, block->error);
    if (block->symbols == 1) {
        channel->kernels->scale(block->leak_evidence.at, 1 - LEAK_RENEWAL, size,
                                block->leak_evidence.at);
        channel->kernels->scale(block->leak_precision.at, 1 - LEAK_RENEWAL, size,
                                block->leak_precision.at);
        cabc_cut_gather_leaks(cut, LEAK_RENEWAL, &block->leak_evidence, &block->leak_precision);
    }
    cabc_cut_revise_states(cut);
}

/* Returns the mean error that the rounds leave. */
static float iterate(struct block *block)
{
    const struct cabc_wifi_channel *channel = block->model->channel;
    const bool seeks_edges = block->model->has_sharp_edges;
    for (size_t i = 0; i < channel->streams * channel->bins; i++) {
        block->doubt.at[i] = 1;
        block->leak_evidence.at[i] = 0;
        block->leak_precision.at[i] = 0;
    }
    equalise(block, false);
    float error = predict_error(block);
    bool progresses = true;
    for (size_t round = 0;
         round < MOST_ROUNDS && progresses && error > CLEAN_RATIO * channel->noise_power; round++) {
        decide(block);
        for (size_t i = 0; i < block->symbols && seeks_edges && round > 0; i++) {
            learn_from_residual(block, &block->cut[i]);
        }
        equalise(block, true);
        const float before = error;
        error = predict_error(block);
        progresses = error < LEAST_PROGRESS * before || (seeks_edges && round < SEEKING_ROUNDS);
        block->rounds += block->symbols;
    }
    return error;
}

/* Iterates from the reader's states, believed by so much. If the source then fits better than
 * `least_misfit`, makes the soft bits. Returns the lesser misfit. */
static float try_start(struct block *block, float reader_llr, float least_misfit)
{
    const struct cabc_wifi_model *model = block->model;
    const size_t bins = model->channel->bins;
    for (size_t i = 0; i < block->symbols; i++) {
        struct cabc_cut_symbol *cut = &block->cut[i];
        cabc_expected_states(model->reader, 0,
                             (double)cabc_wifi_window_start(model->packet, cut->symbol), 1, bins,
                             cut->prior_llr);
        for (size_t n = 0; n < bins; n++) {
            cut->prior_llr[n] *= reader_llr;
        }
        cabc_cut_guess_states(cut);
    }
    const float error = iterate(block);
    decide(block);
    const float misfit = cabc_cut_find_score(block->cut, &block->doubt, block->error) + error / 2;
    if (!(misfit < least_misfit)) {
        return least_misfit;
    }
    join_evidence(block, 0);
    cabc_wifi_soften_block(model->packet, block->cut[0].symbol, block->points);
    return misfit;
}

static void take_hint(struct block *block)
{
    const struct cabc_wifi_packet *packet = block->model->packet;
    const size_t symbol = block->cut[0].symbol;
    const float spacing = cabc_source_axis(packet->layout.modulation.point_bits).spacing;
    const bool is_useful = block->symbols == 1 && packet->symbol[symbol].error < MOST_HINT_ERROR;
    memcpy(block->decoded.at, cabc_wifi_sent(packet, symbol),
           packet->data->streams * packet->data->bins * sizeof *block->decoded.at);
    block->hint_precision = is_useful ? HINT_PRECISION / (spacing * spacing) : 0;
}

size_t cabc_wifi_equalise_under_tags(const struct cabc_wifi_model *model,
                                     struct cabc_wifi_equaliser *equaliser, size_t symbol)
{
    struct cabc_wifi_packet *packet = model->packet;
    const float most_misfit = OUTLIER_RATIO * model->channel->noise_power;
    bool is_cut = false;
    bool fits = true;
    struct block block;
    block.model = model;
    block.equaliser = equaliser;
    block.symbols = packet->layout.mode.stbc > 0 ? 2 : 1;
    block.rounds = 0;
    for (size_t i = 0; i < block.symbols; i++) {
        struct cabc_cut_symbol *cut = &block.cut[i];
        cut->model = model;
        cut->symbol = symbol + i;
        cut->state_variance = 0;
        cabc_wifi_find_edges(model, cut->symbol, &cut->edges);
        is_cut |= cut->edges.any;
        fits &= packet->symbol[cut->symbol].error < most_misfit;
    }
    if (fits || !(is_cut || model->has_sharp_edges)) {
        equalise(&block, true);
        cabc_wifi_soften_block(packet, symbol, equaliser->points);
        return 0;
    }
    take_hint(&block);
    if (!model->has_sharp_edges) {
        iterate(&block);
        join_evidence(&block, 0);
        cabc_wifi_soften_block(packet, symbol, block.points);
        return block.rounds;
    }
    const float misfit = try_start(&block, READER_LLR, INFINITY);
    if (misfit > 2 * most_misfit) { /* the reader may be wrong, so start knowing nothing */
        block.hint_precision = 0;
        try_start(&block, 0, misfit);
    }
    return block.rounds;
}

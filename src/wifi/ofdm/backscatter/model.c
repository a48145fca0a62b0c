#include "wifi/ofdm/backscatter/model.h"

#include "wifi/format/training.h"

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
    cabc_response_copy(model->channel, model->direct, room);
    for (size_t t = 0; t < model->tags; t++) {
        cabc_response_add(model->channel, model->tag[t], model->packet->symbol[symbol].tag_state[t],
                          room);
    }
    return room;
}

void cabc_wifi_resend(const struct cabc_wifi_packet *packet,
                      const struct cabc_wifi_channel *channel, const struct cabc_response *h,
                      size_t symbol, float complex *const *source, float complex *const *expected)
{
    const size_t bins = packet->layout.symbol[symbol].bins;
    const struct cabc_extent extent = {bins, channel->antennas, channel->streams};
    struct cabc_response thinned;
    if (bins < channel->bins) { /* HE's shorter training symbols skip subcarriers */
        for (size_t i = 0; i < channel->streams * channel->antennas * bins; i++) {
            thinned.at[i] = h->at[i * (channel->bins / bins)];
        }
        h = &thinned;
    }
    const float complex *lag =
        symbol < packet->layout.first_data ? packet->tools->no_lag : cabc_wifi_lag(packet, symbol);
    packet->tools->symbol_kernels->resend(cabc_wifi_sent(packet, symbol), lag, 1 / (float)bins,
                                          h->at, &extent, source, expected);
}

void cabc_wifi_synthesise(const struct cabc_wifi_model *model, const struct cabc_response *h,
                          size_t symbol, float complex gain, struct cabc_wifi_windows *windows)
{
    const struct cabc_wifi_channel *channel = model->channel;
    _Alignas(64) float complex streams[PPDU_MAX_CODED_STREAMS][PPDU_MAX_BINS];
    float complex *const source[PPDU_MAX_STREAMS] = {streams[0], streams[1]};
    float complex *spectra[CABC_MAX_ANTENNAS];
    for (size_t m = 0; m < CABC_MAX_ANTENNAS; m++) {
        spectra[m] = windows->at[m];
    }
    cabc_wifi_resend(model->packet, channel, h, symbol, source, spectra);
    for (size_t m = 0; m < channel->antennas; m++) {
        _Alignas(64) float complex scaled[PPDU_MAX_BINS];
        channel->kernels->scale(spectra[m], gain, channel->bins, scaled);
        cabc_fft_inverse(cabc_wifi_fft(model->packet, channel->bins), scaled, windows->at[m]);
    }
}

void cabc_wifi_find_edges(const struct cabc_wifi_model *model, size_t symbol,
                          struct cabc_wifi_edges *edges)
{
    const size_t bins = model->channel->bins;
    const double start = (double)cabc_wifi_window_start(model->packet, symbol);
    edges->any = false;
    for (size_t t = 0; t < model->tags; t++) {
        const float mean = model->packet->symbol[symbol].tag_state[t];
        edges->within[t] = false;
        if (model->has_edges[t] && fabsf(mean) < STEADY_STATE) {
            float state[PPDU_MAX_BINS];
            cabc_expected_states(model->reader, t, start, 1, bins, state);
            for (size_t i = 0; i < bins; i++) {
                edges->swing[t][i] = state[i] - mean;
                edges->within[t] |= fabsf(state[i] - mean) > 0.5f;
            }
        }
        edges->any |= edges->within[t];
    }
}

void cabc_wifi_cancel_edges(const struct cabc_wifi_model *model, size_t symbol,
                            const struct cabc_wifi_edges *edges, float complex *spectra)
{
    const struct cabc_wifi_packet *packet = model->packet;
    const struct cabc_wifi_channel *channel = model->channel;
    const struct cabc_kernels *kernels = channel->kernels;
    const size_t bins = channel->bins;
    struct cabc_wifi_windows left;
    for (size_t m = 0; m < channel->antennas; m++) {
        memcpy(left.at[m], cabc_wifi_window(packet, symbol, m), bins * sizeof **left.at);
    }
    for (size_t t = 0; t < model->tags; t++) {
        if (edges->within[t]) {
            struct cabc_wifi_windows replica;
            cabc_wifi_synthesise(model, model->tag[t], symbol, packet->symbol[symbol].gain,
                                 &replica);
            for (size_t m = 0; m < channel->antennas; m++) {
                kernels->add_product(replica.at[m], edges->swing[t], -1, bins, left.at[m]);
            }
        }
    }
    for (size_t m = 0; m < channel->antennas; m++, spectra += bins) {
        cabc_fft_forward(cabc_wifi_fft(packet, bins), left.at[m], spectra);
        if (symbol >= packet->layout.first_data) {
            kernels->multiply_conj(spectra, cabc_wifi_lag(packet, symbol), bins, spectra);
        }
    }
}

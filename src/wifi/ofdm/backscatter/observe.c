#include "wifi/ofdm/backscatter/observe.h"

#include "wifi/ofdm/backscatter/fit.h"

/* The mean channel is fitted to about so many symbols. Smoothed, its error is then some 18 dB under
 * the noise. */
static const size_t FITTED_SYMBOLS = 16;

static const float UNKNOWN_TAG = 0.02f; /* its power, if the L-LTF does not show it */

static void describe(void *user, size_t symbol, struct cabc_observed_symbol *out)
{
    const struct cabc_wifi_model *model = user;
    const struct cabc_wifi_packet *packet = model->packet;
    const struct cabc_wifi_channel *channel = model->channel;
    const struct cabc_ppdu_symbol *at = &packet->layout.symbol[symbol];
    out->fft = cabc_wifi_fft(packet, at->bins);
    out->size = at->bins;
    out->window = cabc_wifi_window_start(packet, symbol);
    out->is_spectrum = false;
    out->after = (size_t)packet->sync.backoff;
    out->before = at->prefix - out->after;
    cabc_wifi_resend(packet, channel, &channel->mean, symbol, out->sent, out->expected);
    for (size_t m = 0; m < channel->antennas; m++) {
        out->received[m] = cabc_wifi_window(packet, symbol, m) - out->before;
    }
}

/* The fit starts from the channel in one state of the tag, and must not take the other for
 * outliers.
 */
static float power_of_flip(const struct cabc_wifi_channel *legacy)
{
    const float values = (float)(legacy->antennas * legacy->tones->used);
    return 4 *
           (legacy->knows_tag ? cabc_response_energy(legacy, &legacy->tag) / values : UNKNOWN_TAG);
}

/* Returns the noise power that the fit leaves. */
static float fit_mean(struct cabc_wifi_packet *packet, struct cabc_wifi_channel *channel)
{
    const size_t length = (channel->end - channel->first) * channel->bins / PPDU_LEGACY_BINS;
    struct cabc_wifi_model model = {packet, channel, &channel->mean,
                                    .unmodelled_power = power_of_flip(&packet->legacy)};
    cabc_wifi_fit(&model, channel->first,
                  CABC_MAX((length + FITTED_SYMBOLS / 2) / FITTED_SYMBOLS, 1));
    return model.noise_power;
}

static void observe_channel(struct cabc_wifi_packet *packet, struct cabc_wifi_channel *channel,
                            struct cabc_observation *observation)
{
    struct cabc_ofdm_observer *observer = &packet->tools->observer;
    struct cabc_wifi_model model = {packet, channel, &channel->mean, .tags = 0};
    struct cabc_observed_run run = {
        .first = channel->first,
        .end = channel->end,
        .describe = describe,
        .user = &model,
        .fft = cabc_wifi_fft(packet, channel->bins),
        .size = channel->bins,
        .tone_power = 1 / (float)(channel->bins * channel->bins),
    };
    for (size_t m = 0; m < channel->antennas; m++) {
        for (size_t s = 0; s < channel->streams; s++) {
            run.response[m * channel->streams + s] =
                channel->mean.at + cabc_link_start(channel, s, m);
        }
    }
    run.middle_delay = channel->middle_delay =
        cabc_middle_delay(observer, &run, channel->antennas * channel->streams);
    cabc_observe_symbols(observer, &run, observation);
}

/* A later format's few legacy symbols would add little to the L-LTF's own estimate. */
float cabc_wifi_observe(struct cabc_wifi_packet *packet, struct cabc_tag_receiver *reader)
{
    struct cabc_observation *observation = cabc_tag_receiver_observe(reader, 1);
    cabc_wifi_rebuild_source(packet);
    const float noise_power = fit_mean(packet, packet->data);
    observe_channel(packet, &packet->legacy, observation);
    if (packet->data != &packet->legacy) {
        cabc_observation_change_paths(observation, packet->mapped.streams);
        observe_channel(packet, &packet->mapped, observation);
    }
    return noise_power;
}

void cabc_wifi_observe_headers(struct cabc_wifi_packet *packet,
                               struct cabc_observation *observation)
{
    struct cabc_wifi_channel *channel = &packet->legacy;
    const size_t end = channel->end;
    channel->end = CABC_MIN(end, packet->layout.first_data);
    cabc_wifi_rebuild_symbols(packet, channel->end);
    observe_channel(packet, channel, observation);
    channel->end = end;
}

void cabc_wifi_read_tag_path(const struct cabc_wifi_channel *channel,
                             const struct cabc_tag_receiver *reader, size_t tag,
                             struct cabc_response *path)
{
    for (size_t s = 0; s < channel->streams; s++) {
        for (size_t m = 0; m < channel->antennas; m++) {
            float complex *link = path->at + cabc_link_start(channel, s, m);
            cabc_tag_response(reader, tag, m, s, channel->middle_delay, channel->bins, link);
            for (size_t bin = 0; bin < channel->bins; bin++) {
                link[bin] *= cabc_tones_use(channel->tones, cabc_subcarrier_of(bin, channel->bins));
            }
        }
    }
}

#include "wifi/ofdm/observe.h"

#include "wifi/ofdm/transform.h"

struct part {
    const struct cabc_wifi_packet *packet;
    const struct cabc_wifi_fit *fit;
    const struct cabc_response *h_direct;
    int middle_delay;
};

static void describe(void *user, size_t symbol, struct cabc_observed_symbol *out)
{
    const struct part *part = user;
    const struct cabc_wifi_packet *packet = part->packet;
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    const struct cabc_kernels *kernels = packet->tools.kernels;
    const size_t prefix = cabc_wifi_prefix(mode, symbol);
    out->fft = packet->tools.fft;
    out->size = WIFI_BINS;
    out->window = cabc_wifi_window(packet, symbol);
    out->after = (size_t)packet->sync.backoff;
    out->before = prefix - out->after;
    out->middle_delay = part->middle_delay;

    /* The data come late by as much as the sample clock has drifted. */
    const float complex *sent = part->fit->sent[symbol].bin;
    if (symbol < cabc_wifi_first_data_symbol(mode)) {
        memcpy(out->sent[0], sent, WIFI_BINS * sizeof *sent);
    } else {
        kernels->multiply(sent, packet->lag[symbol].bin, WIFI_BINS, out->sent[0]);
    }
    for (size_t m = 0; m < packet->antennas; m++) {
        kernels->multiply(out->sent[0], part->h_direct->at[m].bin, WIFI_BINS, out->expected[m]);
        cabc_wifi_corrected_samples(packet, symbol, m, out->before, WIFI_BINS + prefix, WIFI_BINS,
                                    out->received[m]);
    }
}

static void observe_part(struct cabc_ofdm_observer *observer, struct part part, size_t first,
                         size_t end, struct cabc_observation *observation)
{
    const float complex *responses[CABC_MAX_ANTENNAS];
    for (size_t m = 0; m < part.packet->antennas; m++) {
        responses[m] = part.h_direct->at[m].bin;
    }
    part.middle_delay = cabc_middle_delay(observer, part.packet->tools.fft, WIFI_BINS, responses,
                                          part.packet->antennas);
    cabc_observe_symbols(observer, describe, &part, first, end, observation);
}

void cabc_wifi_observe(struct cabc_ofdm_observer *observer, const struct cabc_wifi_packet *packet,
                       const struct cabc_wifi_fit *fit, struct cabc_tag_receiver *tags)
{
    struct cabc_observation *observation = cabc_tag_receiver_observe(tags, 1);
    if (fit->first > WIFI_LTF_SYMBOL) {
        observe_part(observer, (struct part){packet, fit, &fit->mean[WIFI_LEGACY_PART], 0},
                     WIFI_LTF_SYMBOL, fit->first, observation);
        cabc_observation_change_paths(observation, 1);
    }
    observe_part(observer, (struct part){packet, fit, &fit->mean[cabc_wifi_data_part(packet)], 0},
                 fit->first, packet->symbols, observation);
}

void cabc_wifi_tag_response(const struct cabc_ofdm_observer *observer,
                            const struct cabc_wifi_packet *packet,
                            const struct cabc_tag_receiver *tags, size_t tag,
                            struct cabc_response *h_tag)
{
    for (size_t m = 0; m < packet->antennas; m++) {
        cabc_tag_response(tags, tag, m, 0, observer->symbol.middle_delay, WIFI_BINS,
                          h_tag->at[m].bin);
        for (size_t bin = 0; bin < WIFI_BINS; bin++) {
            h_tag->at[m].bin[bin] *= (float)cabc_wifi_uses(cabc_wifi_data_part(packet), bin);
        }
    }
}

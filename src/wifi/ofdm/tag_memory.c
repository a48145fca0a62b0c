#include "wifi/ofdm/tag_memory.h"

#include "base/numeric.h"

/* The past is kept only as far as it is needed to bring a subcarrier's noise this far under the
 * tag's path, so a strong tag's ratio is the last packet's and follows any movement. Smoothing
 * takes the noise down five times more. */
static const float WANTED_SNR = 20;

/* Under this share of the mean power, a subcarrier's own ratio gives way to the mean one. */
static const float FADE_SHARE = 0.01f;

void cabc_tag_ratio_predict(const struct cabc_tag_ratio *ratio,
                            const struct cabc_path_finder *finder, struct cabc_tag_path *path)
{
    const struct cabc_wifi_packet *packet = finder->packet;
    const struct cabc_space space = cabc_wifi_space(packet);
    const enum cabc_wifi_part part = cabc_wifi_data_part(packet);
    struct cabc_response h_tag;
    for (size_t m = 0; m < space.antennas; m++) {
        const float complex *product = ratio->product.at[m].bin;
        const float complex *power = ratio->power.at[m].bin;
        const float fade = FADE_SHARE * crealf(space.kernels->sum(power, WIFI_BINS)) / WIFI_BINS;
        const float complex in_fade =
            FADE_SHARE * space.kernels->sum(product, WIFI_BINS) / WIFI_BINS;
        for (size_t bin = 0; bin < WIFI_BINS; bin++) {
            h_tag.at[m].bin[bin] =
                (product[bin] + in_fade) / (crealf(power[bin]) + fade + CABC_TINY);
        }
        space.kernels->multiply(h_tag.at[m].bin, finder->fit->mean[part].at[m].bin, WIFI_BINS,
                                h_tag.at[m].bin);
    }
    cabc_response_smooth(space, &packet->tools.smoother[part], 1 / ratio->precision, h_tag.at);
    cabc_path_of_response(finder, &h_tag, path);
}

void cabc_tag_ratio_learn(struct cabc_tag_ratio *ratio, const struct cabc_path_finder *finder,
                          const struct cabc_response *h_tag, float precision, float level)
{
    const struct cabc_space space = cabc_wifi_space(finder->packet);
    const struct cabc_response *mean = &finder->fit->mean[cabc_wifi_data_part(finder->packet)];
    const float wanted = CABC_MAX(WANTED_SNR / (level + CABC_TINY) - precision, 0);
    const float kept = wanted < ratio->precision ? wanted / ratio->precision : 1;
    cabc_response_scale(space, ratio->product.at, kept, ratio->product.at);
    cabc_response_scale(space, ratio->power.at, kept, ratio->power.at);
    for (size_t m = 0; m < space.antennas; m++) {
        space.kernels->add_product(h_tag->at[m].bin, mean->at[m].bin, precision, WIFI_BINS,
                                   ratio->product.at[m].bin);
        space.kernels->add_product(mean->at[m].bin, mean->at[m].bin, precision, WIFI_BINS,
                                   ratio->power.at[m].bin);
    }
    ratio->precision = kept * ratio->precision + precision;
}

struct cabc_tag_ratio *cabc_tag_memory_vacate(struct cabc_tag_memory *memory)
{
    struct cabc_tag_ratio *oldest = &memory->ratio[0];
    for (size_t i = 1; i < TAG_MEMORY_RATIOS; i++) {
        oldest = memory->ratio[i].sample < oldest->sample ? &memory->ratio[i] : oldest;
    }
    memset(oldest, 0, sizeof *oldest);
    return oldest;
}

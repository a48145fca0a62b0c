#include "wifi/ofdm/symbols/equaliser.h"

#include "wifi/ofdm/symbols/pilots.h"

/* Soft bits are two steps per unit of log likelihood, but a typical one stays in this range: above,
 * they would all saturate and hide interference, and below, fades would round to nothing. */
static const float STEPS_PER_NAT = 2;
static const float LEAST_TYPICAL = 8;
static const float MOST_TYPICAL = 20;
static const float MOST_SHARPENING = 3;

/* In a fade, the error of the channel's estimate counts for more than the noise. */
static const float FADE_TRUST = 0.1f;

void cabc_wifi_scale_soft_bits(float mean_gain, float noise_power, unsigned point_bits,
                               struct cabc_ppdu_points *points)
{
    const float llr = 4 * mean_gain / (cabc_ppdu_mean_square(point_bits) * noise_power);
    const float typical = CABC_CLAMP(STEPS_PER_NAT * llr, LEAST_TYPICAL, MOST_TYPICAL);
    points->scale = typical / mean_gain;
    points->lift = FADE_TRUST * STEPS_PER_NAT * llr / typical;
}

void cabc_wifi_sharpen_soft_bits(struct cabc_ppdu_points *points)
{
    const float factor = CABC_CLAMP(points->lift / FADE_TRUST, 1, MOST_SHARPENING);
    points->scale *= factor;
    points->lift /= factor;
}

static void conjugate(const float complex *from, size_t count, float complex *to)
{
    for (size_t i = 0; i < count; i++) {
        to[i] = conjf(from[i]);
    }
}

/* STBC sends (a, -b*) and then (b, a*). With the second symbol conjugated, that is two streams a
 * and b* at twice the antennas:
 *
 *     y1  = h1  a - h2  b*
 *     y2* = h2* a + h1* b*
 */
static void stack_stbc(const struct cabc_wifi_channel *channel,
                       const struct cabc_response *const h[2], float complex *stacked)
{
    const size_t size = channel->antennas * channel->bins;
    memcpy(stacked, h[0]->at, size * sizeof *stacked);
    conjugate(h[1]->at + size, size, stacked + size);
    channel->kernels->scale(h[0]->at + size, -1, size, stacked + 2 * size);
    conjugate(h[1]->at, size, stacked + 3 * size);
}

void cabc_wifi_equaliser_set(struct cabc_wifi_equaliser *equaliser,
                             const struct cabc_response *const h[2])
{
    const struct cabc_wifi_packet *packet = equaliser->packet;
    float complex stacked[CABC_COUNT_OF(equaliser->weights)];
    const float complex *response = h[0]->at;
    if (packet->layout.mode.stbc > 0) {
        stack_stbc(packet->data, h, stacked);
        response = stacked;
    }
    packet->tools->symbol_kernels->weigh(response, &equaliser->extent, packet->data->noise_power,
                                         equaliser->weights, equaliser->gain);
}

void cabc_wifi_equaliser_begin(struct cabc_wifi_equaliser *equaliser,
                               struct cabc_wifi_packet *packet, const struct cabc_response *h)
{
    const struct cabc_wifi_channel *channel = packet->data;
    const size_t rows = channel->antennas * cabc_wifi_block_symbols(&packet->layout);
    equaliser->packet = packet;
    equaliser->extent = (struct cabc_extent){channel->bins, rows, channel->streams};
    cabc_wifi_equaliser_set(equaliser, (const struct cabc_response *[]){h, h});

    /* The sum of the gains, taken as complex pairs. */
    const float complex sum = channel->kernels->sum((const float complex *)equaliser->gain,
                                                    channel->streams * channel->bins / 2);
    const float mean_gain =
        (crealf(sum) + cimagf(sum)) / (float)(channel->streams * channel->tones->used);
    for (size_t s = 0; s < channel->streams; s++) {
        equaliser->points[s] =
            (struct cabc_ppdu_points){.values = equaliser->values[s],
                                      .rotation = 1,
                                      .gain = equaliser->gain + s * channel->bins};
        cabc_wifi_scale_soft_bits(mean_gain, channel->noise_power,
                                  packet->layout.modulation.point_bits, &equaliser->points[s]);
    }
}

static float complex inverse_of(float complex gain)
{
    return conjf(gain) * (1 / (cabc_power(gain) + CABC_TINY));
}

void cabc_wifi_equalise_block(struct cabc_wifi_equaliser *equaliser, size_t symbol,
                              const float complex *const spectra[2])
{
    const struct cabc_wifi_packet *packet = equaliser->packet;
    const struct cabc_wifi_tools *tools = packet->tools;
    const struct cabc_extent *extent = &equaliser->extent;
    const bool stbc = packet->layout.mode.stbc > 0;
    float complex stacked[2 * CABC_MAX_ANTENNAS * PPDU_MAX_BINS];
    const float complex *y = spectra[0];
    float complex rotation = inverse_of(packet->symbol[symbol].gain);
    if (stbc) {
        const size_t size = packet->antennas * extent->bins;
        tools->kernels->scale(spectra[0], rotation, size, stacked);
        tools->kernels->scale(spectra[1], inverse_of(packet->symbol[symbol + 1].gain), size,
                              stacked + size);
        conjugate(stacked + size, size, stacked + size);
        y = stacked;
        rotation = 1;
    }
    for (size_t s = 0; s < extent->streams; s++) {
        tools->symbol_kernels->combine(y, equaliser->weights + s * extent->rows * extent->bins,
                                       extent->bins, extent->rows, equaliser->values[s]);
        equaliser->points[s].rotation = rotation;
    }
    if (stbc) {
        conjugate(equaliser->values[1], extent->bins, equaliser->values[1]);
    }
}

void cabc_wifi_soften_block(struct cabc_wifi_packet *packet, size_t symbol,
                            const struct cabc_ppdu_points *points)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t bins = packet->data->bins;
    struct cabc_ppdu_points weighed[2];
    for (size_t s = 0; s < packet->data->streams; s++) {
        weighed[s] = points[s];
        weighed[s].scale *= cabc_power(packet->symbol[symbol].gain);
    }
    for (size_t i = 0; i < cabc_wifi_block_symbols(layout); i++) {
        const size_t number = layout->symbol[symbol].number + i;
        cabc_ppdu_soften(packet->tools->codec, number, weighed + i);
        if (number * bins < WIFI_SHOWN_VALUES) {
            packet->tools->kernels->scale(points[i].values, points[i].rotation, bins,
                                          packet->shown + number * bins);
        }
    }
}

void cabc_wifi_equalise_data(struct cabc_wifi_equaliser *equaliser)
{
    struct cabc_wifi_packet *packet = equaliser->packet;
    const struct cabc_ppdu_layout *layout = &packet->layout;
    for (size_t i = layout->first_data; i < layout->symbols; i = cabc_wifi_next_block(layout, i)) {
        const float complex *const spectra[2] = {cabc_wifi_spectra(packet, i),
                                                 cabc_wifi_spectra(packet, i + layout->mode.stbc)};
        cabc_wifi_equalise_block(equaliser, i, spectra);
        cabc_wifi_soften_block(packet, i, equaliser->points);
    }
}

void cabc_wifi_equalise_by_pilots(struct cabc_wifi_packet *packet)
{
    struct cabc_wifi_equaliser equaliser;
    cabc_wifi_track_pilots(packet);
    cabc_wifi_equaliser_begin(&equaliser, packet, &packet->data->direct);
    cabc_wifi_equalise_data(&equaliser);
}

bool cabc_wifi_can_detect_jointly(const struct cabc_ppdu_layout *layout)
{
    const unsigned bits = layout->modulation.point_bits;
    return layout->mode.streams == 2 && bits > 1 && bits <= MAPPER_MAX_PAIR_BITS;
}

/* Writes factor * a conj(b), summed over the antennas. */
static void correlate(const struct cabc_wifi_channel *channel, const float complex *a,
                      const float complex *b, float complex factor, float complex *sum)
{
    memset(sum, 0, channel->bins * sizeof *sum);
    for (size_t first = 0; first < channel->antennas * channel->bins; first += channel->bins) {
        channel->kernels->add_product(a + first, b + first, 1, channel->bins, sum);
    }
    channel->kernels->scale(sum, factor, channel->bins, sum);
}

void cabc_wifi_detect_jointly(struct cabc_wifi_packet *packet, const struct cabc_response *h)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const struct cabc_wifi_channel *channel = packet->data;
    const float complex *const stream[2] = {h->at, h->at + cabc_link_start(channel, 1, 0)};
    float complex matched[2][PPDU_MAX_BINS];
    float complex power[2][PPDU_MAX_BINS];
    float complex overlap[PPDU_MAX_BINS];
    correlate(channel, stream[0], stream[0], 1, power[0]);
    correlate(channel, stream[1], stream[1], 1, power[1]);
    correlate(channel, stream[1], stream[0], 1, overlap);
    /* The other stream takes away about half of each one's gain. */
    struct cabc_ppdu_points scaled;
    cabc_wifi_scale_soft_bits(cabc_response_energy(channel, h) / (float)(4 * channel->tones->used),
                              channel->noise_power, layout->modulation.point_bits, &scaled);
    const struct cabc_ppdu_pair pair = {
        {matched[0], matched[1]}, {power[0], power[1]}, overlap, scaled.scale};
    for (size_t i = layout->first_data; i < layout->symbols; i = cabc_wifi_next_data(layout, i)) {
        for (size_t s = 0; s < 2; s++) {
            correlate(channel, cabc_wifi_spectra(packet, i), stream[s],
                      inverse_of(packet->symbol[i].gain), matched[s]);
        }
        cabc_ppdu_soften_pair(packet->tools->codec, layout->symbol[i].number, &pair);
    }
}

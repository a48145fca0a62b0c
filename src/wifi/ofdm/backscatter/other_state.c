#include "wifi/ofdm/backscatter/other_state.h"

#include "wifi/ofdm/backscatter/fit.h"
#include "wifi/ofdm/symbols/pilots.h"

enum {
    BINS = PPDU_LEGACY_BINS,
    /* Symbols in the other state are sought among the first so many, and so many are used. */
    SEARCHED_SYMBOLS = 96,
    TAKEN_SYMBOLS = 16,
    MOST_STEPS = 7, /* of the search on one subcarrier, in each direction */
};

/* The other state must lie this many standard deviations from the trained one. A symbol that comes
 * this share of the way has no edge in its window to speak of. */
static const float LEAST_DISTANCE = 5;
static const float WHOLE_SHARE = 0.88f;

/* The tag's paths lie about as the direct ones do: each lends this share of its power to the next
 * delay, and all delays have a little. */
static const float DELAY_SPILL = 0.55f;
static const float DELAY_FLOOR = 0.002f;

/* Values that lie at random have a mean squared distance of spacing^2 / 6 from a constellation.
 * Decisions are trusted under this share of that. */
static const float TRUSTED_ERROR = 0.5f;

/* --- The symbols in the other state */

/* How a symbol's pilots differ from the trained channel, once their phase is taken out. */
struct departure {
    float complex at[CABC_MAX_ANTENNAS * PPDU_MAX_PILOTS];
};

struct other_state {
    size_t count;
    size_t symbol[TAKEN_SYMBOLS];
    size_t end; /* of the symbols that were searched */
};

static void find_departure(struct cabc_wifi_packet *packet, const struct cabc_pilot_response *h,
                           size_t symbol, struct departure *departure)
{
    const struct cabc_wifi_channel *channel = packet->data;
    struct cabc_wifi_symbol *at = &packet->symbol[symbol];
    at->gain = cabc_direction(cabc_wifi_match_pilots(packet, h, symbol).correlation);
    memset(departure->at, 0, channel->antennas * PPDU_MAX_PILOTS * sizeof *departure->at);
    for (size_t m = 0; m < channel->antennas; m++) {
        for (size_t p = 0; p < channel->tones->pilots; p++) {
            const size_t i = m * BINS + cabc_bin_of(channel->tones->pilot[p], BINS);
            departure->at[m * PPDU_MAX_PILOTS + p] =
                cabc_wifi_spectra(packet, symbol)[i] * conjf(at->gain) * at->pilots[0][p] -
                channel->direct.at[i];
        }
    }
}

/* The departures lie along one line, at 0 or at the other state, or between under an edge. Sets the
 * symbols' states to match, with the trained one as 1. */
static bool find_other_state(struct cabc_wifi_packet *packet, struct other_state *other)
{
    const struct cabc_kernels *kernels = packet->tools->kernels;
    const size_t first = packet->layout.first_data;
    const size_t count = CABC_MIN(packet->layout.data.symbols, SEARCHED_SYMBOLS);
    const size_t size = packet->antennas * PPDU_MAX_PILOTS;
    struct departure departure[SEARCHED_SYMBOLS];
    struct departure line = {0};
    struct cabc_pilot_response h;
    cabc_wifi_pick_pilots(packet->data, &packet->data->direct, &h);
    for (size_t i = 0; i < count; i++) {
        find_departure(packet, &h, first + i, &departure[i]);
        kernels->add_scaled(departure[i].at,
                            kernels->real_dot(departure[i].at, departure[i].at, size), size,
                            line.at);
    }
    const float length = sqrtf(kernels->real_dot(line.at, line.at, size)) + CABC_TINY;
    float distance[SEARCHED_SYMBOLS];
    float furthest = 0;
    float runner_up = 0;
    for (size_t i = 0; i < count; i++) {
        distance[i] = kernels->real_dot(departure[i].at, line.at, size) / length;
        runner_up = CABC_MAX(runner_up, CABC_MIN(distance[i], furthest));
        furthest = CABC_MAX(furthest, distance[i]);
    }
    const float scatter = sqrtf(packet->data->noise_power / 2);
    if (!(runner_up > LEAST_DISTANCE * scatter)) {
        return false;
    }
    *other = (struct other_state){.end = first + count};
    for (size_t i = 0; i < count; i++) {
        packet->symbol[first + i].tag_state[0] = CABC_CLAMP(1 - 2 * distance[i] / runner_up, -1, 1);
        if (distance[i] > WHOLE_SHARE * runner_up - 2 * scatter && other->count < TAKEN_SYMBOLS) {
            other->symbol[other->count++] = first + i;
        }
    }
    return other->count > 0;
}

/* --- The channel in that state */

/* Gaussian-process regression of the change in the channel, one subcarrier after another. */
struct regression {
    _Alignas(64) float complex prior[2 * BINS]; /* the covariance over a distance in bins, twice */
    _Alignas(64) float complex factor[BINS][BINS]; /* Cholesky's, of what was measured */
    size_t measured;
    float variance[BINS];
    struct cabc_response h; /* the best estimate so far */
};

static void begin_regression(const struct cabc_wifi_packet *packet, float variance,
                             struct regression *regression)
{
    const struct cabc_wifi_channel *channel = packet->data;
    _Alignas(64) float complex taps[BINS];
    _Alignas(64) float complex profile[BINS] = {0};
    for (size_t m = 0; m < channel->antennas; m++) {
        cabc_fft_inverse(packet->tools->fft[0], channel->direct.at + m * BINS, taps);
        channel->kernels->add_product(taps, taps, 1, BINS, profile);
    }
    float spilt = 0;
    for (size_t i = 0; i < 4 * BINS; i++) { /* twice around in each direction */
        const size_t tap = (i < 2 * BINS ? i : 4 * BINS - i) % BINS;
        spilt = CABC_MAX(DELAY_SPILL * spilt, crealf(profile[tap]));
        profile[tap] = spilt;
    }
    const float total = crealf(channel->kernels->sum(profile, BINS)) + CABC_TINY;
    for (size_t tap = 0; tap < BINS; tap++) {
        profile[tap] = variance * ((1 - DELAY_FLOOR) * profile[tap] / total + DELAY_FLOOR / BINS);
        regression->variance[tap] = variance;
    }
    cabc_fft_forward(packet->tools->fft[0], profile, regression->prior);
    memcpy(regression->prior + BINS, regression->prior, BINS * sizeof *regression->prior);
    regression->measured = 0;
    cabc_response_copy(channel, &channel->direct, &regression->h);
}

/* Takes in each antenna's response on one subcarrier, measured with that error. */
static void regress(const struct cabc_wifi_channel *channel, size_t bin,
                    const float complex *measured, float error, struct regression *regression)
{
    const struct cabc_kernels *kernels = channel->kernels;
    float complex *column = regression->factor[regression->measured];
    memcpy(column, regression->prior + BINS - bin, BINS * sizeof *column);
    for (size_t i = 0; i < regression->measured; i++) {
        kernels->add_scaled(regression->factor[i], -conjf(regression->factor[i][bin]), BINS,
                            column);
    }
    const float scale = 1 / sqrtf(CABC_MAX(crealf(column[bin]), 0) + error);
    kernels->scale(column, scale, BINS, column);
    for (size_t m = 0; m < channel->antennas; m++) {
        float complex *h = regression->h.at + m * BINS;
        kernels->add_scaled(column, (measured[m] - h[bin]) * scale, BINS, h);
    }
    for (size_t i = 0; i < BINS; i++) {
        regression->variance[i] = CABC_MAX(regression->variance[i] - cabc_power(column[i]), 0);
    }
    regression->measured++;
}

/* One subcarrier in the symbols of the other state. The last are repeated to fill the arrays. */
struct subcarrier {
    float complex y[CABC_MAX_ANTENNAS][TAKEN_SYMBOLS];
    float complex sent[TAKEN_SYMBOLS];
};

static void gather(const struct cabc_wifi_packet *packet, const struct other_state *other,
                   size_t bin, struct subcarrier *subcarrier)
{
    for (size_t i = 0; i < TAKEN_SYMBOLS; i++) {
        const size_t symbol = other->symbol[i % other->count];
        for (size_t m = 0; m < packet->antennas; m++) {
            subcarrier->y[m][i] = cabc_wifi_spectra(packet, symbol)[m * BINS + bin] *
                                  conjf(packet->symbol[symbol].gain);
        }
    }
}

/* Writes the responses that best explain `sent`, and returns the mean power of what they leave. */
static float measure(const struct cabc_wifi_channel *channel, const struct subcarrier *subcarrier,
                     float complex *h)
{
    const struct cabc_kernels *kernels = channel->kernels;
    const float energy = kernels->real_dot(subcarrier->sent, subcarrier->sent, TAKEN_SYMBOLS);
    float left = 0;
    for (size_t m = 0; m < channel->antennas; m++) {
        const float complex *y = subcarrier->y[m];
        h[m] = kernels->dot(y, subcarrier->sent, TAKEN_SYMBOLS) / energy;
        left += kernels->real_dot(y, y, TAKEN_SYMBOLS) - cabc_power(h[m]) * energy;
    }
    return CABC_MAX(left / (float)(TAKEN_SYMBOLS * channel->antennas), channel->noise_power);
}

static float gain_at(const struct cabc_wifi_channel *channel, const struct cabc_response *h,
                     size_t bin)
{
    float gain = CABC_TINY;
    for (size_t m = 0; m < channel->antennas; m++) {
        gain += cabc_power(h->at[m * BINS + bin]);
    }
    return gain;
}

/* Decides what was sent, at the response near the predicted one that puts the values closest to the
 * constellation. `count` of them are distinct. */
static void decide(const struct cabc_wifi_packet *packet, const struct regression *regression,
                   size_t bin, size_t count, struct subcarrier *subcarrier)
{
    const struct cabc_wifi_channel *channel = packet->data;
    const struct cabc_symbol_kernels *kernels = packet->tools->symbol_kernels;
    const unsigned point_bits = packet->layout.modulation.point_bits;
    const float gain = gain_at(channel, &regression->h, bin);
    float complex values[TAKEN_SYMBOLS] = {0};
    for (size_t m = 0; m < channel->antennas; m++) {
        channel->kernels->add_scaled(subcarrier->y[m],
                                     conjf(regression->h.at[m * BINS + bin]) / gain, TAKEN_SYMBOLS,
                                     values);
    }
    const float step = cabc_source_axis(point_bits).spacing / 4;
    const float doubt = regression->variance[bin] / gain + CABC_TINY;
    const float precision =
        (float)count / TAKEN_SYMBOLS / (channel->noise_power / gain + step * step / 4);
    const int reach = (int)CABC_MIN(2.2f * sqrtf(doubt) / step, MOST_STEPS);
    float complex best = 1;
    float least =
        precision * kernels->slice(values, 1, point_bits, TAKEN_SYMBOLS, subcarrier->sent);
    if (least < (float)count) { /* no worse than the noise alone */
        return;
    }
    for (int re = -reach; re <= reach; re++) {
        for (int im = -reach; im <= reach; im++) {
            const float complex factor = 1 + step * cabc_complex((float)re, (float)im);
            const float power = cabc_power(factor) + CABC_TINY;
            const float cost = cabc_power(factor - 1) / doubt +
                               precision * power *
                                   kernels->slice(values, conjf(factor) / power, point_bits,
                                                  TAKEN_SYMBOLS, subcarrier->sent);
            best = cost < least ? conjf(factor) / power : best;
            least = CABC_MIN(cost, least);
        }
    }
    kernels->slice(values, best, point_bits, TAKEN_SYMBOLS, subcarrier->sent);
}

static void measure_pilots(const struct cabc_wifi_packet *packet, const struct other_state *other,
                           struct regression *regression)
{
    const struct cabc_wifi_channel *channel = packet->data;
    const struct cabc_tone_plan *tones = channel->tones;
    float complex h[PPDU_MAX_PILOTS][CABC_MAX_ANTENNAS];
    float noise[PPDU_MAX_PILOTS];
    float change = 0;
    for (size_t p = 0; p < tones->pilots; p++) {
        const size_t bin = cabc_bin_of(tones->pilot[p], BINS);
        struct subcarrier subcarrier;
        gather(packet, other, bin, &subcarrier);
        for (size_t i = 0; i < TAKEN_SYMBOLS; i++) {
            subcarrier.sent[i] = packet->symbol[other->symbol[i % other->count]].pilots[0][p];
        }
        noise[p] = measure(channel, &subcarrier, h[p]);
        for (size_t m = 0; m < channel->antennas; m++) {
            change += cabc_power(h[p][m] - channel->direct.at[m * BINS + bin]);
        }
    }
    /* Four pilots can easily show half of the true power. */
    begin_regression(packet, 2 * change / (float)(tones->pilots * channel->antennas), regression);
    for (size_t p = 0; p < tones->pilots; p++) {
        regress(channel, cabc_bin_of(tones->pilot[p], BINS), h[p], noise[p] / (float)other->count,
                regression);
    }
}

/* Always goes on with the subcarrier that is predicted best. */
static void measure_data(const struct cabc_wifi_packet *packet, const struct other_state *other,
                         struct regression *regression)
{
    const struct cabc_wifi_channel *channel = packet->data;
    const float spacing = cabc_source_axis(packet->layout.modulation.point_bits).spacing;
    unsigned left[PPDU_MAX_BINS];
    for (size_t count = cabc_tones_list_data(channel->tones, left); count > 0; count--) {
        size_t next = 0;
        float least = INFINITY;
        for (size_t i = 0; i < count; i++) {
            const float doubt = (regression->variance[left[i]] + channel->noise_power) /
                                gain_at(channel, &regression->h, left[i]);
            next = doubt < least ? i : next;
            least = CABC_MIN(doubt, least);
        }
        const size_t bin = left[next];
        left[next] = left[count - 1];

        struct subcarrier subcarrier;
        float complex h[CABC_MAX_ANTENNAS];
        gather(packet, other, bin, &subcarrier);
        decide(packet, regression, bin, other->count, &subcarrier);
        const float noise = measure(channel, &subcarrier, h);
        if (noise < TRUSTED_ERROR * spacing * spacing / 6 * gain_at(channel, &regression->h, bin)) {
            regress(channel, bin, h, 2 * noise / (float)other->count, regression);
        }
    }
}

bool cabc_wifi_learn_tag_channel(struct cabc_wifi_packet *packet)
{
    struct cabc_wifi_channel *channel = packet->data;
    struct other_state other;
    struct regression regression;
    if (!find_other_state(packet, &other)) {
        return false;
    }
    measure_pilots(packet, &other, &regression);
    measure_data(packet, &other, &regression);
    for (size_t i = 0; i < cabc_response_size(channel); i++) {
        regression.h.at[i] *= cabc_tones_use(channel->tones, cabc_subcarrier_of(i % BINS, BINS));
    }
    cabc_channel_from_states(channel, &channel->direct, &regression.h);
    const struct cabc_wifi_model model = {packet, channel, &channel->direct, .tags = 1,
                                          .tag = {&channel->tag}};
    cabc_wifi_align_states(&model, 0, other.end);

    /* Which state is rest? The part of the tag's path that lies along the direct one changes least
     * with the transmitter's antennas. The L-LTF's second half is flipped. */
    const struct cabc_wifi_channel *legacy = &packet->legacy;
    const float complex before = cabc_response_dot(legacy, &legacy->tag, &legacy->direct);
    const float complex now = cabc_response_dot(channel, &channel->tag, &channel->direct);
    const bool flipped =
        channel == legacy ? legacy->first > PPDU_L_LTF_SYMBOL : crealf(now * conjf(before)) < 0;
    cabc_response_scale(channel, &channel->tag, flipped ? -1 : 1, &channel->tag);
    return true;
}

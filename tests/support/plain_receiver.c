#include "support/plain_receiver.h"

#include "base/numeric.h"
#include "dsp/fft.h"
#include "wifi/format/signal_fields.h"
#include "wifi/format/training.h"

#include <string.h>

enum {
    ANTENNAS = 2,
    BINS = PPDU_MAX_BINS,
    BACKOFF = 2,
};

typedef float complex spectra[PPDU_MAX_STREAMS][BINS];

static struct {
    struct plain_reception out;
    struct cabc_ppdu_codec *codec;
    struct cabc_fft *fft[3];
    const float complex *const *samples;
    size_t antennas;
    double cfo_rad;
    spectra h[ANTENNAS];
    _Alignas(64) float complex y[PPDU_MAX_SYMBOLS][ANTENNAS][BINS];
} rx;

static struct cabc_ppdu_layout *const layout = &rx.out.layout;

static void transform(size_t symbol)
{
    const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
    const size_t first = at->start + at->prefix - BACKOFF;
    for (size_t m = 0; m < rx.antennas; m++) {
        _Alignas(64) float complex window[BINS];
        for (size_t i = 0; i < at->bins; i++) {
            window[i] =
                rx.samples[m][first + i] * cabc_phasor((float)(-rx.cfo_rad * (double)(first + i)));
        }
        cabc_fft_forward(rx.fft[at->bins / 128], window, rx.y[symbol][m]);
    }
}

/* Fills the subcarriers that were not trained, along a line once the mean delay is taken out. */
static void interpolate(float complex *h, const bool *known, int step)
{
    const struct cabc_tone_plan *tones = layout->tones;
    const size_t bins = tones->bins;
    float complex turn = 0;
    int listed[BINS];
    size_t count = 0;
    for (int k = tones->lowest; k <= tones->highest; k++) {
        if (known[cabc_bin_of(k, bins)]) {
            const bool adjacent = count > 0 && listed[count - 1] == k - step;
            turn += adjacent ? h[cabc_bin_of(k, bins)] * conjf(h[cabc_bin_of(k - step, bins)]) : 0;
            listed[count++] = k;
        }
    }
    const float slope = cargf(turn) / (float)step;
    size_t next = 1;
    for (int k = tones->lowest; k <= tones->highest && count > 1; k++) {
        next += next + 1 < count && k > listed[next];
        const int a = listed[next - 1];
        const int b = listed[next];
        const float share = (float)(k - a) / (float)(b - a);
        h[cabc_bin_of(k, bins)] =
            (1 - share) * h[cabc_bin_of(a, bins)] * cabc_phasor(slope * (float)(k - a)) +
            share * h[cabc_bin_of(b, bins)] * cabc_phasor(slope * (float)(k - b));
    }
}

/* Estimates each stream's channel from `count` training symbols. Shared pilots train no stream. */
static void train(size_t first, size_t count)
{
    const struct cabc_ppdu_symbol *at = &layout->symbol[first];
    const struct cabc_tone_plan *tones = &cabc_tone_plans[at->tones];
    const size_t streams = cabc_ppdu_streams_in(layout, first);
    const size_t step = tones->bins / at->bins;
    bool known[BINS] = {0};
    memset(rx.h, 0, sizeof rx.h);
    for (size_t symbol = first; symbol < first + count; symbol++) {
        spectra x;
        transform(symbol);
        cabc_ppdu_known_symbol(layout, symbol, x[0], BINS);
        for (size_t i = 0; i < rx.antennas * streams * at->bins; i++) {
            const size_t bin = i % at->bins;
            const size_t s = i / at->bins % streams;
            const size_t m = i / at->bins / streams;
            const bool shared =
                streams > 1 && layout->shared_pilots &&
                cabc_tones_is_pilot(tones, cabc_subcarrier_of(bin * step, tones->bins));
            if (x[s][bin] != 0) {
                known[bin * step] = !shared || layout->obstacle != PPDU_DECODABLE;
                rx.h[m][s][bin * step] +=
                    rx.y[symbol][m][bin] / x[s][bin] / (float)(count * (shared ? streams : 1));
            }
        }
    }
    for (size_t i = 0; i < rx.antennas * streams && at->field == PPDU_LTF; i++) {
        interpolate(rx.h[i / streams][i % streams], known, (int)step);
    }
}

static float complex expected(size_t symbol, spectra x, size_t m, size_t bin)
{
    float complex sum = 0;
    for (size_t s = 0; s < cabc_ppdu_streams_in(layout, symbol); s++) {
        sum += rx.h[m][s][bin] * x[s][bin];
    }
    return sum;
}

/* Transforms a symbol, and takes out the phase and the delay that fit its pilots best. The delay
 * moves slowly. */
static void track(size_t symbol, float *slope)
{
    const struct cabc_tone_plan *tones = &cabc_tone_plans[layout->symbol[symbol].tones];
    spectra x;
    transform(symbol);
    cabc_ppdu_known_symbol(layout, symbol, x[0], BINS);
    float complex sum = 0;
    float complex moment = 0;
    float inertia = CABC_TINY;
    for (size_t i = 0; i < rx.antennas * tones->pilots; i++) {
        const float k = (float)tones->pilot[i % tones->pilots];
        const size_t bin = cabc_bin_of((int)k, tones->bins);
        const size_t m = i / tones->pilots;
        const float complex match =
            rx.y[symbol][m][bin] * conjf(expected(symbol, x, m, bin)) * cabc_phasor(-*slope * k);
        sum += match;
        moment += k * match;
        inertia += k * k * cabsf(match);
    }
    const float complex back = conjf(cabc_direction(sum));
    for (size_t i = 0; i < rx.antennas * tones->bins; i++) {
        const float k = (float)cabc_subcarrier_of(i % tones->bins, tones->bins);
        rx.y[symbol][i / tones->bins][i % tones->bins] *= back * cabc_phasor(-*slope * k);
    }
    *slope += 0.15f * cimagf(moment * back) / inertia;
}

/* Solves for two unknowns by least squares; the second may be absent. */
static void solve(float complex rows[][3], size_t count, float complex x[2], float gain[2])
{
    float complex g[2][3] = {0};
    for (size_t i = 0; i < count * 6; i++) {
        g[i % 2][i / 2 % 3] += conjf(rows[i / 6][i % 2]) * rows[i / 6][i / 2 % 3];
    }
    g[1][1] += g[1][1] == 0;
    const float determinant = crealf(g[0][0] * g[1][1] - g[0][1] * g[1][0]) + CABC_TINY;
    x[0] = (g[1][1] * g[0][2] - g[0][1] * g[1][2]) / determinant;
    x[1] = (g[0][0] * g[1][2] - g[1][0] * g[0][2]) / determinant;
    gain[0] = determinant / crealf(g[1][1]);
    gain[1] = determinant / (crealf(g[0][0]) + CABC_TINY);
}

struct equalised {
    float complex values[2][BINS];
    float gain[2][BINS];
    struct cabc_ppdu_points points[2];
};

/* Separates two streams, or with STBC this symbol and the next. */
static void equalise(size_t symbol, struct equalised *out)
{
    const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
    const bool stbc = at->field == PPDU_DATA && layout->mode.stbc > 0;
    const bool summed = at->field == PPDU_VHT_SIG_B;
    float mean_gain = CABC_TINY;
    for (size_t bin = 0; bin < at->bins; bin++) {
        float complex rows[2 * ANTENNAS][3];
        size_t count = 0;
        for (size_t m = 0; m < rx.antennas; m++) {
            const float complex a = rx.h[m][0][bin];
            const float complex b = rx.h[m][1][bin];
            memcpy(rows[count++],
                   (float complex[]){summed ? a + b : a,
                                     summed ? 0
                                     : stbc ? -b
                                            : b,
                                     rx.y[symbol][m][bin]},
                   sizeof *rows);
            if (stbc) {
                memcpy(rows[count++],
                       (float complex[]){conjf(b), conjf(a), conjf(rx.y[symbol + 1][m][bin])},
                       sizeof *rows);
            }
        }
        float complex x[2];
        float gain[2];
        solve(rows, count, x, gain);
        for (size_t s = 0; s < 2; s++) {
            out->values[s][bin] = stbc && s == 1 ? conjf(x[s]) : x[s];
            out->gain[s][bin] = gain[s];
        }
        mean_gain += gain[0] / (float)at->bins;
    }
    for (size_t s = 0; s < 2; s++) {
        out->points[s] =
            (struct cabc_ppdu_points){out->values[s], 1, out->gain[s], 12 / mean_gain, 1};
    }
}

static uint64_t read_header(enum cabc_ppdu_field field, size_t symbol)
{
    struct equalised first;
    struct equalised second;
    equalise(symbol, &first);
    equalise(symbol + 1, &second);
    return cabc_ppdu_decode_header(rx.codec, field,
                                   (struct cabc_ppdu_points[]){first.points[0], second.points[0]});
}

/* Tries each later format by its CRC. */
static bool read_headers(void)
{
    const size_t l_sig = PPDU_L_SIG_SYMBOL;
    cabc_ppdu_lay_out_headers(PPDU_HE, layout);
    train(PPDU_L_LTF_SYMBOL, 2);
    for (size_t symbol = l_sig; symbol < layout->symbols; symbol++) {
        track(symbol, &(float){0});
    }
    struct cabc_ppdu_headers headers = {.l_sig = read_header(PPDU_L_SIG, l_sig)};
    if (!cabc_ppdu_may_be_later(headers.l_sig)) {
        return cabc_ppdu_read_headers(PPDU_LEGACY, &headers, layout);
    }
    if (read_header(PPDU_RL_SIG, l_sig + 1) == headers.l_sig) {
        spectra x;
        cabc_ppdu_known_symbol(layout, l_sig, x[0], BINS);
        for (size_t i = 0; i < rx.antennas * PPDU_LEGACY_BINS; i++) {
            const size_t m = i / PPDU_LEGACY_BINS;
            const size_t bin = i % PPDU_LEGACY_BINS;
            rx.h[m][0][bin] += rx.h[m][0][bin] == 0 ? rx.y[l_sig][m][bin] * x[0][bin] : 0;
        }
        headers.sig_a = read_header(PPDU_HE_SIG_A, l_sig + 2);
        return cabc_ppdu_read_headers(PPDU_HE, &headers, layout);
    }
    float quadrature[2] = {0};
    for (size_t i = 0; i < 2; i++) {
        struct equalised points = {0};
        equalise(l_sig + 1 + i, &points);
        for (size_t bin = 0; bin < PPDU_LEGACY_BINS; bin++) {
            quadrature[i] -=
                points.gain[0][bin] * crealf(points.values[0][bin] * points.values[0][bin]);
        }
    }
    const enum cabc_ppdu_format format = quadrature[0] > 0   ? PPDU_HT
                                         : quadrature[1] > 0 ? PPDU_VHT
                                                             : PPDU_LEGACY;
    headers.sig_a = read_header(format == PPDU_HT ? PPDU_HT_SIG : PPDU_VHT_SIG_A, l_sig + 1);
    return cabc_ppdu_read_headers(format, &headers, layout);
}

/* Compares a symbol with the one that the codec rebuilds. */
static void compare(size_t symbol)
{
    const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
    spectra x;
    cabc_ppdu_sent_symbol(rx.codec, symbol, x[0], BINS);
    double left = 0;
    double power = 0;
    for (size_t i = 0; i < rx.antennas * at->bins; i++) {
        const size_t bin = i % at->bins;
        const float complex y = rx.y[symbol][i / at->bins][bin];
        if (x[0][bin] != 0) {
            left += cabc_power(y - expected(symbol, x, i / at->bins, bin));
            for (size_t s = 0; s < cabc_ppdu_streams_in(layout, symbol); s++) {
                power += cabc_power(rx.h[i / at->bins][s][bin]);
            }
        }
    }
    rx.out.worst_residual = fmax(rx.out.worst_residual, left / power);
}

/* Walks from the LTFs to the end, first to soften the symbols and then to compare them. */
static void walk(bool comparing)
{
    float slope = 0;
    for (size_t symbol = layout->first_ltf; symbol < layout->symbols; symbol++) {
        const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
        if (cabc_ppdu_is_training(at->field)) {
            train(symbol, layout->ltfs);
            symbol += layout->ltfs - 1;
            slope = 0;
            continue;
        }
        track(symbol, &slope);
        if (comparing) {
            compare(symbol);
        } else if (at->field == PPDU_VHT_SIG_B) {
            layout->headers.sig_b = read_header(PPDU_VHT_SIG_B, symbol);
        } else if (at->field == PPDU_DATA &&
                   at->number % (1 + layout->mode.stbc) == layout->mode.stbc) {
            struct equalised data;
            equalise(symbol - layout->mode.stbc, &data);
            for (size_t i = 0; i <= layout->mode.stbc; i++) {
                cabc_ppdu_soften(rx.codec, at->number - layout->mode.stbc + i, data.points + i);
            }
        }
    }
}

const struct plain_reception *receive_plainly(struct cabc_ppdu_codec *codec,
                                              const float complex *const *samples, size_t antennas,
                                              unsigned part)
{
    rx.out = (struct plain_reception){0};
    rx.codec = codec;
    rx.samples = samples;
    rx.antennas = antennas;
    float complex turn = 0;
    for (size_t i = 0; i < antennas * 80; i++) {
        const float complex *ltf = samples[i / 80] + 172 + i % 80;
        turn += ltf[64] * conjf(ltf[0]);
    }
    rx.cfo_rad = cargf(turn) / 64;
    for (size_t i = 0; i < CABC_COUNT_OF(rx.fft) && rx.fft[i] == NULL; i++) {
        rx.fft[i] = cabc_fft_create((size_t)64 << i, NULL);
    }

    rx.out.headers_ok = read_headers();
    if (rx.out.headers_ok && layout->has_pilots) {
        cabc_ppdu_choose_part(layout, part);
        cabc_ppdu_begin(codec, layout);
        for (size_t symbol = PPDU_L_SIG_SYMBOL; symbol < layout->first_mapped; symbol++) {
            compare(symbol);
        }
        if (layout->obstacle == PPDU_DECODABLE) {
            walk(false);
            rx.out.decoded = cabc_ppdu_decode(codec);
        }
        walk(true);
    }
    return &rx.out;
}

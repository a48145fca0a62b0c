#include "wifi/format/training.h"

#include "base/numeric.h"

#include <string.h>

/* Each sequence runs from the lowest subcarrier up, with subcarrier 0 in its middle. */

/* Every fourth subcarrier (of 64), times 1 + j. */
static const char SHORT_TRAINING[] = "+-+--+0--++++";
static const char HE_SHORT_TRAINING[] = "---+++-0++-++-+";

#define BELOW "++--++-+-++++++--++-+-++++"
#define ABOVE "+--++-+-+-----++--+-+-++++"
#define FILLED BELOW "+" ABOVE
static const char LEGACY_LTF[] = BELOW "0" ABOVE;
static const char LTF_20_MHZ[] = "++" BELOW "0" ABOVE "--";
static const char LTF_40_MHZ[] = FILLED "---+000-++-" FILLED;
static const char LTF_80_MHZ[] =
    FILLED "---++-+-++-" FILLED "+-+-000+--+" FILLED "---++-+-++-" FILLED;

/* Every fourth, every second and each subcarrier of 256 (802.11ax-2021, 27.3.11.10). */
static const char HE_LTF_1X[] = "-++-+-++++--+++---+--++--+--+-0-++++++-----+---+--+--+-+-----";
static const char HE_LTF_2X[] =
    "---++-+----+-+--++-+++++-+-+--++-+----+-+++--+-----+---+++--+0+-++-++-++--+-++++-+"
    "-++--+-----+-++--++-+----+-+++--+-----+-+";
static const char HE_LTF_4X[] =
    "--+-+-+++-+++--+-----++----++-+-++++-+--++-++++--+---++++-++----+--++-+----+-+----"
    "--++-----+--+++-+++-+-+-----+++---+-+++000-+-+-++-+++--+--+-+-+++-+++--+-----++---"
    "---+-+----+-++--+----++-+++++++-++----+--++-+----+-+--++++--+++++-++---+---+-+-++";

/* The scrambler's sequence from the all-ones state: a sign for each symbol that has pilots. */
static const char PILOT_POLARITY[] =
    "++++---+----++-+--++-++-++++++-+++-++--+++-+---+-+--+--+++++--++"
    "--+-+-++---++----+--+-++++-+-+-+-----+-++-+-+++--+---+++-------";

/* The pilots of HT's first data symbol, by width, space-time streams and stream (Tables 19-19 and
 * 19-20). Each further symbol rotates them by one. */
static const char *const HT_PILOTS[2][PPDU_MAX_STREAMS][PPDU_MAX_STREAMS] = {
    {{"+++-"}, {"++--", "+--+"}, {"++--", "+-+-", "-++-"}, {"+++-", "++-+", "+-++", "-+++"}},
    {{"+++--+"},
     {"++----", "+++-++"},
     {"++----", "+++-++", "+-+--+"},
     {"++----", "+++-++", "+-+--+", "-+++-+"}},
};

/* All others take the first four, six or eight of these. */
static const char PLAIN_PILOTS[] = "+++--+++";

/* Less a '+' this is 1, and less a '-' it is -1. */
static const char BETWEEN_SIGNS = ',';

static float sign_of(char c)
{
    return (float)((c == '+') - (c == '-'));
}

void cabc_ppdu_pilots(const struct cabc_ppdu_layout *layout, size_t symbol, size_t stream,
                      float pilots[PPDU_MAX_PILOTS])
{
    const struct cabc_ppdu_mode *mode = &layout->mode;
    const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
    const struct cabc_tone_plan *tones = &cabc_tone_plans[at->tones];
    const char *pattern = PLAIN_PILOTS;
    size_t count = symbol - PPDU_L_SIG_SYMBOL;
    size_t place = tones->pilots_below;
    float sign = 1;
    if (mode->format != PPDU_LEGACY && symbol >= layout->first_mapped) {
        const size_t number = at->field == PPDU_DATA ? at->number : 0;
        const size_t training = 1 + layout->ltfs; /* the STF and the LTFs do not count */
        count = CABC_MIN(symbol, layout->first_data) - PPDU_L_SIG_SYMBOL - training + number;
        place = (unsigned)(place + number) % (unsigned)tones->all_pilots;
        sign = at->field == PPDU_VHT_SIG_B ? cabc_ppdu_ltf_sign(stream, 0) : 1;
        if (!layout->shared_pilots) {
            pattern = HT_PILOTS[mode->width][layout->space_time_streams - 1][stream];
        }
    }
    sign *= (float)(BETWEEN_SIGNS - PILOT_POLARITY[count % (sizeof PILOT_POLARITY - 1)]);
    for (size_t p = 0, all = tones->all_pilots, used = tones->pilots; p < used; p++) {
        pilots[p] = sign * (float)(BETWEEN_SIGNS - pattern[place]);
        place = place + 1 < all ? place + 1 : 0;
    }
}

void cabc_ppdu_put_pilots(const struct cabc_ppdu_layout *layout, size_t symbol,
                          float complex *spectra, size_t stride)
{
    const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
    const struct cabc_tone_plan *tones = &cabc_tone_plans[at->tones];
    for (size_t stream = 0; stream < cabc_ppdu_streams_in(layout, symbol); stream++) {
        float pilots[PPDU_MAX_PILOTS];
        cabc_ppdu_pilots(layout, symbol, stream, pilots);
        for (size_t p = 0; p < tones->pilots; p++) {
            spectra[stream * stride + cabc_bin_of(tones->pilot[p], tones->bins)] = pilots[p];
        }
    }
    if (layout->mode.format == PPDU_HE && (at->field == PPDU_L_SIG || at->field == PPDU_RL_SIG)) {
        spectra[cabc_bin_of(-28, tones->bins)] = -1;
        spectra[cabc_bin_of(-27, tones->bins)] = -1;
        spectra[27] = -1;
        spectra[28] = 1;
    }
}

/* Its few subcarriers carry the power of all. */
static void put_stf(const struct cabc_tone_plan *tones, float complex *spectrum)
{
    const char *sequence = tones->bins > PPDU_LEGACY_BINS ? HE_SHORT_TRAINING : SHORT_TRAINING;
    const int half = (int)strlen(sequence) / 2;
    const float amplitude =
        sqrtf((float)tones->used / (float)(4 * half)) * PPDU_LEGACY_BINS / (float)tones->bins;
    for (int i = -half; i <= half; i++) {
        spectrum[cabc_bin_of(4 * i, PPDU_LEGACY_BINS)] =
            sign_of(sequence[half + i]) * cabc_complex(amplitude, amplitude);
    }
}

static const char *ltf_sequence(const struct cabc_ppdu_symbol *at)
{
    if (at->tones == TONES_HE) {
        return at->bins == 64 ? HE_LTF_1X : at->bins == 128 ? HE_LTF_2X : HE_LTF_4X;
    }
    return at->tones == TONES_LEGACY  ? LEGACY_LTF
           : at->tones == TONES_HT    ? LTF_20_MHZ
           : at->tones < TONES_80_MHZ ? LTF_40_MHZ
                                      : LTF_80_MHZ;
}

static void put_ltf(const struct cabc_ppdu_layout *layout, const struct cabc_ppdu_symbol *at,
                    size_t stream, float complex *spectrum)
{
    const struct cabc_tone_plan *tones = &cabc_tone_plans[at->tones];
    const char *sequence = ltf_sequence(at);
    const char *centre = sequence + strlen(sequence) / 2 + tones->centre;
    const int step = (int)(tones->bins / at->bins);
    const float sign = at->field == PPDU_LTF ? cabc_ppdu_ltf_sign(stream, at->number) : 1;
    const float amplitude = sign / sqrtf((float)step);
    for (int k = tones->lowest / step; k <= tones->highest / step; k++) {
        spectrum[cabc_bin_of(k, at->bins)] = amplitude * sign_of(centre[k]);
    }
    for (size_t p = 0; p < tones->pilots && at->field == PPDU_LTF && layout->shared_pilots; p++) {
        if (tones->pilot[p] % step == 0) {
            spectrum[cabc_bin_of(tones->pilot[p] / step, at->bins)] *=
                sign * cabc_ppdu_ltf_sign(0, at->number);
        }
    }

    /* L-LTF's prefix is 32 samples, so its first 80 are a symbol delayed by a quarter. */
    static const float complex quarter_delay[4] = {1, -I, -1, I};
    for (size_t bin = 0; bin < at->bins && at->field == PPDU_L_LTF && at->number == 0; bin++) {
        spectrum[bin] *= quarter_delay[bin % 4];
    }
}

void cabc_ppdu_known_symbol(const struct cabc_ppdu_layout *layout, size_t symbol,
                            float complex *spectra, size_t stride)
{
    const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
    for (size_t stream = 0; stream < cabc_ppdu_streams_in(layout, symbol); stream++) {
        float complex *spectrum = spectra + stream * stride;
        memset(spectrum, 0, at->bins * sizeof *spectrum);
        if (at->field == PPDU_L_STF || at->field == PPDU_STF) {
            put_stf(&cabc_tone_plans[at->tones], spectrum);
        } else if (cabc_ppdu_is_training(at->field)) {
            put_ltf(layout, at, stream, spectrum);
        }
    }
    if (!cabc_ppdu_is_training(at->field)) {
        cabc_ppdu_put_pilots(layout, symbol, spectra, stride);
    }
}

/* liquid-dsp's LMS equaliser, a tap a symbol. It trains on the preamble and is then held still:
 * adapting through the packet would follow the tag's steps, and erase them. */
#include "paper/carrier/equaliser.h"

#include "base/numeric.h"

#include <liquid/liquid.h>

/* liquid-dsp 1.5 marks the declaration after each deprecated one, and so this type itself. */
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

/* Symbols to either side. Of an echo of -6 dB a symbol early or late, this leaves -48 dB. */
#define REACH 7
#define TAPS (2 * REACH + 1)
#define ECHO_REACH 4

/* Training adds about TAPS / CARRIER_SYNC_SYMBOLS to the noise, so an echo must explain more than
 * this share of what one path leaves over. Noise does so at one lag in 2e-7 of the packets. */
static const float LEAST_ECHO_SHARE = 0.12f;

/* Halving the step on each pass over the preamble brings LMS close to least squares. */
static const float FIRST_STEP = 0.8f;
static const unsigned PASSES = 6;

eqlms_cccf cabc_carrier_equaliser_create(void)
{
    float complex transparent[TAPS] = {[REACH] = 1};
    return eqlms_cccf_create(transparent, TAPS);
}

void cabc_carrier_equaliser_destroy(eqlms_cccf equaliser)
{
    if (equaliser != NULL) {
        eqlms_cccf_destroy(equaliser);
    }
}

/* The gain of the path that is `lag` symbols late. */
static float complex path_gain(const float complex *y, const float complex *preamble, int lag)
{
    float complex sum = 0;
    for (int i = CABC_MAX(lag, 0); i < CARRIER_SYNC_SYMBOLS + CABC_MIN(lag, 0); i++) {
        sum += y[i] * conjf(preamble[i - lag]);
    }
    return sum / CARRIER_SYNC_SYMBOLS;
}

static bool shows_echo(const float complex *y, const float complex *preamble, float complex h)
{
    float complex residual[CARRIER_SYNC_SYMBOLS];
    float residual_power = 0;
    for (size_t i = 0; i < CARRIER_SYNC_SYMBOLS; i++) {
        residual[i] = y[i] - h * preamble[i];
        residual_power += cabc_power(residual[i]) / CARRIER_SYNC_SYMBOLS;
    }
    float strongest = 0;
    for (int lag = -ECHO_REACH; lag <= ECHO_REACH; lag++) {
        strongest = fmaxf(strongest, cabc_power(path_gain(residual, preamble, lag)));
    }
    return strongest > LEAST_ECHO_SHARE * residual_power;
}

/* Fills the equaliser with what comes before the first symbol's output: silence, then REACH. */
static void prime(eqlms_cccf equaliser, const float complex *y)
{
    for (size_t i = 0; i < TAPS; i++) {
        eqlms_cccf_push(equaliser, i <= REACH ? 0 : y[i - REACH - 1]);
    }
}

static float complex next_output(eqlms_cccf equaliser, float complex input)
{
    float complex output = 0;
    eqlms_cccf_push(equaliser, input);
    eqlms_cccf_execute(equaliser, &output);
    return output;
}

/* Returns the taps' gain for white noise. */
static float train(eqlms_cccf equaliser, const float complex *preamble, const float complex *y,
                   float complex h)
{
    eqlms_cccf_reset(equaliser);
    for (unsigned pass = 0; pass < PASSES; pass++) {
        eqlms_cccf_set_bw(equaliser, ldexpf(FIRST_STEP, -(int)pass));
        prime(equaliser, y);
        for (size_t i = 0; i < CARRIER_SYNC_SYMBOLS; i++) {
            eqlms_cccf_step(equaliser, h * preamble[i], next_output(equaliser, y[i + REACH]));
        }
    }
    const float complex *taps = eqlms_cccf_get_coefficients(equaliser);
    float power = 0;
    for (size_t i = 0; i < TAPS; i++) {
        power += cabc_power(taps[i]);
    }
    return sqrtf(power);
}

void cabc_carrier_equalise(eqlms_cccf equaliser, const float complex preamble[CARRIER_SYNC_SYMBOLS],
                           float complex *y, size_t count)
{
    const float complex h = path_gain(y, preamble, 0);
    const float gain = shows_echo(y, preamble, h) ? train(equaliser, preamble, y, h) : 0;
    if (!isnormal(gain)) {
        return;
    }
    prime(equaliser, y);
    for (size_t i = 0; i < count; i++) {
        y[i] = next_output(equaliser, i + REACH < count ? y[i + REACH] : 0) / gain;
    }
}

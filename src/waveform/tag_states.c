#include "waveform/tag_states.h"

#include "base/numeric.h"
#include "dsp/despread.h"

/* Log odds beyond this are a certainty in single precision. */
static const float CERTAIN_LLR = 18;

static float expected_value(float llr)
{
    return fabsf(llr) > CERTAIN_LLR ? copysignf(1, llr) : 1 - 2 / (1 + expf(llr));
}

static float log_cosh_of_half(float llr)
{
    const float size = fabsf(llr);
    return size / 2 + (size > CERTAIN_LLR ? 0 : log1pf(expf(-size))) - logf(2);
}

static float lead_sum(const float *llr)
{
    float sum = 0;
    for (size_t chip = 0; chip < CABC_TAG_LEAD_CHIPS; chip++) {
        sum += llr[chip];
    }
    return sum;
}

float cabc_lead_llr(const float *llr)
{
    return CABC_CLAMP(lead_sum(llr), -CERTAIN_LLR, CERTAIN_LLR);
}

void cabc_expect_tag_states(const float *llr, size_t chips, size_t spreading, float *state)
{
    const float lead = expected_value(lead_sum(llr));
    for (size_t chip = 0; chip < CABC_TAG_LEAD_CHIPS; chip++) {
        state[chip] = lead;
    }
    for (size_t first = CABC_TAG_LEAD_CHIPS; first < chips; first += spreading) {
        const size_t count = CABC_MIN(spreading, chips - first);
        const float symbol = expected_value(cabc_despread(llr + first, count));
        for (size_t i = 0; i < count; i++) {
            state[first + i] = i % 2 == 0 ? symbol : -symbol;
        }
    }
}

double cabc_tag_likelihood(const float *llr, size_t chips, size_t spreading)
{
    double sum = log_cosh_of_half(lead_sum(llr));
    for (size_t first = CABC_TAG_LEAD_CHIPS; first < chips; first += spreading) {
        sum += log_cosh_of_half(cabc_despread(llr + first, CABC_MIN(spreading, chips - first)));
    }
    return sum;
}

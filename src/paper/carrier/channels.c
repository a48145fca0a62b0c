#include "paper/carrier/channels.h"

#include "base/numeric.h"

/* The least noise, as a share of the signal: about what the pulse's own truncation leaves. */
static const double LEAST_NOISE = 1e-6;

/* A tag path weaker than this share of the noise is none, and must not decay into denormals. */
static const double LEAST_TAG = 1e-12;

/* Keeps the fit defined if the tag seems never to move. */
static const double LEAST_STATE_SPREAD = 1e-3;

float cabc_carrier_path_power(const float complex *h, size_t antennas)
{
    float sum = 0;
    for (size_t m = 0; m < antennas; m++) {
        sum += cabc_power(h[m]);
    }
    return sum;
}

float cabc_carrier_project(const struct cabc_carrier_channels *channels, size_t antennas,
                           const float complex *measured)
{
    float sum = 0;
    for (size_t m = 0; m < antennas; m++) {
        sum += crealf(conjf(channels->h_tag[m]) * (measured[m] - channels->h_direct[m]));
    }
    return sum;
}

static double complex mean_measured(const struct cabc_carrier_chips *chips, size_t antenna,
                                    size_t count)
{
    double complex sum = 0;
    for (size_t chip = 0; chip < count; chip++) {
        sum += chips->measured[chip][antenna];
    }
    return sum / (double)count;
}

static float noise_left(const struct cabc_carrier_chips *chips, double explained_power)
{
    return (float)(fmax(chips->power - explained_power, LEAST_NOISE * chips->power + CABC_TINY) /
                   (double)chips->antennas);
}

void cabc_carrier_train(const struct cabc_carrier_chips *chips, bool with_tag,
                        struct cabc_carrier_channels *channels)
{
    *channels = (struct cabc_carrier_channels){0};
    for (size_t m = 0; m < chips->antennas; m++) {
        const float complex at_rest = (float complex)mean_measured(chips, m, CABC_TAG_LEAD_CHIPS);
        channels->h_direct[m] = (float complex)mean_measured(chips, m, chips->count);
        channels->h_tag[m] = with_tag ? (at_rest - chips->measured[CABC_TAG_LEAD_CHIPS][m]) / 2 : 0;
    }
    channels->noise_power =
        noise_left(chips, cabc_carrier_path_power(channels->h_direct, chips->antennas));
}

void cabc_carrier_expect_states(const struct cabc_carrier_chips *chips,
                                struct cabc_carrier_channels *channels)
{
    float *llr = chips->state;
    for (size_t chip = 0; chip < chips->count; chip++) {
        llr[chip] = 4 * (float)chips->k / channels->noise_power *
                    cabc_carrier_project(channels, chips->antennas, chips->measured[chip]);
    }
    channels->upright_llr = cabc_lead_llr(llr);
    const double evidence = cabc_tag_likelihood(llr, chips->count, chips->spreading);
    cabc_expect_tag_states(llr, chips->count, chips->spreading, chips->state);

    /* With no tag, the best direct channel would be the mean. */
    double cost = cabc_carrier_path_power(channels->h_tag, chips->antennas);
    for (size_t m = 0; m < chips->antennas; m++) {
        cost += cabc_power(channels->h_direct[m] -
                           (float complex)mean_measured(chips, m, chips->count));
    }
    channels->tag_evidence =
        (float)(evidence - cost * (double)(chips->k * chips->count) / channels->noise_power);
}

void cabc_carrier_refine(const struct cabc_carrier_chips *chips,
                         struct cabc_carrier_channels *channels)
{
    cabc_carrier_expect_states(chips, channels);
    double mean_state = 0;
    for (size_t chip = 0; chip < chips->count; chip++) {
        mean_state += chips->state[chip] / (double)chips->count;
    }
    const double spread = fmax(1 - mean_state * mean_state, LEAST_STATE_SPREAD);

    double explained_power = 0;
    for (size_t m = 0; m < chips->antennas; m++) {
        const double complex mean = mean_measured(chips, m, chips->count);
        double complex covariance = 0;
        for (size_t chip = 0; chip < chips->count; chip++) {
            covariance += chips->state[chip] * (chips->measured[chip][m] - mean);
        }
        double complex h_tag = covariance / ((double)chips->count * spread);
        if (creal(h_tag * conj(h_tag)) < LEAST_TAG * channels->noise_power) {
            h_tag = 0;
        }
        channels->h_tag[m] = (float complex)h_tag;
        channels->h_direct[m] = (float complex)(mean - mean_state * h_tag);
        explained_power += creal(mean * conj(mean) + spread * h_tag * conj(h_tag));
    }
    channels->noise_power = noise_left(chips, explained_power);
}

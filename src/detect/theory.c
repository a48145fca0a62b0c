/* The paper's closed forms. Its coefficients keep their names:
 *   a1, a2  the source's BER when the tag's decision is right, and when it is wrong
 *   b1, b2  the tag's BER when both source bits are right, and when both are wrong */
#include <cabc/theory.h>

#include "base/numeric.h"

/* Below this a probability has lost its precision to underflow, and counts as zero. */
#define LEAST_PROBABILITY 1e-290

/* The argument of a2 and b2 that selects them, or one minus them without cancellation. */
enum outcome {
    WRONG = 1,
    RIGHT = -1,
};

/* Q(mean / sqrt(variance)); a coin toss where there is no signal at all. */
static double tail(double mean, double variance)
{
    return variance > 0 ? erfc(mean / sqrt(2 * variance)) / 2 : 0.5;
}

/* The mean of both signs of an interfering term. */
static double tails(double mean, double interference, double variance)
{
    return (tail(mean + interference, variance) + tail(mean - interference, variance)) / 2;
}

/* Q(sqrt(snr)) */
static double antipodal(double snr)
{
    return tail(snr, snr);
}

/* |h_direct + c * h_tag|^2 over the noise */
static double snr_in_state(const struct cabc_theory_channel *channel, int c)
{
    return channel->direct_snr + channel->tag_snr + 2 * c * channel->overlap_re;
}

static double a1(const struct cabc_theory_channel *channel)
{
    return (antipodal(snr_in_state(channel, 1)) + antipodal(snr_in_state(channel, -1))) / 2;
}

/* The paper's theta, times |h_direct -+ h_tag|^2, is direct - tag +- 2j overlap_im. */
static double a2(const struct cabc_theory_channel *channel, enum outcome outcome)
{
    const double mean = outcome * (channel->direct_snr - channel->tag_snr);
    return (tails(mean, 2 * channel->overlap_im, snr_in_state(channel, 1)) +
            tails(mean, 2 * channel->overlap_im, snr_in_state(channel, -1))) /
           2;
}

static double b1(const struct cabc_theory_channel *channel)
{
    return antipodal(2 * channel->tag_snr);
}

static double b2(const struct cabc_theory_channel *channel, enum outcome outcome)
{
    return tails(-outcome * channel->tag_snr, 2 * channel->overlap_re, channel->tag_snr / 2);
}

static double source_given_tag(const struct cabc_theory_channel *channel, double tag_ber)
{
    return tag_ber == 0 ? a1(channel) : (1 - tag_ber) * a1(channel) + tag_ber * a2(channel, WRONG);
}

/* One wrong source bit turns the tag's estimate by 90 degrees, and leaves a coin toss. */
static double tag_given_source(double source_ber, double if_right, double if_inverted)
{
    const double right = 1 - source_ber;
    return right * right * if_right + source_ber * right + source_ber * source_ber * if_inverted;
}

struct cabc_theory_channel cabc_theory_measure(const float *h_direct, const float *h_tag,
                                               size_t antennas, double noise_power)
{
    const double per_noise = 1 / noise_power;
    struct cabc_theory_channel channel = {0};
    for (size_t m = 0; m < antennas; m++) {
        const double direct_re = h_direct[2 * m];
        const double direct_im = h_direct[2 * m + 1];
        const double tag_re = h_tag[2 * m];
        const double tag_im = h_tag[2 * m + 1];
        channel.direct_snr += (direct_re * direct_re + direct_im * direct_im) * per_noise;
        channel.tag_snr += (tag_re * tag_re + tag_im * tag_im) * per_noise;
        channel.overlap_re += (direct_re * tag_re + direct_im * tag_im) * per_noise;
        channel.overlap_im += (direct_re * tag_im - direct_im * tag_re) * per_noise;
    }
    return channel;
}

double cabc_theory_direct(const struct cabc_theory_channel *channel)
{
    return antipodal(channel->direct_snr);
}

/* The two rates determine each other, which gives C2 P^2 + C1 P + C0 = 0 for the source's. With a
 * tag stronger than the direct path, a2 and b2 round to 1 and the printed coefficients cancel to
 * nothing, so they are formed from 1 - a2 and 1 - b2. Then -C1 >= C0, and the root in [0, 1] needs
 * no division by C2. */
struct cabc_theory_ber cabc_theory_ml(const struct cabc_theory_channel *channel)
{
    const double source_if_right = a1(channel);
    const double tag_if_right = b1(channel);
    const double penalty = a2(channel, WRONG) - source_if_right;
    const double c0 = source_if_right + tag_if_right * penalty;
    const double minus_c1 = a2(channel, RIGHT) + source_if_right + 2 * tag_if_right * penalty;
    const double c2 = (tag_if_right - b2(channel, RIGHT)) * penalty;
    double source = 0;
    if (c0 > LEAST_PROBABILITY) {
        const double ratio = c0 / minus_c1;
        source = 2 * ratio / (1 + sqrt(fmax(1 - 4 * c2 / minus_c1 * ratio, 0)));
    }
    return (struct cabc_theory_ber){source,
                                    tag_given_source(source, tag_if_right, b2(channel, WRONG))};
}

/* What ZF or MMSE leaves of one path's SNR, having suppressed the other path. */
static double filtered_snr(enum cabc_theory_filter filter,
                           const struct cabc_theory_channel *channel, double snr, double other_snr)
{
    const double overlap =
        channel->overlap_re * channel->overlap_re + channel->overlap_im * channel->overlap_im;
    return overlap > 0 ? snr - overlap / (other_snr + (filter == CABC_THEORY_MMSE)) : snr;
}

struct cabc_theory_ber cabc_theory_linear(enum cabc_theory_filter filter,
                                          const struct cabc_theory_channel *channel)
{
    const double direct = channel->direct_snr;
    const double tag = channel->tag_snr;
    double source = 0;
    double tag_if_right = 0;
    if (filter == CABC_THEORY_MRC) {
        source = (tails(direct + channel->overlap_re, channel->overlap_im, direct) +
                  tails(direct - channel->overlap_re, channel->overlap_im, direct)) /
                 2;
        tag_if_right = tails(tag, channel->overlap_re, tag / 2);
    } else {
        source = antipodal(filtered_snr(filter, channel, direct, tag));
        tag_if_right = antipodal(2 * filtered_snr(filter, channel, tag, direct));
    }
    return (struct cabc_theory_ber){source,
                                    tag_given_source(source, tag_if_right, 1 - tag_if_right)};
}

struct cabc_theory_ber cabc_theory_sic(enum cabc_theory_filter filter,
                                       const struct cabc_theory_channel *channel)
{
    const double first_pass = cabc_theory_linear(filter, channel).source;
    const double tag = tag_given_source(first_pass, b1(channel), b2(channel, WRONG));
    return (struct cabc_theory_ber){source_given_tag(channel, tag), tag};
}

double cabc_theory_ofdm(const struct cabc_theory_channel *subcarriers, size_t count, double tag_ber)
{
    double sum = 0;
    for (size_t k = 0; k < count; k++) {
        sum += source_given_tag(&subcarriers[k], tag_ber);
    }
    return sum / (double)count;
}

double cabc_theory_flat_rate_hz(double source_rate_hz, size_t symbols_per_tag)
{
    return source_rate_hz / (double)symbols_per_tag;
}

double cabc_theory_ofdm_rate_hz(double sample_rate_hz, size_t subcarriers, size_t prefix_samples)
{
    return sample_rate_hz / (double)(subcarriers + prefix_samples);
}

#include "support/known_channels.h"

#include "detect/detector.h"
#include "dsp/random.h"
#include "support/link.h"
#include "support/testing.h"

#define ANTENNAS 4
#define SIZE 64
#define USED 52
#define FRAME_SYMBOLS 352

static struct link_score run_draw(const struct paper_link *link, size_t draw, const char *more)
{
    return run_link(NULL,
                    "waveform=ofdm channels=%d channel.paths=8 channel.tag_level_db=%g "
                    "channel.snr_db=%g source.packets=%zu seed=%zu %s",
                    ANTENNAS, link->tag_level_db, link->snr_db + cabc_to_db((double)USED / SIZE),
                    link->frames, draw + 1, more);
}

struct link_rates rates_of_receiver(const struct paper_link *link)
{
    struct link_rates rates = {0};
    for (size_t draw = 0; draw < link->draws; draw++) {
        const struct link_score score =
            run_draw(link, draw, "detector=ml channel.cfo_hz=1031250 channel.clock_ppm=40");
        rates.source += score.source_ber / (double)link->draws;
        rates.tag += score.chip_ber / (double)link->draws;
    }
    return rates;
}

/* Sends one random symbol on every subcarrier that has a channel, and counts the errors. */
static void try_symbol(struct cabc_detector *detector, const struct cabc_link *link,
                       struct cabc_random *random, struct link_rates *errors)
{
    uint8_t bits[SIZE + 1];
    float complex y[ANTENNAS][SIZE];
    cabc_random_bytes(random, sizeof bits, bits);
    cabc_random_gaussian(random, link->noise_power, (size_t)ANTENNAS * SIZE, (float complex *)y);
    const unsigned tag = bits[SIZE] & 1;
    for (size_t k = 0; k < SIZE; k++) {
        const float complex s = cabc_source_point(CABC_QPSK, bits[k] & 3);
        for (size_t m = 0; m < ANTENNAS; m++) {
            y[m][k] += (link->h_direct[m][k] + (tag == 0 ? 1 : -1) * link->h_tag[m][k]) * s;
        }
    }
    const struct cabc_block block = {{y[0], y[1], y[2], y[3]}};
    const struct cabc_decision decision = cabc_detect(detector, CABC_DETECTOR_ML, &block);
    errors->tag += decision.tag[0] != tag;
    for (size_t k = 0; k < SIZE; k++) {
        if (decision.gain[k] > 0) {
            errors->source +=
                __builtin_popcount(cabc_source_bits(CABC_QPSK, decision.source[k]) ^ (bits[k] & 3));
        }
    }
}

struct link_rates rates_with_known_channels(const struct paper_link *link)
{
    struct cabc_detector *detector = cabc_detector_create(ANTENNAS, SIZE, cabc_simd_best(), NULL);
    require(detector != NULL);
    struct link_rates errors = {0};
    for (size_t draw = 0; draw < link->draws; draw++) {
        /* Without noise, the receiver's estimates are the channels. */
        const struct link_score clean = run_draw(link, draw, "channel.snr_db=100 source.packets=1");
        struct cabc_link known = {SIZE, SIZE, .source = CABC_QPSK, .tag = CABC_TAG_BPSK};
        for (size_t i = 0; i < (size_t)ANTENNAS * SIZE; i++) {
            known.noise_power += cabc_power(clean.h_direct[i]) / (ANTENNAS * USED);
            known.h_direct[i / SIZE] = clean.h_direct + i / SIZE * SIZE;
            known.h_tag[i / SIZE] = clean.h_tag + i / SIZE * SIZE;
        }
        known.noise_power *= (float)cabc_from_db(-link->snr_db);
        cabc_detector_set_link(detector, &known);
        struct cabc_random random;
        cabc_random_seed(&random, 1, draw, cabc_simd_best());
        for (size_t symbol = 0; symbol < link->frames * FRAME_SYMBOLS; symbol++) {
            try_symbol(detector, &known, &random, &errors);
        }
    }
    cabc_detector_destroy(detector);
    const double symbols = (double)(link->draws * link->frames * FRAME_SYMBOLS);
    return (struct link_rates){errors.source / (2 * USED * symbols), errors.tag / symbols};
}

#include "wifi/dsss/training.h"

#include "wifi/dsss/barker.h"

#include <string.h>

enum {
    /* The transmitter's power and the receiver's gain may still be settling for this long. */
    UNSETTLED_SYMBOLS = DSSS_GAIN_SYMBOLS,
    /* The samples of a symbol that its neighbours hardly reach. */
    CLEAR_FIRST = 6,
    CLEAR_SAMPLES = 12,
};

/* Rounding alone leaves this much of a noiseless signal. */
static const float LEAST_NOISE = 1e-7f;

/* The usual smoothing costs DQPSK 0.2 dB, and lags by 0.2 rad behind a carrier that has moved by 3
 * kHz. It would follow a strong tag through a run of equal chips, and at the next flip be wrong by
 * the phase between the tag's two states. So it falls once the gain varies by more than a poor
 * oscillator explains. */
static const float USUAL_SMOOTHING = 1.0f / 12;
static const float LEAST_SMOOTHING = 1.0f / 64;
static const float HARMLESS_GAIN_VARIANCE = 0.02f;

static void measure_carrier(struct cabc_dsss_packet *packet, size_t symbols)
{
    float complex gains[DSSS_MOST_HEAD_SYMBOLS];
    cabc_dsss_refine_offset(&packet->input, &packet->sync, UNSETTLED_SYMBOLS,
                            symbols - UNSETTLED_SYMBOLS, gains);
    for (size_t i = 1; i < symbols / DSSS_GAIN_SYMBOLS; i++) {
        packet->gain[i] =
            packet->input.kernels->sum(gains + (i - 1) * DSSS_GAIN_SYMBOLS, DSSS_GAIN_SYMBOLS);
    }
    packet->gain[0] = packet->gain[1];
}

/* The noise without any tag. Most neighbouring symbols lie under one chip of the tag, which then
 * cancels in the difference of their errors. */
static float measure_noise(const struct cabc_dsss_replica *replica, size_t antenna)
{
    const float complex *symbols = replica->regressors.at + DSSS_SYMBOLS_BEFORE;
    float differences[DSSS_MOST_HEAD_SYMBOLS / 3];
    size_t count = 0;
    for (size_t s = UNSETTLED_SYMBOLS; s < replica->count; s += 3) {
        const float complex step = symbols[s] * conjf(symbols[s - 1]);
        const size_t first = s * DSSS_SYMBOL_SAMPLES + CLEAR_FIRST;
        const float complex *received = replica->received[antenna];
        const float complex *direct = replica->direct[antenna];
        float sum = 0;
        for (size_t i = first; i < first + CLEAR_SAMPLES; i++) {
            const size_t before = i - DSSS_SYMBOL_SAMPLES;
            sum += cabc_power(received[i] - direct[i] - step * (received[before] - direct[before]));
        }
        differences[count++] = sum / (2 * CLEAR_SAMPLES);
    }
    return cabc_dsss_typical(differences, count);
}

/* Scales the antennas to equal noise, and a mean signal power of 1. */
static void balance_antennas(struct cabc_dsss_packet *packet, const float *noise,
                             const float *misfit)
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    float snr = CABC_TINY;
    for (size_t m = 0; m < packet->antennas; m++) {
        snr += kernels->real_dot(packet->response[m], packet->response[m], DSSS_BINS) /
               (noise[m] * (float)(DSSS_SYMBOL_SAMPLES * packet->antennas));
    }
    packet->snr = snr;
    packet->misfit = 0;
    for (size_t m = 0; m < packet->antennas; m++) {
        const float gain = 1 / (noise[m] * snr);
        packet->sync.scale[m] *= sqrtf(gain);
        packet->disturbance[m] *= gain;
        packet->misfit += gain * misfit[m] / (float)packet->antennas;
        kernels->scale(packet->response[m], sqrtf(gain), DSSS_BINS, packet->response[m]);
    }
}

static float smoothing_for(const struct cabc_dsss_packet *packet)
{
    float gain_variance = -packet->misfit;
    for (size_t m = 0; m < packet->antennas; m++) {
        gain_variance += packet->disturbance[m] / (float)packet->antennas;
    }
    gain_variance = fmaxf(gain_variance, HARMLESS_GAIN_VARIANCE);
    return fmaxf(USUAL_SMOOTHING * HARMLESS_GAIN_VARIANCE / gain_variance, LEAST_SMOOTHING);
}

void cabc_dsss_train(struct cabc_dsss_packet *packet, const struct cabc_dsss_shaper *shaper,
                     struct cabc_dsss_replica *replica)
{
    const size_t symbols = cabc_dsss_head_symbols(&packet->sync.mode);
    memcpy(packet->symbols, packet->sync.head, symbols * sizeof *packet->symbols);
    packet->chips = symbols * DSSS_SYMBOL_CHIPS;
    measure_carrier(packet, symbols);
    packet->power = cabc_dsss_measure_levels(&packet->input, UNSETTLED_SYMBOLS,
                                             symbols - UNSETTLED_SYMBOLS, &packet->sync);

    /* The last symbols border on unknown ones. */
    cabc_dsss_replica_read(replica, packet, 0, symbols - 2, 0);
    cabc_dsss_replica_fit(replica, packet);
    float noise[CABC_MAX_ANTENNAS] = {0};
    const size_t width = replica->regressors.width;
    for (size_t m = 0; m < packet->antennas; m++) {
        float complex *response = packet->response[m];
        for (size_t k = 0; k < width; k++) {
            memcpy(response + (width - 1 - k) * DSSS_SYMBOL_SAMPLES,
                   replica->templates[m][0].row[k], DSSS_SYMBOL_SAMPLES * sizeof *response);
        }
        packet->disturbance[m] = replica->error_power[m] + LEAST_NOISE;
        noise[m] = measure_noise(replica, m) + LEAST_NOISE;
    }
    balance_antennas(packet, noise, replica->misfit);
    packet->smoothing = smoothing_for(packet);
    for (size_t m = 0; m < packet->antennas; m++) {
        cabc_dsss_find_chip_response(shaper, packet, m);
    }
}

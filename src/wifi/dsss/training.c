#include "wifi/dsss/training.h"

#include "wifi/dsss/barker.h"

#include <string.h>

enum {
    /* The transmitter's power and the receiver's gain may still be settling for this long. */
    UNSETTLED_SYMBOLS = 16,
    /* The samples of a symbol that its neighbours hardly reach. */
    CLEAR_FIRST = 6,
    CLEAR_SAMPLES = 12,
};

/* Rounding alone leaves this much of a noiseless signal. */
static const float LEAST_NOISE = 1e-7f;

static void measure_levels(struct cabc_dsss_packet *packet, size_t symbols)
{
    const struct cabc_dsss_input *input = &packet->input;
    const int64_t end = packet->sync.start + (int64_t)symbols * DSSS_SYMBOL_SAMPLES;
    const int64_t settled = packet->sync.start + UNSETTLED_SYMBOLS * DSSS_SYMBOL_SAMPLES;
    const size_t count =
        (size_t)(end - CABC_MAX(settled, input->oldest)) / CABC_KERNEL_STEP * CABC_KERNEL_STEP;
    packet->power = 0;
    for (size_t m = 0; m < packet->antennas; m++) {
        const float complex *raw = cabc_history_at(input->history, m, end - (int64_t)count);
        packet->sync.dc[m] = input->kernels->sum(raw, count) / (float)count;
        packet->power += cabc_variance(input->kernels, raw, count) / (double)packet->antennas;
    }
}

/* Refines the carrier offset over ever longer lags, and notes the phase that is left. */
static void measure_carrier(struct cabc_dsss_packet *packet, size_t symbols)
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    float complex gains[DSSS_MOST_HEAD_SYMBOLS];
    cabc_dsss_despread_roughly(&packet->input, &packet->sync, symbols, gains);
    for (size_t i = 0; i < symbols; i++) {
        gains[i] =
            cabc_direction(gains[i]) * conjf(cabc_dsss_quarter_turns[packet->symbols[i].phase]);
    }
    double turn_rad = 0;
    const size_t lags[] = {CABC_KERNEL_STEP, symbols / 2};
    for (size_t i = 0; i < CABC_COUNT_OF(lags); i++) {
        const double lag = (double)lags[i];
        const size_t count = symbols - lags[i] - CABC_KERNEL_STEP;
        const float complex *settled = gains + CABC_KERNEL_STEP;
        const float measured = cargf(kernels->dot(settled + lags[i], settled, count));
        turn_rad += remainder(measured - turn_rad * lag, 2 * CABC_PI) / lag;
    }
    packet->sync.cfo_rad += turn_rad / DSSS_SYMBOL_SAMPLES;

    float complex turns[DSSS_MOST_HEAD_SYMBOLS];
    kernels->ramp(0, turn_rad, symbols, turns);
    for (size_t i = 0; i < symbols; i += DSSS_GAIN_SYMBOLS) {
        packet->gain[i / DSSS_GAIN_SYMBOLS] = kernels->dot(gains + i, turns + i, DSSS_GAIN_SYMBOLS);
    }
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

void cabc_dsss_train(struct cabc_dsss_packet *packet, struct cabc_dsss_replica *replica)
{
    const size_t symbols = cabc_dsss_head_symbols(&packet->sync.mode);
    memcpy(packet->symbols, packet->sync.head, symbols * sizeof *packet->symbols);
    packet->chips = symbols * DSSS_SYMBOL_CHIPS;
    measure_levels(packet, symbols);
    measure_carrier(packet, symbols);

    /* The last symbols border on unknown ones. */
    cabc_dsss_replica_fit(replica, packet, 0, symbols - 2, 0);
    const size_t width = replica->regressors.width;
    for (size_t m = 0; m < packet->antennas; m++) {
        float complex *response = packet->response[m];
        for (size_t k = 0; k < width; k++) {
            memcpy(response + (width - 1 - k) * DSSS_SYMBOL_SAMPLES,
                   replica->templates[m][0].row[k], DSSS_SYMBOL_SAMPLES * sizeof *response);
        }
        packet->disturbance[m] = replica->error_power[m] + LEAST_NOISE;
        packet->noise[m] = measure_noise(replica, m) + LEAST_NOISE;
    }
}

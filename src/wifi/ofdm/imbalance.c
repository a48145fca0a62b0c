#include "wifi/ofdm/imbalance.h"

#include "wifi/ofdm/backscatter/model.h"

#include <float.h>

enum {
    LEARNT_SAMPLES = 512, /* of a packet */
    /* After the first few packets, one in so many is enough. */
    FIRST_PACKETS = 16,
    PACKETS_PER_LOOK = 8,
    PIECE = 256,
    GUESSED_SAMPLES = 16 * PIECE,
};

/* Multiples of an estimate's variance: for an image that is surely there, and for one that is not
 * the one remembered. */
static const float SIGNIFICANT = 6;
static const float CHANGED = 25;

/* An error of -60 dB. The imbalance changes with the radio's gain and temperature. */
static const float MOST_PRECISION = 1e6f;

/* With no carrier offset to turn them, the pilots can pass for an image up to this power. */
static const float PILOTS_IMAGE = 0.04f * 0.04f;

void cabc_wifi_recall_imbalance(const struct cabc_wifi_imbalance *imbalance,
                                struct cabc_wifi_packet *packet)
{
    for (size_t m = 0; m < packet->antennas; m++) {
        const bool is_sure =
            cabc_power(imbalance->image[m]) * imbalance->precision[m] > SIGNIFICANT;
        packet->sync.antenna[m].image = is_sure ? imbalance->image[m] : 0;
    }
}

/* Sums over one antenna's samples y, whose error is e. */
struct sums {
    float complex image; /* of e times the conjugate of y's image */
    float energy;
    float error;
    float samples;
};

/* The carrier offset that was taken out of the signal has turned its image twice as far. `error`
 * comes in as the window that was expected. */
static void add_symbol(const struct cabc_wifi_model *model, size_t symbol, size_t antenna,
                       float complex *error, struct sums *sums)
{
    const struct cabc_wifi_packet *packet = model->packet;
    const struct cabc_kernels *kernels = packet->tools->kernels;
    const size_t bins = model->channel->bins;
    const float complex *y = cabc_wifi_window(packet, symbol, antenna);
    const float complex gain =
        kernels->dot(y, error, bins) / (kernels->real_dot(error, error, bins) + CABC_TINY);
    kernels->scale(error, -gain, bins, error);
    kernels->add_scaled(y, 1, bins, error);
    sums->energy += kernels->real_dot(y, y, bins);
    sums->error += kernels->real_dot(error, error, bins);
    sums->samples += (float)bins;

    const float complex *carrier = packet->buffers->carrier[antenna];
    const double start =
        (double)cabc_wifi_window_start(packet, symbol) + packet->symbol[symbol].shift;
    const double turn_rad =
        2 * (packet->sync.cfo_rad + packet->sync.antenna[antenna].cfo_rad) * start;
    kernels->multiply(error, y, bins, error);
    kernels->multiply_conj(error, carrier, bins, error);
    sums->image +=
        kernels->dot(error, carrier, bins) * cabc_phasor((float)remainder(turn_rad, 2 * CABC_PI));
}

void cabc_wifi_learn_imbalance(struct cabc_wifi_imbalance *imbalance,
                               struct cabc_wifi_packet *packet)
{
    if (imbalance->packets++ >= FIRST_PACKETS && imbalance->packets % PACKETS_PER_LOOK != 0) {
        return;
    }
    const struct cabc_ppdu_layout *layout = &packet->layout;
    struct cabc_wifi_channel *channel = packet->pilots_only ? &packet->legacy : packet->data;
    const struct cabc_wifi_model model = {packet, channel, &channel->mean, .tags = 0};
    const size_t first = packet->pilots_only ? PPDU_L_SIG_SYMBOL : layout->first_data;
    struct sums sums[CABC_MAX_ANTENNAS] = {0};
    for (size_t i = first; i < channel->end && sums->samples < LEARNT_SAMPLES;
         i = packet->pilots_only ? i + 1 : cabc_wifi_next_data(layout, i)) {
        struct cabc_wifi_windows expected;
        cabc_wifi_synthesise(&model, model.direct, i, 1, &expected);
        for (size_t m = 0; m < packet->antennas; m++) {
            add_symbol(&model, i, m, expected.at[m], &sums[m]);
        }
    }
    for (size_t m = 0; m < packet->antennas; m++) {
        const float energy = sums[m].energy + CABC_TINY;
        const float complex surprise =
            packet->sync.antenna[m].image + sums[m].image / energy - imbalance->image[m];
        const float precision = sums[m].samples / (sums[m].error / energy + WIFI_LEAST_NOISE);
        float *known = &imbalance->precision[m];
        if (cabc_power(surprise) * precision * *known > CHANGED * (precision + *known)) {
            *known = 0;
            imbalance->packets = 0;
        }
        imbalance->image[m] += surprise * (precision / (precision + *known));
        *known = CABC_MIN(*known + precision, MOST_PRECISION);
    }
}

/* Its variance is 1 / (2 count). */
static float complex image_of(const struct cabc_kernels *kernels, const float complex *x,
                              size_t count)
{
    float complex squares = 0;
    float energy = 0;
    for (size_t first = 0; first < count; first += PIECE) {
        float complex piece[PIECE];
        kernels->centre(x + first, PIECE, piece);
        energy += kernels->real_dot(piece, piece, PIECE);
        kernels->multiply(piece, piece, PIECE, piece);
        squares += kernels->sum(piece, PIECE);
    }
    const float complex circularity = squares / (energy + FLT_MIN);
    return circularity / (1 + sqrtf(CABC_MAX(1 - cabc_power(circularity), 0)));
}

bool cabc_wifi_guess_imbalance(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t first = layout->symbol[layout->first_data].start;
    const size_t count =
        CABC_MIN((layout->samples - layout->mode.extension_samples - first) / PIECE * PIECE,
                 GUESSED_SAMPLES);
    bool changed = false;
    for (size_t m = 0; m < packet->antennas && layout->modulation.point_bits >= CABC_QAM16; m++) {
        const float complex image = image_of(
            packet->tools->kernels,
            cabc_history_at(packet->history, m, packet->sync.start + (int64_t)first), count);
        const float change = cabc_power(image - packet->sync.antenna[m].image);
        if (change > PILOTS_IMAGE && 2 * (float)count * change > 2 * SIGNIFICANT) {
            packet->sync.antenna[m].image = image;
            changed = true;
        }
    }
    return changed;
}

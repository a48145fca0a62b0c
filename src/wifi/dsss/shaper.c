#include "wifi/dsss/shaper.h"

#include <string.h>

/* The tables leave room for this many samples of delay, either way. */
static const double MOST_DELAY = 2;

static void tabulate_own_waves(struct cabc_dsss_shaper *shaper)
{
    for (int late = 0; late <= DSSS_SAMPLE_TICKS; late++) {
        for (int i = 0; i < DSSS_WAVE_SAMPLES; i++) {
            const int tick = (i - DSSS_WAVE_LEAD) * DSSS_SAMPLE_TICKS + late;
            float symbol = 0;
            for (int k = 0; k < DSSS_SYMBOL_CHIPS; k++) {
                symbol += cabc_dsss_barker[k] * cabc_dsss_pulse(tick - k * DSSS_CHIP_TICKS);
            }
            shaper->own_chip.at[late][i] = cabc_dsss_pulse(tick);
            shaper->own_symbol.at[late][i] = symbol;
        }
    }
}

void cabc_dsss_shaper_init(struct cabc_dsss_shaper *shaper, const struct cabc_dsss_input *input)
{
    tabulate_own_waves(shaper);
    _Alignas(64) float complex own[DSSS_BINS];
    for (int i = -DSSS_BINS / 2; i < DSSS_BINS / 2; i++) {
        own[(i + DSSS_BINS) % DSSS_BINS] = cabc_dsss_pulse(i * DSSS_SAMPLE_TICKS);
    }
    cabc_fft_forward(input->fft, own, shaper->own_spectrum);
    cabc_delay_response(input->kernels, -1.0 / DSSS_SAMPLE_TICKS, DSSS_BINS, shaper->tick_advance);

    float complex code[DSSS_BINS] = {0};
    for (size_t k = 0; k < DSSS_SYMBOL_CHIPS; k++) {
        const double delay = DSSS_RESPONSE_LEAD + (double)k * DSSS_CHIP_TICKS / DSSS_SAMPLE_TICKS;
        cabc_delay_response(input->kernels, delay, DSSS_BINS, own);
        input->kernels->add_scaled(own, cabc_dsss_barker[k], DSSS_BINS, code);
    }
    for (size_t bin = 0; bin < DSSS_BINS; bin++) {
        /* The Barker code's spectrum is nowhere under 1. */
        shaper->barker_inverse[bin] = 1 / (code[bin] * DSSS_BINS);
    }
}

void cabc_dsss_find_chip_response(const struct cabc_dsss_shaper *shaper,
                                  struct cabc_dsss_packet *packet, size_t antenna)
{
    _Alignas(64) float complex spectrum[DSSS_BINS];
    float complex *chip = packet->chip_response[antenna];
    cabc_fft_forward(packet->input.fft, packet->response[antenna], spectrum);
    packet->input.kernels->multiply(spectrum, shaper->barker_inverse, DSSS_BINS, spectrum);
    cabc_fft_inverse(packet->input.fft, spectrum, chip);
    memset(chip + DSSS_CHIP_AFTER, 0,
           (DSSS_BINS - DSSS_CHIP_AFTER - DSSS_CHIP_BEFORE) * sizeof *chip);
}

void cabc_dsss_interpolate(const struct cabc_dsss_shaper *shaper,
                           const struct cabc_dsss_input *input,
                           const float complex response[DSSS_BINS], struct cabc_dsss_wave *wave)
{
    const struct cabc_kernels *kernels = input->kernels;
    _Alignas(64) float complex spectrum[DSSS_BINS];
    _Alignas(64) float complex moved[DSSS_BINS];
    cabc_fft_forward(input->fft, response, spectrum);
    kernels->scale(spectrum, 1.0f / DSSS_BINS, DSSS_BINS, spectrum);
    for (size_t late = 0; late <= DSSS_SAMPLE_TICKS; late++) {
        cabc_fft_inverse(input->fft, spectrum, moved);
        memcpy(wave->at[late], moved + DSSS_BINS - DSSS_WAVE_LEAD, DSSS_WAVE_LEAD * sizeof *moved);
        memcpy(wave->at[late] + DSSS_WAVE_LEAD, moved,
               (DSSS_BINS - DSSS_WAVE_LEAD) * sizeof *moved);
        kernels->multiply(spectrum, shaper->tick_advance, DSSS_BINS, spectrum);
    }
}

/* Half of the wave over a row whose first sample lies this many ticks into the table. */
static void sample_half(const struct cabc_dsss_wave *wave, double ticks,
                        float complex row[restrict DSSS_ROW])
{
    const size_t whole = (size_t)ticks;
    const float between = (float)(ticks - (double)whole) / 2;
    const float complex *before = &wave->at[whole % DSSS_SAMPLE_TICKS][whole / DSSS_SAMPLE_TICKS];
    const float complex *after =
        &wave->at[whole % DSSS_SAMPLE_TICKS + 1][whole / DSSS_SAMPLE_TICKS];
    for (size_t i = 0; i < DSSS_ROW; i++) {
        row[i] = (0.5f - between) * before[i] + between * after[i];
    }
}

void cabc_dsss_wave_templates(const struct cabc_dsss_wave *wave, bool is_chip,
                              const double delay[2], struct cabc_dsss_templates line[2])
{
    const int spacing = DSSS_CHIP_TICKS * (is_chip ? 1 : DSSS_SYMBOL_CHIPS);
    const int before = is_chip ? DSSS_CHIPS_BEFORE : DSSS_SYMBOLS_BEFORE;
    for (int k = 0; k < (is_chip ? DSSS_CHIP_REGRESSORS : DSSS_SYMBOL_REGRESSORS); k++) {
        float complex half[2][DSSS_ROW];
        for (size_t end = 0; end < 2; end++) {
            const double start = DSSS_WAVE_LEAD - CABC_CLAMP(delay[end], -MOST_DELAY, MOST_DELAY);
            sample_half(wave, start * DSSS_SAMPLE_TICKS + (before - k) * spacing, half[end]);
        }
        for (size_t i = 0; i < DSSS_ROW; i++) {
            line[0].row[k][i] = half[1][i] + half[0][i];
            line[1].row[k][i] = half[1][i] - half[0][i];
        }
    }
}

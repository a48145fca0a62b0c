#include "wifi/ofdm/symbols/fft.h"

#include "wifi/format/training.h"
#include "wifi/ofdm/symbols/pilots.h"

enum {
    RUN_SAMPLES = 640, /* of the symbols that share a shift, and one look at the drift */
    /* After so many runs, one in a few tells the drift well enough to cost under 0.02 dB. */
    EVERY_RUN = 2,
    RUNS_PER_LOOK = 4,
};

static size_t length_of(const struct cabc_ppdu_symbol *symbol)
{
    return (size_t)symbol->prefix + symbol->bins;
}

void cabc_wifi_tune(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t longest =
        CABC_MAX(length_of(&layout->symbol[layout->symbols - 1]), PPDU_LEGACY_SYMBOL_SAMPLES);
    for (size_t m = 0; m < packet->antennas; m++) {
        packet->tools->kernels->ramp(0, -packet->sync.cfo_rad - packet->sync.antenna[m].cfo_rad,
                                     longest + WIFI_AFTER_WINDOW, packet->buffers->carrier[m]);
    }
}

static void transform_antenna(struct cabc_wifi_packet *packet, size_t antenna, size_t first,
                              size_t end, int shift)
{
    const struct cabc_wifi_sync *sync = &packet->sync;
    const float complex *carrier = packet->buffers->carrier[antenna];
    const int64_t offset = (int64_t)packet->layout.symbol[first].start - sync->backoff + shift;
    const double turns =
        (sync->cfo_rad + sync->antenna[antenna].cfo_rad) * (double)offset / (2 * CABC_PI);
    const float complex *raw = cabc_history_at(packet->history, antenna, sync->start + offset);
    float complex derotator = cabc_phasor((float)(2 * CABC_PI * ((double)(int64_t)turns - turns)));
    for (size_t symbol = first; symbol < end; symbol++) {
        const struct cabc_ppdu_symbol *at = &packet->layout.symbol[symbol];
        packet->tools->symbol_kernels->correct(
            raw, &sync->antenna[antenna], carrier, derotator, length_of(at) + WIFI_AFTER_WINDOW,
            cabc_wifi_window(packet, symbol, antenna) - at->prefix);
        raw += length_of(at);
        derotator *= carrier[length_of(at)];
    }
    for (size_t symbol = first; symbol < end; symbol++) {
        const size_t bins = packet->layout.symbol[symbol].bins;
        cabc_fft_forward(cabc_wifi_fft(packet, bins), cabc_wifi_window(packet, symbol, antenna),
                         cabc_wifi_spectra(packet, symbol) + antenna * bins);
    }
}

void cabc_wifi_fft_symbols(struct cabc_wifi_packet *packet, size_t first, size_t end, int shift)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    for (size_t m = 0; m < packet->antennas; m++) {
        transform_antenna(packet, m, first, end, shift);
    }
    for (size_t symbol = first; symbol < end; symbol++) {
        packet->symbol[symbol].shift = shift;
        packet->symbol[symbol].tag_state[0] = 0;
        for (size_t s = 0; !cabc_ppdu_is_training(layout->symbol[symbol].field) &&
                           s < cabc_ppdu_streams_in(layout, symbol);
             s++) {
            cabc_ppdu_pilots(layout, symbol, s, packet->symbol[symbol].pilots[s]);
        }
    }
}

/* Takes out of each spectrum the fraction of a sample that moving its window left over. */
static void remove_drift(struct cabc_wifi_packet *packet)
{
    const struct cabc_kernels *kernels = packet->tools->kernels;
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const struct cabc_ppdu_symbol *data = &layout->symbol[layout->first_data];
    float complex step[PPDU_MAX_BINS];
    cabc_delay_response(kernels, packet->sync.drift * (double)length_of(data), data->bins, step);
    for (size_t symbol = layout->first_data; symbol < layout->symbols; symbol++) {
        const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
        const int shift = packet->symbol[symbol].shift;
        float complex *lag = cabc_wifi_lag(packet, symbol);
        const bool follows = at->field == PPDU_DATA && at[-1].field == PPDU_DATA &&
                             shift == packet->symbol[symbol - 1].shift;
        if (!follows) {
            const double delay = packet->sync.drift * cabc_wifi_since_training(layout, symbol);
            cabc_delay_response(kernels, delay - shift, at->bins, lag);
        }
        packet->tools->symbol_kernels->remove_lag(follows ? cabc_wifi_lag(packet, symbol - 1) : lag,
                                                  follows ? step : packet->tools->no_lag, at->bins,
                                                  packet->antennas, lag,
                                                  cabc_wifi_spectra(packet, symbol));
    }
}

void cabc_wifi_fft_data(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t run_symbols = RUN_SAMPLES / length_of(&layout->symbol[layout->first_data]);
    const double most_shift =
        (double)(cabc_wifi_drift_margin(layout->samples) - PPDU_LEGACY_PREFIX);
    struct cabc_wifi_drift drift;
    cabc_wifi_drift_begin(&drift, packet);
    for (size_t first = layout->first_data, run = 0; first < layout->symbols;
         first += run_symbols, run++) {
        const size_t end = CABC_MIN(first + run_symbols, layout->symbols);
        const double delay =
            drift.delay.slope * cabc_wifi_since_training(layout, (first + end) / 2);
        cabc_wifi_fft_symbols(packet, first, end,
                              (int)lround(CABC_CLAMP(delay, -most_shift, most_shift)));
        if (run < EVERY_RUN || run % RUNS_PER_LOOK == 0 || end + run_symbols > layout->symbols ||
            packet->tag_interference > 0 || layout->tones->bins > PPDU_LEGACY_BINS) {
            cabc_wifi_drift_observe(&drift, first, end);
        }
    }
    packet->sync.drift = drift.delay.slope;
    remove_drift(packet);
}

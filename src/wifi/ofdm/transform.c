#include "wifi/ofdm/transform.h"

#include "base/numeric.h"
#include "wifi/ofdm/drift.h"
#include "wifi/sync/offsets.h"

enum {
    PREFIX_RUN = 16,  /* symbols in one look at the cyclic prefixes */
    PREFIX_LOOKS = 6, /* spread over the packet; more would cost time and add little */
    PILOT_RUN = 8,    /* symbols whose pilots are summed for one look at the drift */
    /* After so many runs, one in a few tells the drift well enough to cost under 0.02 dB. */
    EVERY_RUN = 2,
    RUNS_PER_LOOK = 4,
};

/* Filters and windows always spoil the ends of a prefix. */
static const float MOST_PREFIX_COHERENCE = 0.98f;

/* Below this, the prefixes say more about noise or interference than about the packet. */
static const float USABLE_COHERENCE = 0.2f;

void cabc_wifi_corrected_samples(const struct cabc_wifi_packet *packet, size_t symbol,
                                 size_t antenna, size_t before, size_t count, float complex factor,
                                 float complex *out)
{
    const struct cabc_wifi_symbol *at = &packet->symbol[symbol];
    packet->tools.kernels->mix(
        cabc_history_at(packet->history, antenna, at->window - (int64_t)before),
        packet->sync.antenna[antenna].dc, packet->carrier + WIFI_PREFIX - before,
        factor * at->derotator * packet->sync.antenna[antenna].scale, count, out);
}

void cabc_wifi_transform(struct cabc_wifi_packet *packet, size_t first, size_t end, int shift)
{
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    const struct cabc_wifi_sync *sync = &packet->sync;
    const int64_t prefix = (int64_t)cabc_wifi_prefix(mode, first);
    int64_t offset = (int64_t)cabc_wifi_symbol_start(mode, first) + prefix - sync->backoff + shift;
    float complex derotator =
        cabc_phasor((float)remainder(-sync->cfo_rad * (double)offset, 2 * CABC_PI));
    for (size_t symbol = first; symbol < end; symbol++) {
        packet->symbol[symbol].window = sync->start + offset;
        packet->symbol[symbol].derotator = derotator;
        packet->symbol[symbol].shift = shift;
        if (symbol >= WIFI_SIGNAL_SYMBOL) {
            cabc_wifi_pilots(mode, symbol, packet->symbol[symbol].pilots);
        }
        for (size_t m = 0; m < packet->antennas; m++) {
            _Alignas(64) float complex samples[WIFI_BINS];
            cabc_wifi_corrected_samples(packet, symbol, m, 0, WIFI_BINS, 1, samples);
            cabc_fft_forward(packet->tools.fft, samples, cabc_wifi_spectra(packet, symbol)[m].bin);
        }
        offset += prefix + WIFI_BINS;
        derotator *= packet->carrier[WIFI_PREFIX + prefix + WIFI_BINS];
    }
}

void cabc_wifi_transform_preamble(struct cabc_wifi_packet *packet, size_t end)
{
    const struct cabc_wifi_sync *sync = &packet->sync;
    packet->tools.kernels->ramp(sync->cfo_rad * WIFI_PREFIX, -sync->cfo_rad,
                                CABC_COUNT_OF(packet->carrier), packet->carrier);
    for (size_t part = 0; part <= cabc_wifi_data_part(packet); part++) {
        cabc_smoother_centre(&packet->tools.smoother[part],
                             sync->delay_samples + (float)sync->backoff);
    }
    cabc_wifi_transform(packet, WIFI_LTF_SYMBOL, end, 0);
}

/* The prefixes line up best around the middle of all the paths. If that is well before those that
 * the LTF showed, there are weak early paths, and if well after, a long tail. */
static void refine_window(struct cabc_wifi_sync *sync, size_t prefix, float offset_samples)
{
    const int surprise = (int)((offset_samples - sync->delay_samples) / 2);
    sync->backoff = CABC_CLAMP(sync->backoff - surprise, 1, (int)prefix / 2);
}

struct cabc_cp_drift cabc_wifi_follow_prefixes(struct cabc_wifi_packet *packet)
{
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    const size_t first = cabc_wifi_first_data_symbol(mode);
    const size_t prefix = cabc_wifi_prefix(mode, first);
    struct cabc_cp_sync *cp_sync =
        mode->short_guard ? packet->tools.short_guard_sync : packet->tools.long_guard_sync;
    const float complex *samples[CABC_MAX_ANTENNAS];
    const struct cabc_antenna_sync *antenna = packet->sync.antenna;
    size_t best = 0;
    while (antenna[best].is_noise) {
        best++;
    }
    for (size_t m = 0; m < packet->antennas; m++) {
        samples[m] =
            cabc_history_at(packet->history, antenna[m].is_noise ? best : m, packet->sync.start);
    }

    /* A look reads into the symbol after it. */
    const size_t usable = packet->symbols - first - 1;
    const size_t run = CABC_MIN(usable, PREFIX_RUN);
    const size_t looks = CABC_MIN(usable / CABC_MAX(run, 1), PREFIX_LOOKS);
    cabc_cp_sync_reset(cp_sync);
    for (size_t look = 0; look < looks; look++) {
        const size_t symbol = first + (usable - run) * look / CABC_MAX(looks - 1, 1);
        const size_t start = cabc_wifi_symbol_start(mode, symbol);
        const struct cabc_cp_estimate found = cabc_cp_sync_measure(cp_sync, samples, start, run);
        /* Few symbols can flatter their coherence. */
        const double variance = cabc_wifi_phase_variance(
            CABC_MIN(found.coherence, MOST_PREFIX_COHERENCE * packet->sync.coherence),
            run * prefix * packet->antennas);
        if (found.coherence < USABLE_COHERENCE || fabsf(found.offset_samples) > 2 * WIFI_PREFIX) {
            continue;
        }
        (look == 0 && run == PREFIX_RUN && found.coherence > 0.8f
             ? cabc_wifi_revise_cfo
             : cabc_wifi_refine_cfo)(&packet->sync, found.cfo_rad * WIFI_BINS, variance, WIFI_BINS);
        cabc_cp_sync_follow(cp_sync, (double)start, found.offset_samples);
        if (look == 0 && run == PREFIX_RUN && found.coherence > 0.8f) {
            refine_window(&packet->sync, prefix, found.offset_samples);
        }
    }
    return cabc_cp_sync_drift(cp_sync);
}

/* Takes out of each spectrum the fraction of a sample that moving its window left over. */
static void remove_drift(struct cabc_wifi_packet *packet, size_t first, double step_samples)
{
    const struct cabc_kernels *kernels = packet->tools.kernels;
    struct cabc_spectrum step;
    cabc_delay_response(kernels, step_samples, WIFI_BINS, step.bin);
    for (size_t symbol = first; symbol < packet->symbols; symbol++) {
        struct cabc_spectrum *lag = &packet->lag[symbol];
        const int shift = packet->symbol[symbol].shift;
        if (symbol == first || shift != packet->symbol[symbol - 1].shift) {
            cabc_delay_response(kernels, step_samples * (double)(symbol - first + 1) - shift,
                                WIFI_BINS, lag->bin);
        } else {
            kernels->multiply(lag[-1].bin, step.bin, WIFI_BINS, lag->bin);
        }
        for (size_t m = 0; m < packet->antennas; m++) {
            float complex *y = cabc_wifi_spectra(packet, symbol)[m].bin;
            kernels->multiply_conj(y, lag->bin, WIFI_BINS, y);
        }
    }
}

void cabc_wifi_transform_data(struct cabc_wifi_packet *packet, struct cabc_cp_drift coarse)
{
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    const size_t first = cabc_wifi_first_data_symbol(mode);
    const double period = WIFI_BINS + (double)cabc_wifi_prefix(mode, first);
    const double most_shift = (double)(cabc_wifi_drift_margin(cabc_wifi_samples(mode)) - 4);
    struct cabc_wifi_drift drift;
    cabc_wifi_drift_begin(&drift, packet, coarse);
    for (size_t symbol = first; symbol < packet->symbols; symbol += PILOT_RUN) {
        const size_t end = CABC_MIN(symbol + PILOT_RUN, packet->symbols);
        const double time = period * ((double)(symbol + end + 1) / 2 - (double)first);
        const double shift = CABC_CLAMP(drift.delay.slope * time, -most_shift, most_shift);
        cabc_wifi_transform(packet, symbol, end, (int)lround(shift));
        const size_t run = (symbol - first) / PILOT_RUN;
        if (run < EVERY_RUN || run % RUNS_PER_LOOK == 0 || end + PILOT_RUN > packet->symbols) {
            cabc_wifi_drift_observe(&drift, symbol, end, period);
        }
    }
    packet->sync.drift = drift.delay.slope;
    remove_drift(packet, first, drift.delay.slope * period);
}

#include "wifi/dsss/packet.h"

#include <string.h>

double cabc_dsss_delay_at(const struct cabc_dsss_packet *packet, double time)
{
    const double margin = (double)cabc_dsss_drift_margin((size_t)fmax(time, 0));
    return fmin(fmax(cabc_line_at(&packet->delay, time), -margin), margin);
}

void cabc_dsss_read(const struct cabc_dsss_input *input, const struct cabc_dsss_sync *sync,
                    size_t antenna, int64_t first, size_t count, const float complex *carrier,
                    float complex factor, float complex *out)
{
    const int64_t position = sync->start + first;
    const size_t missing =
        cabc_whole_steps((size_t)CABC_CLAMP(input->oldest - position, 0, (int64_t)count));
    memset(out, 0, missing * sizeof *out);
    if (missing == count) {
        return;
    }
    const float complex *raw =
        cabc_history_at(input->history, antenna, position + (int64_t)missing);
    if (carrier == NULL) {
        input->dsss->level(raw, sync->dc[antenna], sync->scale[antenna], count - missing,
                           out + missing);
    } else {
        input->kernels->mix(raw, sync->dc[antenna], carrier + missing,
                            factor * sync->scale[antenna], count - missing, out + missing);
    }
    if (input->correction != NULL) {
        input->correction->apply(input->correction, antenna, first, count, out);
    }
}

double cabc_dsss_measure_levels(const struct cabc_dsss_input *input, size_t first, size_t symbols,
                                struct cabc_dsss_sync *sync)
{
    const int64_t begin = sync->start + (int64_t)first * DSSS_SYMBOL_SAMPLES;
    const int64_t end = begin + (int64_t)symbols * DSSS_SYMBOL_SAMPLES;
    const int64_t from = CABC_MAX(begin, input->oldest);
    const size_t count = cabc_whole_steps((size_t)(end - from));
    double total = 0;
    for (size_t m = 0; m < input->history->antennas; m++) {
        const float complex *raw = cabc_history_at(input->history, m, from);
        const float power = cabc_variance(input->kernels, raw, count);
        sync->dc[m] = input->kernels->sum(raw, count) / (float)count;
        sync->scale[m] = power > 1e-30f ? 1 / sqrtf(power) : 0;
        total += power;
    }
    return total / (double)input->history->antennas;
}

float complex cabc_dsss_derotation(const struct cabc_dsss_sync *sync, int64_t time)
{
    const double turns = sync->cfo_rad * (double)time / (2 * CABC_PI);
    return cabc_phasor((float)(2 * CABC_PI * ((double)(int64_t)turns - turns)));
}

void cabc_dsss_decided_chips(const struct cabc_dsss_packet *packet, int64_t first, size_t count,
                             float complex *chips)
{
    const struct cabc_dsss_mode *mode = &packet->sync.mode;
    const int64_t psdu = (int64_t)cabc_dsss_psdu_start(mode->short_preamble);
    const int64_t end = CABC_MIN(first + (int64_t)count, (int64_t)packet->chips);
    memset(chips, 0, count * sizeof *chips);

    int64_t chip = CABC_MAX(first, 0);
    const int64_t psdu_chips = (int64_t)cabc_dsss_symbol_chips(mode->rate);
    int64_t index = chip < psdu ? chip / DSSS_SYMBOL_CHIPS
                                : psdu / DSSS_SYMBOL_CHIPS + (chip - psdu) / psdu_chips;
    chip -= chip < psdu ? chip % DSSS_SYMBOL_CHIPS : (chip - psdu) % psdu_chips;
    for (; chip < end; index++) {
        const enum cabc_dsss_rate rate = chip < psdu ? CABC_DSSS_1_MBPS : mode->rate;
        const int64_t next = chip + (int64_t)cabc_dsss_symbol_chips(rate);
        if (chip >= first && next <= end) {
            cabc_dsss_spread(rate, packet->symbols[index], chips + (chip - first));
        } else {
            float complex whole[DSSS_SYMBOL_CHIPS];
            cabc_dsss_spread(rate, packet->symbols[index], whole);
            const int64_t from = CABC_MAX(chip, first);
            memcpy(chips + (from - first), whole + (from - chip),
                   (size_t)(CABC_MIN(next, end) - from) * sizeof *chips);
        }
        chip = next;
    }
}

/* The delay from a driver's handing over a packet's last sample to its event in the output thread.
 */
#include "bench/bench.h"

#include "base/clock.h"
#include "base/numeric.h"
#include "stream/stream.h"
#include "support/air.h"

#include <string.h>

enum {
    BLOCK_SAMPLES = 2040, /* a B210's */
    BLOCKS = 30000,
};

static const double RATE_HZ = 20e6;

/* Plays a simulated stretch over and over, at its pace. */
struct radio {
    float complex *samples;
    size_t count;
    size_t blocks;
    double start_s;
    double handed_s[BLOCKS];
};

static enum cabc_status read_block(void *self, void *samples, size_t capacity,
                                   struct cabc_iq_block *block, struct cabc_error *error)
{
    (void)error;
    struct radio *radio = self;
    const size_t whole = radio->count / capacity;
    memcpy(samples, radio->samples + radio->blocks % whole * capacity,
           capacity * sizeof *radio->samples);
    cabc_sleep_until(radio->start_s + (double)((radio->blocks + 1) * capacity) / RATE_HZ);
    radio->handed_s[radio->blocks++] = cabc_now_s();
    *block = (struct cabc_iq_block){.count = capacity, .ended = radio->blocks == BLOCKS};
    return CABC_OK;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void measure(const char *name, const char *settings)
{
    static struct radio radio;
    static double delays_s[BLOCKS];
    size_t frames = 0;
    radio.samples = simulate_all(settings, &radio.count);
    radio.blocks = 0;
    struct cabc_config *config = configure(settings);
    const struct cabc_stream_plan plan = {
        .feed = {CABC_CF32, 1, RATE_HZ, true, false, BLOCK_SAMPLES, &radio, read_block, NULL},
        .config = config};
    struct cabc_stream *stream = cabc_stream_create(&plan, NULL);
    radio.start_s = cabc_now_s();
    require(stream != NULL && cabc_stream_start(stream, NULL) == CABC_OK);
    struct cabc_ring *events = cabc_stream_events(stream);
    while (cabc_ring_await_data(events, 1)) {
        for (const struct cabc_item *item; (item = cabc_ring_peek(events)) != NULL;) {
            if (item->type == CABC_ITEM_FRAME && item->frame.fcs_ok && frames < BLOCKS) {
                const uint64_t last = item->sample + item->losses.samples + item->frame.samples - 1;
                delays_s[frames++] =
                    cabc_now_s() - radio.handed_s[CABC_MIN(last / BLOCK_SAMPLES, BLOCKS - 1)];
            }
            cabc_item_release(events, item);
        }
    }
    require(cabc_stream_finish(stream, NULL) == CABC_OK && frames > 0);
    qsort(delays_s, frames, sizeof *delays_s, ascending);
    printf("%-28s %7zu %8.3f %8.3f %8.3f\n", name, frames, 1e3 * delays_s[frames / 2],
           1e3 * delays_s[frames * 99 / 100], 1e3 * delays_s[frames - 1]);
    cabc_stream_destroy(stream);
    cabc_config_destroy(config);
    free(radio.samples);
}

void bench_latency(void)
{
    printf("From a packet's last sample to its event, in ms; the aim is 1 ms at 99%%\n"
           "%-28s %7s %8s %8s %8s\n",
           "input", "frames", "median", "99%", "most");
    measure("54 Mb/s", DESK_SETTINGS "source.duration_s=0.1 wifi.phy_rate=54");
    measure("6 Mb/s, 1500 bytes",
            DESK_SETTINGS "source.duration_s=0.1 wifi.phy_rate=6 wifi.length=1500");
    measure("1 Mb/s, 280 bytes",
            DESK_SETTINGS "source.duration_s=0.1 wifi.phy_rate=1 wifi.length=280");
}

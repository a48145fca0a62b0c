/* Where the Wi-Fi receiver's time goes. The linker's --wrap sends each stage's calls through here.
 */
#include "bench/bench.h"

#include "base/clock.h"
#include "base/numeric.h"
#include "dsp/spurs.h"
#include "receiver/receiver.h"
#include "support/air.h"
#include "tag/link/decoder.h"
#include "wifi/dsss/receiver.h"
#include "wifi/ofdm/demodulator.h"
#include "wifi/sync/preamble.h"

#include <string.h>

enum stage {
    FRONT_END,
    SPURS,
    SEARCH,
    DSSS_SEARCH,
    PREAMBLE,
    HEADERS,
    PREFIXES,
    TRANSFORM,
    EQUALISER,
    DECODER,
    DSSS,
    SOURCE,
    OBSERVATION,
    TAG,
    LINK,
    OTHER,
    STAGES
};

static const char *const NAMES[STAGES] = {"conversion, screening",
                                          "spurs",
                                          "search for OFDM",
                                          "search for 802.11b",
                                          "preamble",
                                          "training, headers",
                                          "cyclic prefixes",
                                          "FFT, drift",
                                          "equaliser or ML, soft bits",
                                          "Viterbi or LDPC, FCS",
                                          "802.11b, up to the tag",
                                          "the source, rebuilt",
                                          "fit, observation",
                                          "tag's path and chips",
                                          "tag's link layer",
                                          "buffering, retries, reports"};

static bool timing;
static double spent_s[STAGES];
static enum stage current;
static double since_s;

/* Returns the stage that it leaves. */
static enum stage enter(enum stage stage)
{
    const enum stage left = current;
    if (timing) {
        const double now_s = cabc_now_s();
        spent_s[current] += now_s - since_s;
        since_s = now_s;
        current = stage;
    }
    return left;
}

#define WRAP(name, type, parameters)                                                               \
    type real_##name parameters __asm__("__real_" #name);                                          \
    type timed_##name parameters __asm__("__wrap_" #name);                                         \
    type timed_##name parameters

#define TIME(which, name, parameters, arguments)                                                   \
    WRAP(name, void, parameters)                                                                   \
    {                                                                                              \
        const enum stage outer = enter(which);                                                     \
        real_##name arguments;                                                                     \
        enter(outer);                                                                              \
    }

#define TIME_RESULT(which, name, type, parameters, arguments)                                      \
    WRAP(name, type, parameters)                                                                   \
    {                                                                                              \
        const enum stage outer = enter(which);                                                     \
        const type result = real_##name arguments;                                                 \
        enter(outer);                                                                              \
        return result;                                                                             \
    }

typedef struct cabc_wifi_packet packet;

TIME(OTHER, cabc_wifi_receiver_push, (void *r, const float complex *const *s, size_t n), (r, s, n))
TIME(SPURS, cabc_spurs_cancel, (struct cabc_spurs * r, float complex *const *s, size_t n),
     (r, s, n))
TIME_RESULT(SEARCH, cabc_wifi_scan, bool,
            (struct cabc_wifi_scanner * s, const struct cabc_history *h, int64_t *p, int64_t l,
             struct cabc_wifi_candidate *c),
            (s, h, p, l, c))
TIME_RESULT(DSSS_SEARCH, cabc_dsss_search, int64_t, (struct cabc_dsss_receiver * r, int64_t l),
            (r, l))
TIME_RESULT(DSSS, cabc_dsss_receive, bool,
            (struct cabc_dsss_receiver * r, struct cabc_dsss_progress p, int64_t *e), (r, p, e))
TIME_RESULT(PREAMBLE, cabc_wifi_acquire, bool,
            (const struct cabc_wifi_ltf_filter *f, const struct cabc_history *h,
             const struct cabc_wifi_candidate *c, struct cabc_wifi_sync *s),
            (f, h, c, s))
TIME_RESULT(HEADERS, cabc_wifi_read_headers, bool, (packet * p, bool direct), (p, direct))
TIME(HEADERS, cabc_wifi_train_legacy, (packet * p), (p))
TIME(HEADERS, cabc_wifi_train_mapped, (packet * p), (p))
TIME(PREFIXES, cabc_wifi_sync_to_prefixes,
     (const struct cabc_wifi_prefix_sync *x, const struct cabc_history *h,
      const struct cabc_ppdu_layout *l, struct cabc_wifi_sync *s),
     (x, h, l, s))
TIME(TRANSFORM, cabc_wifi_fft_data, (packet * p), (p))
TIME(EQUALISER, cabc_wifi_equalise_by_pilots, (packet * p), (p))
TIME_RESULT(EQUALISER, cabc_two_step_ml_equalise, float, (packet * p, enum cabc_detector_kind k),
            (p, k))
TIME_RESULT(DECODER, cabc_ppdu_decode, struct cabc_ppdu_decoded, (struct cabc_ppdu_codec * c), (c))
TIME(SOURCE, cabc_wifi_rebuild_source, (packet * p), (p))
TIME_RESULT(OBSERVATION, cabc_wifi_observe, float, (packet * p, struct cabc_tag_receiver *r),
            (p, r))
TIME_RESULT(TAG, cabc_tag_receiver_read, size_t, (struct cabc_tag_receiver * r), (r))
TIME_RESULT(LINK, cabc_tag_receiver_commit, struct cabc_heard_tag,
            (struct cabc_tag_receiver * r, uint64_t s), (r, s))

/* In FFT-times per 80 samples; the least of some passes for each stage. */
static void measure(const char *settings, double fft_times[STAGES])
{
    size_t count = 0;
    float complex *samples = simulate_all(settings, &count);
    struct cabc_config *config = configure(settings);
    struct cabc_receiver *receiver = cabc_receiver_create(config, NULL, NULL, NULL);
    require(receiver != NULL);
    CABC_SIMD_PICK(cabc_sample_kernels, cabc_simd_best())
        ->from_float(CABC_CS16, samples, count * (size_t)config->general.channels, samples);
    double fft_s = INFINITY;
    double least_s[STAGES];
    for (int pass = 0; pass < 20; pass++) {
        fft_s = fmin(fft_s, fft_seconds());
        memset(spent_s, 0, sizeof spent_s);
        since_s = cabc_now_s();
        timing = true;
        cabc_receiver_push_native(receiver, CABC_CS16, samples, count);
        enter(FRONT_END);
        timing = false;
        for (size_t stage = 0; stage < STAGES; stage++) {
            least_s[stage] = fmin(pass > 0 ? least_s[stage] : INFINITY, spent_s[stage]);
            fft_times[stage] = least_s[stage] / (fft_s * (double)count / 80);
        }
    }
    cabc_receiver_destroy(receiver);
    cabc_config_destroy(config);
    free(samples);
}

void bench_stages(void)
{
    static const char *const columns[][2] = {
        {"noise", "source.packets=0"},
        {"12 Mb/s", "wifi.phy_rate=12"},
        {"54 Mb/s", "wifi.phy_rate=54"},
        {"1 Mb/s", "wifi.phy_rate=1"},
        {"vht7", "wifi.phy_rate=vht7 wifi.ldpc=true"},
        {"he7", "wifi.phy_rate=he7 wifi.ldpc=true"},
    };
    double fft_times[CABC_COUNT_OF(columns)][STAGES];
    printf("The receiver alone on one draw of the desk, in FFT-times per 80 samples\n"
           "%-28s",
           "stage");
    for (size_t i = 0; i < CABC_COUNT_OF(columns); i++) {
        char settings[256];
        snprintf(settings, sizeof settings, DESK_SETTINGS "source.duration_s=0.1 %s",
                 columns[i][1]);
        measure(settings, fft_times[i]);
        printf(" %8s", columns[i][0]);
    }
    double totals[CABC_COUNT_OF(columns)] = {0};
    for (size_t stage = 0; stage <= STAGES; stage++) {
        printf("\n%-28s", stage < STAGES ? NAMES[stage] : "all");
        for (size_t i = 0; i < CABC_COUNT_OF(columns); i++) {
            printf(" %8.1f", stage < STAGES ? fft_times[i][stage] : totals[i]);
            totals[i] += stage < STAGES ? fft_times[i][stage] : 0;
        }
    }
    putchar('\n');
}

#include "wifi/transmit/plan.h"

#include "base/numeric.h"
#include "wifi/format/ampdu.h"
#include "wifi/format/signal_fields.h"

enum {
    SHORT_FRAME_BYTES = 4095, /* the most that a length of twelve bits announces */
    HT_PSDU_BYTES = 65535,
    VHT_FRAME_BYTES = 11454,
};

static const double DSSS_RATE_HZ = 20e6;

static bool is_aggregated(const struct cabc_wifi_transmission *transmission)
{
    const struct cabc_ppdu_mode *mode = &transmission->mode;
    return transmission->frames > 1 || mode->aggregated || mode->format == PPDU_VHT ||
           mode->format == PPDU_HE;
}

static size_t psdu_bytes(const struct cabc_wifi_transmission *transmission)
{
    return is_aggregated(transmission)
               ? cabc_ampdu_bytes(CABC_MAX(transmission->frames, 1), transmission->frame_bytes)
               : transmission->frame_bytes;
}

bool cabc_wifi_lay_out(const struct cabc_wifi_transmission *transmission,
                       struct cabc_ppdu_layout *layout)
{
    struct cabc_ppdu_mode mode = transmission->mode;
    mode.aggregated = is_aggregated(transmission);
    mode.bytes = psdu_bytes(transmission);
    if (mode.format == PPDU_VHT || mode.format == PPDU_HE) {
        mode.bytes = (mode.bytes + 3) / 4 * 4; /* these pad the last frame too */
    }
    if (!cabc_ppdu_lay_out(&mode, NULL, layout)) {
        return false;
    }
    cabc_ppdu_write_headers(layout);
    return mode.format != PPDU_HT || mode.bytes <= HT_PSDU_BYTES;
}

/* Each feature belongs to some formats. */
static enum cabc_status check_features(const struct cabc_wifi_transmission *transmission,
                                       struct cabc_error *error)
{
    struct family {
        unsigned formats;
        const char *name;
        const char *rates;
    };
    static const struct family dsss = {1U << PPDU_DSSS, "802.11b", "2, 5.5 and 11"};
    static const struct family ht = {1U << PPDU_HT | 1U << PPDU_VHT, "802.11n and ac",
                                     "mcs0 to mcs15 or vht0 to vht8"};
    static const struct family he = {1U << PPDU_HE, "802.11ax", "he0 to he11"};
    static const struct family later = {1U << PPDU_HT | 1U << PPDU_VHT | 1U << PPDU_HE,
                                        "802.11n and later",
                                        "mcs0 to mcs15, vht0 to vht8 or he0 to he11"};
    const struct cabc_ppdu_mode *mode = &transmission->mode;
    const struct {
        bool used;
        const char *key;
        const struct family *family;
    } features[] = {
        {mode->short_preamble, "wifi.short_preamble", &dsss},
        {mode->guard == PPDU_GUARD_400_NS, "wifi.short_guard", &ht},
        {transmission->frames > 1 || mode->aggregated, "wifi.aggregate", &later},
        {mode->ldpc, "wifi.ldpc", &later},
        {mode->stbc > 0, "wifi.stbc", &later},
        {mode->streams > 1, "wifi.streams", &later},
        {mode->beamformed, "wifi.beamforming", &later},
        {mode->width != PPDU_20_MHZ, "wifi.wide_mhz", &ht},
        {mode->guard > PPDU_GUARD_400_NS, "wifi.he_guard_ns", &he},
        {mode->ltf_size != PPDU_LTF_2X, "wifi.he_ltf", &he},
        {mode->midamble_period > 0, "wifi.he_midamble", &he},
        {mode->extension_samples > 0, "wifi.he_extension_us", &he},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(features); i++) {
        if (features[i].used && (features[i].family->formats >> mode->format & 1) == 0) {
            return CABC_FAIL(error, CABC_INVALID,
                             "%s is part of %s; set wifi.phy_rate to one of %s", features[i].key,
                             features[i].family->name, features[i].family->rates);
        }
    }
    return CABC_OK;
}

static bool has_he_sizes(const struct cabc_ppdu_mode *mode)
{
    return mode->guard == PPDU_GUARD_800_NS
               ? mode->ltf_size != PPDU_LTF_4X || mode->stbc == 0
               : mode->ltf_size == (mode->guard == PPDU_GUARD_1600_NS ? PPDU_LTF_2X : PPDU_LTF_4X);
}

/* What is wrong with a combination of features, or NULL. */
static const char *conflict_in(const struct cabc_ppdu_mode *mode, double rate_hz)
{
    const unsigned streams = CABC_MAX(mode->streams, 1);
    if (mode->format == PPDU_DSSS && rate_hz != DSSS_RATE_HZ) {
        return "802.11b has no narrow channels; set wifi.bandwidth_mhz to 20";
    }
    if (mode->short_preamble && mode->mcs == CABC_DSSS_1_MBPS) {
        return "1 Mb/s has no short preamble; set wifi.phy_rate to 2, 5.5 or 11";
    }
    if (mode->format == PPDU_HE && mode->stbc > 0 && streams > 1) {
        return "802.11ax has STBC on one stream only; set wifi.streams to 1";
    }
    if (streams + mode->stbc > PPDU_MAX_STREAMS) {
        return "STBC doubles the streams, and cabc sends at most four; lower wifi.streams";
    }
    if (mode->format == PPDU_HT && mode->width > PPDU_40_MHZ) {
        return "802.11n is at most 40 MHz wide; lower wifi.wide_mhz, or set wifi.phy_rate to one "
               "of "
               "vht0 to vht8";
    }
    if (mode->part >> mode->width > 0) {
        return "the packet has no such part; wifi.wide_part counts the 20 MHz parts of "
               "wifi.wide_mhz from 0";
    }
    if (mode->format == PPDU_HE && !has_he_sizes(mode)) {
        return "wifi.he_ltf and wifi.he_guard_ns must be 1 and 800, 2 and 800, 2 and 1600, 4 and "
               "3200, or without STBC 4 and 800";
    }
    return NULL;
}

static enum cabc_status check_length(const struct cabc_wifi_transmission *transmission,
                                     struct cabc_error *error)
{
    static const struct {
        const char *where;
        size_t bytes;
    } limits[] = {
        [PPDU_LEGACY] = {"of 802.11a/g", SHORT_FRAME_BYTES},
        [PPDU_HT] = {"in an A-MPDU", SHORT_FRAME_BYTES},
        [PPDU_VHT] = {"of 802.11ac", VHT_FRAME_BYTES},
        [PPDU_HE] = {"of 802.11ax", VHT_FRAME_BYTES},
        [PPDU_DSSS] = {"of 802.11b", DSSS_MAX_BYTES},
    };
    const enum cabc_ppdu_format format = transmission->mode.format;
    if (transmission->frame_bytes > limits[format].bytes &&
        (format != PPDU_HT || is_aggregated(transmission))) {
        return CABC_FAIL(error, CABC_INVALID,
                         "a frame %s holds at most %zu bytes; lower wifi.length",
                         limits[format].where, limits[format].bytes);
    }
    return CABC_OK;
}

static struct cabc_wifi_signal dsss_signal(const struct cabc_wifi_transmission *transmission)
{
    const struct cabc_dsss_mode mode = cabc_wifi_dsss_mode(transmission);
    const struct cabc_frame frame = {
        .format = CABC_FORMAT_DSSS,
        .mcs = -1,
        .rate_mbps = cabc_dsss_rate_mbps(mode.rate),
        .samples = cabc_dsss_samples(&mode),
        .short_preamble = mode.short_preamble,
    };
    return (struct cabc_wifi_signal){1, frame.samples + 1, frame};
}

enum cabc_status cabc_wifi_plan(const struct cabc_wifi_transmission *transmission, double rate_hz,
                                struct cabc_wifi_signal *signal, struct cabc_error *error)
{
    if (check_features(transmission, error) != CABC_OK ||
        check_length(transmission, error) != CABC_OK) {
        return CABC_INVALID;
    }
    const char *conflict = conflict_in(&transmission->mode, rate_hz);
    if (conflict != NULL) {
        return CABC_FAIL(error, CABC_INVALID, "%s", conflict);
    }
    if (transmission->mode.format == PPDU_DSSS) {
        *signal = dsss_signal(transmission);
        return CABC_OK;
    }
    struct cabc_ppdu_layout layout;
    if (!cabc_wifi_lay_out(transmission, &layout)) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%zu bytes at this rate exceed the longest Wi-Fi packet (5484 us, and in "
                         "802.11n 65535 bytes); lower wifi.length or wifi.aggregate, or raise "
                         "wifi.phy_rate",
                         psdu_bytes(transmission));
    }
    *signal = (struct cabc_wifi_signal){
        .antennas = CABC_MAX(transmission->antennas, layout.space_time_streams),
        .samples = layout.samples + 1,
        .frame = cabc_ppdu_describe(&layout, rate_hz),
    };
    return CABC_OK;
}

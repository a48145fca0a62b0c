/* Samples into each waveform's receiver. Random bytes never pass a preamble, so an input picks a
 * simulated scene and a detector, and goes on to list the damage that is done to the scene. */
#include "fuzz/target.h"
#include "support/air.h"

#include "base/fcs.h"
#include "base/numeric.h"
#include "config/config.h"

#include <string.h>

enum {
    SCENES = 5,
    ROOM = 1 << 15, /* samples of all antennas */
    MAX_EDITS = 24,
};

enum family {
    WIFI,
    DSSS,
    MIMO, /* and the other options of 802.11n, ac and ax */
    PAPER_OFDM,
    PAPER_CARRIER,
};

#define COMMON "source.packets=3 source.gap_us=12 tag.message=a channel.tag_level_db=-14 "
#define OFDM COMMON "waveform=ofdm ofdm.length=720 "
#define CARRIER COMMON "waveform=carrier carrier.length=100 "

static const char *const SETTINGS[][SCENES] = {
    [WIFI] = {COMMON "wifi.length=300 wifi.phy_rate=12",
              COMMON "wifi.length=900 wifi.phy_rate=54 channel.snr_db=35",
              COMMON "wifi.length=90 wifi.phy_rate=mcs3 wifi.aggregate=3",
              COMMON "wifi.length=99 wifi.phy_rate=mcs0 wifi.short_guard=true tag.spreading=4",
              COMMON "wifi.length=200 wifi.phy_rate=24 channels=2 channel.paths=4 rate_mhz=25"},
    [DSSS] = {COMMON "wifi.length=20 wifi.phy_rate=1",
              COMMON "wifi.length=60 wifi.phy_rate=2 wifi.short_preamble=true",
              COMMON "wifi.length=150 wifi.phy_rate=5.5 channel.paths=4 rate_mhz=22",
              COMMON "wifi.length=300 wifi.phy_rate=11 channel.tag_level_db=-4",
              COMMON "wifi.length=200 wifi.phy_rate=11 wifi.short_preamble=true channels=2"},
    [MIMO] = {COMMON "wifi.length=600 wifi.phy_rate=mcs9 channels=2 channel.paths=4",
              COMMON "wifi.length=400 wifi.phy_rate=mcs1 wifi.stbc=true wifi.ldpc=true",
              COMMON "wifi.length=300 wifi.phy_rate=vht3 wifi.aggregate=3 wifi.short_guard=true",
              COMMON "wifi.length=900 wifi.phy_rate=he2 wifi.ldpc=true wifi.he_midamble=10",
              COMMON "wifi.length=900 wifi.phy_rate=he1 wifi.streams=2 channels=2 channel.paths=4"},
    [PAPER_OFDM] = {OFDM "ofdm.modulation=bpsk", OFDM "channels=2 channel.paths=3",
                    OFDM "ofdm.size=256 ofdm.modulation=16qam ofdm.length=2000",
                    OFDM "tag.spreading=2", OFDM "ofdm.size=32 rate_mhz=25"},
    [PAPER_CARRIER] = {CARRIER "carrier.k=1 channel.tag=false", CARRIER "channels=2",
                       CARRIER "carrier.k=4", CARRIER "tag.spreading=2", CARRIER "rate_mhz=2.5"},
};

struct scene {
    struct cabc_config config;
    float complex samples[ROOM];
    size_t count; /* per antenna */
};

static const struct scene *scene_of(enum family family, size_t index)
{
    static struct scene scenes[CABC_COUNT_OF(SETTINGS)][SCENES];
    struct scene *scene = &scenes[family][index % SCENES];
    if (scene->count == 0) {
        const char *settings = SETTINGS[family][index % SCENES];
        struct cabc_config *config = configure(settings);
        scene->config = *config;
        cabc_config_destroy(config);
        scene->count =
            simulate(settings, scene->samples, ROOM / (size_t)scene->config.general.channels);
    }
    return scene;
}

enum edit_kind {
    SCALE,
    SHIFT,
    FILL,
    NOISE,
    SPLICE,
    MIX,
    EDIT_KINDS
};

struct edit {
    uint8_t kind;
    uint8_t scene; /* to splice or mix in */
    uint16_t first;
    uint16_t length;
    uint16_t from;
    float value;
};

static void damage(float complex *samples, size_t count, enum family family, struct edit edit)
{
    const float complex *other = scene_of(family, edit.scene)->samples;
    const size_t first = edit.first % count;
    const size_t length =
        CABC_MIN(edit.length % (edit.length % 2 != 0 ? ROOM : 512), count - first);
    const float fraction = (float)edit.from / UINT16_MAX;
    for (size_t i = 0; i < length; i++) {
        float complex *sample = &samples[first + i];
        switch (edit.kind % EDIT_KINDS) {
        case SCALE:
            *sample *= edit.value;
            break;
        case SHIFT:
            *sample *= cabc_phasor((fraction - 0.5f) * (float)i / (float)(1 + edit.scene));
            break;
        case FILL:
            *sample = edit.value;
            break;
        case NOISE:
            add_noise(sample, 1, 0.1 * fraction * fraction, (first + i) * (i + 0x9e3779b97f4a7c15));
            break;
        case SPLICE:
            *sample = other[(edit.from + i) % ROOM];
            break;
        default:
            *sample += other[(edit.from + i) % ROOM] * (float)edit.scene / 128;
            break;
        }
    }
}

static void check_event(const struct cabc_event *event, void *user)
{
    (void)user;
    const struct cabc_frame *frame = event->frame;
    require(event->sample <= 3 * ROOM);
    if (frame != NULL) {
        require(isfinite(frame->snr_db) && isfinite(frame->cfo_hz) && isfinite(frame->clock_ppm));
        require(!frame->fcs_ok || cabc_fcs_ok(frame->data, frame->length));
    }
    if (event->tag != NULL) {
        require(isfinite(event->tag->level_db) && isfinite(event->tag->delay_us));
        require(event->tag->length == 1 && event->tag->data[0] == 'a');
    }
}

/* Whatever the damage left in the receiver's memory, it must hear the tag again. */
static void expect_recovery(struct cabc_receiver *receiver, const struct scene *clean,
                            enum cabc_detector_kind detector)
{
    const uint64_t bursts = cabc_receiver_count(receiver, CABC_COUNT_TAG_BURSTS);
    if (detector != CABC_DETECTOR_AUTO || !clean->config.channel.tag ||
        clean->config.tag.spreading > 1) {
        return;
    }
    for (size_t pass = 0;
         pass < 2 && cabc_receiver_count(receiver, CABC_COUNT_TAG_BURSTS) == bursts; pass++) {
        cabc_receiver_push(receiver, (const float *)clean->samples, clean->count);
        cabc_receiver_flush(receiver);
    }
    require(cabc_receiver_count(receiver, CABC_COUNT_TAG_BURSTS) > bursts);
}

static bool run(enum family family, const uint8_t *bytes, size_t size)
{
    struct {
        uint8_t scene;
        uint8_t detector;
        uint16_t gap_at;
        struct edit edits[MAX_EDITS];
    } plan = {0};
    memcpy(&plan, bytes, CABC_MIN(size, sizeof plan));
    static struct scene scene;
    scene = *scene_of(family, plan.scene);
    const size_t antennas = (size_t)scene.config.general.channels;
    for (size_t i = 0; i < MAX_EDITS; i++) {
        damage(scene.samples, scene.count * antennas, family, plan.edits[i]);
    }
    scene.config.general.detector = plan.detector % (CABC_DETECTOR_DIRECT + 1);
    struct cabc_receiver *receiver = cabc_receiver_create(&scene.config, check_event, NULL, NULL);
    if (receiver == NULL) {
        return false;
    }
    const size_t gap_at = CABC_MIN(plan.gap_at, scene.count);
    cabc_receiver_want_estimates(receiver, plan.scene % 2 == 0);
    cabc_receiver_push(receiver, (const float *)scene.samples, gap_at);
    cabc_receiver_gap(receiver);
    cabc_receiver_push(receiver, (const float *)(scene.samples + gap_at * antennas),
                       scene.count - gap_at);
    cabc_receiver_flush(receiver);
    const bool decoded = cabc_receiver_count(receiver, CABC_COUNT_FRAMES) > 0;
    expect_recovery(receiver, scene_of(family, plan.scene), scene.config.general.detector);
    cabc_receiver_destroy(receiver);
    return decoded;
}

static void sow(fuzz_seed_handler *take, void *user)
{
    for (size_t scene = 0; scene < SCENES; scene++) {
        take((uint8_t[4 + 4 *sizeof(struct edit)]){(uint8_t)scene}, 4 + 4 * sizeof(struct edit),
             user);
    }
}

static bool run_wifi(const uint8_t *bytes, size_t size)
{
    return run(WIFI, bytes, size);
}

static bool run_dsss(const uint8_t *bytes, size_t size)
{
    return run(DSSS, bytes, size);
}

static bool run_mimo(const uint8_t *bytes, size_t size)
{
    return run(MIMO, bytes, size);
}

static bool run_ofdm(const uint8_t *bytes, size_t size)
{
    return run(PAPER_OFDM, bytes, size);
}

static bool run_carrier(const uint8_t *bytes, size_t size)
{
    return run(PAPER_CARRIER, bytes, size);
}

const struct fuzz_target fuzz_wifi = {"wifi", run_wifi, sow};
const struct fuzz_target fuzz_dsss = {"dsss", run_dsss, sow};
const struct fuzz_target fuzz_mimo = {"mimo", run_mimo, sow};
const struct fuzz_target fuzz_ofdm = {"ofdm", run_ofdm, sow};
const struct fuzz_target fuzz_carrier = {"carrier", run_carrier, sow};

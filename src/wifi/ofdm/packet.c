#include "wifi/ofdm/packet.h"

#include "base/numeric.h"

static void init_smoother(struct cabc_smoother *smoother, enum cabc_wifi_part part,
                          enum cabc_simd simd, struct cabc_arena *arena)
{
    bool used[WIFI_BINS];
    for (size_t bin = 0; bin < WIFI_BINS; bin++) {
        used[bin] = cabc_wifi_uses(part, bin);
    }
    cabc_smoother_init(smoother, WIFI_BINS, used, simd, arena);
}

static bool create_tools(struct cabc_wifi_tools *tools, size_t antennas, enum cabc_simd simd,
                         struct cabc_error *error)
{
    tools->kernels = CABC_SIMD_PICK(cabc_kernels, simd);
    tools->symbol_kernels = CABC_SIMD_PICK(cabc_symbol_kernels, simd);
    tools->fft = cabc_fft_create(WIFI_BINS, error);
    tools->viterbi = cabc_viterbi_create(WIFI_MAX_BITS, simd, error);
    tools->detector = cabc_detector_create(antennas, WIFI_BINS, simd, error);
    tools->long_guard_sync = cabc_cp_sync_create(WIFI_BINS, WIFI_PREFIX, antennas, error);
    tools->short_guard_sync = cabc_cp_sync_create(WIFI_BINS, WIFI_SHORT_PREFIX, antennas, error);
    if (tools->fft == NULL || tools->viterbi == NULL || tools->detector == NULL ||
        tools->long_guard_sync == NULL || tools->short_guard_sync == NULL) {
        return false;
    }
    cabc_wifi_coding_init(&tools->coding);
    cabc_wifi_inverter_init(&tools->inverter);
    for (size_t symbol = 0; symbol < CABC_COUNT_OF(tools->training); symbol++) {
        cabc_wifi_training(symbol, &tools->training[symbol]);
    }
    cabc_fft_inverse(tools->fft, tools->training[WIFI_LTF_SYMBOL + 1].bin, tools->long_training);
    return true;
}

struct cabc_wifi_packet *cabc_wifi_packet_create(const struct cabc_history *history,
                                                 enum cabc_simd simd, struct cabc_arena *arena,
                                                 struct cabc_error *error)
{
    struct cabc_wifi_packet *packet = cabc_arena_alloc(arena, 1, sizeof *packet);
    if (packet == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    packet->history = history;
    packet->antennas = history->antennas;
    packet->symbol = cabc_arena_alloc(arena, WIFI_MAX_SYMBOLS, sizeof *packet->symbol);
    packet->spectra =
        cabc_arena_alloc(arena, WIFI_MAX_SYMBOLS * packet->antennas, sizeof *packet->spectra);
    packet->lag = cabc_arena_alloc(arena, WIFI_MAX_SYMBOLS, sizeof *packet->lag);
    packet->gain = cabc_arena_alloc(arena, WIFI_MAX_SYMBOLS, sizeof *packet->gain);
    packet->soft = cabc_arena_alloc(arena, WIFI_MAX_BITS + WIFI_SOFT_BLOCK + INVERTER_SLACK, 2);
    packet->bytes = cabc_arena_alloc(arena, WIFI_MAX_BYTES, 1);
    packet->spare_bytes = cabc_arena_alloc(arena, WIFI_MAX_BYTES, 1);
    init_smoother(&packet->tools.smoother[WIFI_LEGACY_PART], WIFI_LEGACY_PART, simd, arena);
    init_smoother(&packet->tools.smoother[WIFI_HT_PART], WIFI_HT_PART, simd, arena);
    cabc_gain_tracker_init(&packet->tools.gain_tracker, WIFI_MAX_SYMBOLS, arena);
    if (arena->failed) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    if (!create_tools(&packet->tools, packet->antennas, simd, error)) {
        cabc_wifi_packet_destroy(packet);
        return NULL;
    }
    return packet;
}

void cabc_wifi_packet_destroy(struct cabc_wifi_packet *packet)
{
    if (packet != NULL) {
        cabc_fft_destroy(packet->tools.fft);
        cabc_viterbi_destroy(packet->tools.viterbi);
        cabc_detector_destroy(packet->tools.detector);
        cabc_cp_sync_destroy(packet->tools.long_guard_sync);
        cabc_cp_sync_destroy(packet->tools.short_guard_sync);
    }
}

#include "wifi/ofdm/symbols/packet.h"

#include "wifi/format/training.h"

static void init_smoother(struct cabc_smoother *smoother, const struct cabc_tone_plan *tones,
                          enum cabc_simd simd, struct cabc_arena *arena)
{
    bool used[PPDU_MAX_BINS];
    for (size_t bin = 0; bin < tones->bins; bin++) {
        used[bin] = cabc_tones_use(tones, cabc_subcarrier_of(bin, tones->bins));
    }
    cabc_smoother_init(smoother, tones->bins, used, simd, arena);
}

static bool create_tools(struct cabc_wifi_packet *packet, enum cabc_simd simd,
                         struct cabc_error *error)
{
    struct cabc_wifi_tools *tools = packet->tools;
    tools->kernels = CABC_SIMD_PICK(cabc_kernels, simd);
    tools->symbol_kernels = CABC_SIMD_PICK(cabc_symbol_kernels, simd);
    for (size_t i = 0; i < WIFI_FFT_SIZES; i++) {
        tools->fft[i] = cabc_fft_create((size_t)PPDU_LEGACY_BINS << i, error);
        if (tools->fft[i] == NULL) {
            return false;
        }
    }
    cabc_ppdu_lay_out_headers(PPDU_LEGACY, &packet->layout);
    for (size_t half = 0; half < 2; half++) {
        cabc_ppdu_known_symbol(&packet->layout, PPDU_L_LTF_SYMBOL + half, tools->l_ltf[half], 0);
    }
    _Alignas(64) float complex period[PPDU_LEGACY_BINS];
    cabc_fft_inverse(tools->fft[0], tools->l_ltf[1], period);
    cabc_wifi_ltf_filter_init(&tools->ltf_filter, tools->kernels,
                              cabc_wifi_fft(packet, WIFI_SEARCHED_SAMPLES), period);
    cabc_delay_response(tools->kernels, 0, PPDU_MAX_BINS, tools->no_lag);

    tools->detector = cabc_detector_create(packet->antennas, PPDU_LEGACY_BINS, simd, error);
    tools->codec = cabc_ppdu_codec_create(simd, error);
    return tools->detector != NULL && tools->codec != NULL &&
           cabc_wifi_prefix_sync_init(&tools->prefixes, packet->antennas, simd, error) == CABC_OK;
}

static void allocate_buffers(struct cabc_wifi_buffers *buffers, size_t antennas,
                             struct cabc_arena *arena)
{
    const size_t value = sizeof(float complex);
    const size_t samples = PPDU_MAX_SAMPLES + (size_t)WIFI_AFTER_WINDOW * PPDU_MAX_SYMBOLS;
    buffers->samples = cabc_arena_alloc(arena, antennas * samples, value);
    buffers->spectra = cabc_arena_alloc(arena, antennas * PPDU_MAX_SAMPLES, value);
    buffers->lag = cabc_arena_alloc(arena, PPDU_MAX_SAMPLES, value);
    buffers->sent = cabc_arena_alloc(arena, (size_t)PPDU_MAX_STREAMS * PPDU_MAX_SAMPLES, value);
    buffers->pilots = cabc_arena_alloc(arena, antennas * PPDU_MAX_SYMBOLS, sizeof *buffers->pilots);
    buffers->gains = cabc_arena_alloc(arena, PPDU_MAX_SYMBOLS, value);
}

struct cabc_wifi_packet *cabc_wifi_packet_create(const struct cabc_history *history,
                                                 enum cabc_simd simd, struct cabc_arena *arena,
                                                 struct cabc_error *error)
{
    struct cabc_wifi_packet *packet = cabc_arena_alloc(arena, 1, sizeof *packet);
    struct cabc_wifi_tools *tools = cabc_arena_alloc(arena, 1, sizeof *tools);
    struct cabc_wifi_buffers *buffers = cabc_arena_alloc(arena, 1, sizeof *buffers);
    if (!arena->failed) {
        allocate_buffers(buffers, history->antennas, arena);
        for (size_t plan = 0; plan < CABC_COUNT_OF(tools->smoother); plan++) {
            init_smoother(&tools->smoother[plan], &cabc_tone_plans[plan], simd, arena);
        }
        cabc_ofdm_observer_init(&tools->observer, history->antennas, PPDU_MAX_BINS, arena);
        cabc_gain_tracker_init(&tools->gain_tracker, PPDU_MAX_SYMBOLS, arena);
    }
    if (arena->failed) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    packet->tools = tools;
    packet->buffers = buffers;
    packet->history = history;
    packet->antennas = history->antennas;
    if (!create_tools(packet, simd, error)) {
        cabc_wifi_packet_destroy(packet);
        return NULL;
    }
    return packet;
}

void cabc_wifi_packet_destroy(struct cabc_wifi_packet *packet)
{
    if (packet != NULL) {
        for (size_t i = 0; i < WIFI_FFT_SIZES; i++) {
            cabc_fft_destroy(packet->tools->fft[i]);
        }
        cabc_detector_destroy(packet->tools->detector);
        cabc_ppdu_codec_destroy(packet->tools->codec);
        cabc_wifi_prefix_sync_release(&packet->tools->prefixes);
    }
}

#include "ber/ofdm_link.h"

#include "base/arena.h"
#include "dsp/fft.h"
#include "dsp/kernels.h"

#include <string.h>

/* The correlation kernel computes this many outputs at a time. */
#define FILTER_STEP 32

/* A channel's taps in both of the forms that are needed. */
struct path {
    size_t taps;
    float complex *reversed; /* conjugated and last first, as the correlation kernel takes them */
    float complex *response; /* [subcarriers] */
};

struct cabc_ber_ofdm {
    struct cabc_arena arena;
    const struct cabc_ber_point *point;
    const struct cabc_kernels *kernels;
    struct cabc_fft *fft;
    size_t size;
    struct path direct;
    struct path incident;
    struct path reflected;
    float complex *sent;       /* the previous symbol, then this one, each with its prefix */
    float complex *reflection; /* what leaves the tag, from the first sample that the FFT sees */
    float complex *received;
    float complex *scratch;
    float complex *fft_input;
    uint8_t *previous_bits; /* the source's, then the tag's */
};

static void alloc_path(struct cabc_ber_ofdm *ofdm, size_t taps, struct path *path)
{
    path->taps = taps;
    path->reversed = cabc_arena_alloc(&ofdm->arena, taps, sizeof(float complex));
    path->response = cabc_arena_alloc(&ofdm->arena, ofdm->size, sizeof(float complex));
}

static void alloc_buffers(struct cabc_ber_ofdm *ofdm)
{
    const struct cabc_ber_multipath *paths = &ofdm->point->multipath;
    struct cabc_arena *arena = &ofdm->arena;
    const size_t room = 2 * (ofdm->size + paths->prefix) + FILTER_STEP;
    alloc_path(ofdm, paths->direct_taps, &ofdm->direct);
    alloc_path(ofdm, paths->incident_taps, &ofdm->incident);
    alloc_path(ofdm, paths->reflected_taps, &ofdm->reflected);
    ofdm->sent = cabc_arena_alloc(arena, room, sizeof(float complex));
    ofdm->reflection = cabc_arena_alloc(arena, room, sizeof(float complex));
    ofdm->received = cabc_arena_alloc(arena, room, sizeof(float complex));
    ofdm->scratch = cabc_arena_alloc(arena, room, sizeof(float complex));
    ofdm->fft_input = cabc_arena_alloc(arena, ofdm->size, sizeof(float complex));
    ofdm->previous_bits = cabc_arena_alloc(arena, ofdm->size + 1, sizeof(uint8_t));
}

struct cabc_ber_ofdm *cabc_ber_ofdm_create(const struct cabc_ber_point *point,
                                           struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_ber_ofdm *ofdm = cabc_arena_alloc(&arena, 1, sizeof *ofdm);
    if (ofdm != NULL) {
        *ofdm = (struct cabc_ber_ofdm){
            .arena = arena,
            .point = point,
            .kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best()),
            .fft = cabc_fft_create(point->symbols_per_tag, NULL),
            .size = point->symbols_per_tag,
        };
        alloc_buffers(ofdm);
    }
    if (ofdm == NULL || ofdm->fft == NULL || ofdm->arena.failed) {
        cabc_ber_ofdm_destroy(ofdm);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    return ofdm;
}

void cabc_ber_ofdm_destroy(struct cabc_ber_ofdm *ofdm)
{
    if (ofdm != NULL) {
        cabc_fft_destroy(ofdm->fft);
        cabc_arena_free(&ofdm->arena);
    }
}

/* Rayleigh taps of equal power. The response includes a delay, which the taps do not. */
static void draw_path(const struct cabc_ber_ofdm *ofdm, struct cabc_random *random, float power,
                      size_t delay, const struct path *path)
{
    cabc_random_gaussian(random, power / (float)path->taps, path->taps, path->reversed);
    memset(ofdm->fft_input, 0, ofdm->size * sizeof *ofdm->fft_input);
    for (size_t tap = 0; tap < path->taps; tap++) {
        ofdm->fft_input[(delay + tap) % ofdm->size] = conjf(path->reversed[path->taps - 1 - tap]);
    }
    cabc_fft_forward(ofdm->fft, ofdm->fft_input, path->response);
}

/* out[i] = the sum of tap[l] * in[i - l] */
static void convolve(const struct cabc_ber_ofdm *ofdm, const struct path *path,
                     const float complex *in, size_t count, float complex *out)
{
    const size_t lags = (count + FILTER_STEP - 1) / FILTER_STEP * FILTER_STEP;
    ofdm->kernels->correlate(in - (path->taps - 1), path->reversed, path->taps, lags, out);
}

/* Writes a prefix and a symbol, whose samples have a power of N. */
static void modulate(const struct cabc_ber_ofdm *ofdm, const float complex *spectrum,
                     float complex *out)
{
    const size_t prefix = ofdm->point->multipath.prefix;
    cabc_fft_inverse(ofdm->fft, spectrum, ofdm->scratch);
    memcpy(out, ofdm->scratch + ofdm->size - prefix, prefix * sizeof *out);
    memcpy(out + prefix, ofdm->scratch, ofdm->size * sizeof *out);
}

/* Sends a random symbol before this one, and returns the tag's symbol over it. */
static float complex send_previous(const struct cabc_ber_ofdm *ofdm, struct cabc_random *random,
                                   const struct cabc_ber_batch *batch)
{
    const struct cabc_ber_point *point = ofdm->point;
    cabc_random_bytes(random, ofdm->size + 1, ofdm->previous_bits);
    for (size_t k = 0; k < ofdm->size; k++) {
        ofdm->fft_input[k] = batch->source_points[ofdm->previous_bits[k] % (1U << point->source)];
    }
    modulate(ofdm, ofdm->fft_input, ofdm->sent);
    return batch->tag_points[ofdm->previous_bits[ofdm->size] % cabc_tag_states(point->tag)];
}

/* `window` is where the receiver's FFT begins in the sent samples. The tag keeps its previous
 * symbol until d0 samples after this OFDM symbol has reached it. */
static void reflect(const struct cabc_ber_ofdm *ofdm, const float complex *window,
                    float complex previous_tag, float complex tag)
{
    const struct cabc_ber_multipath *paths = &ofdm->point->multipath;
    const size_t before_window = paths->delay + paths->reflected_taps - 1;
    const size_t count = ofdm->size + paths->reflected_taps - 1;
    convolve(ofdm, &ofdm->incident, window - before_window, count, ofdm->reflection);
    for (size_t i = 0; i < count; i++) {
        const bool switched = i + paths->prefix >= before_window + paths->timing_error;
        ofdm->reflection[i] *= switched ? tag : previous_tag;
    }
}

static void receive(const struct cabc_ber_ofdm *ofdm, struct cabc_random *random,
                    const float complex *window, float noise_power, float complex *spectrum)
{
    /* With this scale the FFT returns h * s, and noise of the given power, on each subcarrier. */
    const float scale = 1 / (float)ofdm->size;
    cabc_random_gaussian(random, noise_power * scale, ofdm->size, ofdm->received);
    convolve(ofdm, &ofdm->direct, window, ofdm->size, ofdm->scratch);
    ofdm->kernels->add_scaled(ofdm->scratch, scale, ofdm->size, ofdm->received);
    convolve(ofdm, &ofdm->reflected, ofdm->reflection + ofdm->reflected.taps - 1, ofdm->size,
             ofdm->scratch);
    ofdm->kernels->add_scaled(ofdm->scratch, scale, ofdm->size, ofdm->received);
    cabc_fft_forward(ofdm->fft, ofdm->received, spectrum);
}

void cabc_ber_ofdm_propagate(struct cabc_ber_ofdm *ofdm, struct cabc_random *random,
                             const struct cabc_ber_batch *batch)
{
    const struct cabc_ber_point *point = ofdm->point;
    const size_t size = ofdm->size;
    float complex *symbol = ofdm->sent + point->multipath.prefix + size;
    const float complex *window = symbol + point->multipath.prefix;
    for (size_t trial = 0; trial < batch->trials; trial++) {
        const size_t first = trial * size;
        const float complex previous_tag = send_previous(ofdm, random, batch);
        modulate(ofdm, batch->source + first, symbol);
        draw_path(ofdm, random, 1, point->multipath.delay, &ofdm->incident);
        reflect(ofdm, window, previous_tag, batch->tag_points[batch->tag[trial]]);
        for (size_t m = 0; m < point->antennas; m++) {
            draw_path(ofdm, random, 1, 0, &ofdm->direct);
            draw_path(ofdm, random, batch->tag_power, 0, &ofdm->reflected);
            receive(ofdm, random, window, batch->noise_power, batch->y[m] + first);
            memcpy(batch->h_direct[m] + first, ofdm->direct.response, size * sizeof(float complex));
            ofdm->kernels->multiply(ofdm->incident.response, ofdm->reflected.response, size,
                                    batch->h_tag[m] + first);
        }
    }
}

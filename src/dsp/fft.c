#include "dsp/fft.h"

#include "base/arena.h"
#include "base/numeric.h"
#include "dsp/small_fft.h"

#include <fftw3.h>
#include <pthread.h>

struct cabc_fft {
    struct cabc_twiddles twiddles;
    struct cabc_arena arena;
    /* Either the first two or the last two are NULL. */
    cabc_small_fft *small_forward;
    cabc_small_fft *small_inverse;
    fftwf_plan forward;
    fftwf_plan inverse;
};

/* FFTW's planner is shared by the whole process, and is not thread-safe. */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

static void list_twiddles(size_t size, struct cabc_twiddles *twiddles)
{
    const size_t columns = size / cabc_small_fft_rows(size);
    for (size_t i = 0; i < size; i++) {
        const size_t steps = i / columns * (i % columns);
        const double angle_rad = 2 * CABC_PI * (double)steps / (double)size;
        twiddles->cosine[i] = (float)cos(angle_rad) * cabc_complex(1, 1);
        twiddles->sine[i] = (float)sin(angle_rad) * cabc_complex(1, -1);
    }
}

/* They take 0.6 of FFTW's time, but gain nothing on vectors of 128 bits. */
static bool pick_small(struct cabc_fft *fft, size_t size)
{
    const enum cabc_simd simd = cabc_simd_best();
    const struct cabc_small_ffts *small = CABC_SIMD_PICK(cabc_small_ffts, simd);
    for (size_t i = 0; i < SMALL_FFT_SIZES && simd > CABC_SIMD_PORTABLE; i++) {
        if (size == (size_t)SMALL_FFT_LEAST << i) {
            fft->small_forward = small->forward[i];
            fft->small_inverse = small->inverse[i];
            list_twiddles(size, &fft->twiddles);
            return true;
        }
    }
    return false;
}

static bool plan(struct cabc_fft *fft, size_t size)
{
    fftwf_complex *in = fftwf_alloc_complex(size);
    fftwf_complex *out = fftwf_alloc_complex(size);
    if (in != NULL && out != NULL) {
        /* Measured plans differ from run to run, and so would the last bits of every result. */
        pthread_mutex_lock(&planner);
        fft->forward = fftwf_plan_dft_1d((int)size, in, out, FFTW_FORWARD, FFTW_ESTIMATE);
        fft->inverse = fftwf_plan_dft_1d((int)size, in, out, FFTW_BACKWARD, FFTW_ESTIMATE);
        pthread_mutex_unlock(&planner);
    }
    fftwf_free(in);
    fftwf_free(out);
    return fft->forward != NULL && fft->inverse != NULL;
}

struct cabc_fft *cabc_fft_create(size_t size, struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_fft *fft = cabc_arena_alloc(&arena, 1, sizeof *fft);
    if (fft != NULL) {
        fft->arena = arena;
    }
    if (fft == NULL || !(pick_small(fft, size) || plan(fft, size))) {
        cabc_fft_destroy(fft);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    return fft;
}

void cabc_fft_destroy(struct cabc_fft *fft)
{
    if (fft != NULL) {
        pthread_mutex_lock(&planner);
        fftwf_destroy_plan(fft->forward);
        fftwf_destroy_plan(fft->inverse);
        pthread_mutex_unlock(&planner);
        cabc_arena_free(&fft->arena);
    }
}

static void execute(fftwf_plan plan, const float complex *in, float complex *out)
{
    /* An out-of-place complex plan leaves its input alone, though FFTW's signature does not say so.
     */
    const union {
        const float complex *kept;
        fftwf_complex *passed;
    } input = {in};
    fftwf_execute_dft(plan, input.passed, out);
}

void cabc_fft_forward(const struct cabc_fft *fft, const float complex *in, float complex *out)
{
    if (fft->small_forward != NULL) {
        fft->small_forward(&fft->twiddles, in, out);
    } else {
        execute(fft->forward, in, out);
    }
}

void cabc_fft_inverse(const struct cabc_fft *fft, const float complex *in, float complex *out)
{
    if (fft->small_inverse != NULL) {
        fft->small_inverse(&fft->twiddles, in, out);
    } else {
        execute(fft->inverse, in, out);
    }
}

#include "dsp/fft.h"

#include <fftw3.h>
#include <pthread.h>
#include <stdlib.h>

struct cabc_fft {
    fftwf_plan forward;
    fftwf_plan inverse;
};

/* FFTW's planner is shared by the whole process, and is not thread-safe. */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

struct cabc_fft *cabc_fft_create(size_t size, struct cabc_error *error)
{
    struct cabc_fft *fft = calloc(1, sizeof *fft);
    fftwf_complex *in = fftwf_alloc_complex(size);
    fftwf_complex *out = fftwf_alloc_complex(size);
    if (fft != NULL && in != NULL && out != NULL) {
        /* Measured plans differ from run to run, and so would the last bits of every result. */
        pthread_mutex_lock(&planner);
        fft->forward = fftwf_plan_dft_1d((int)size, in, out, FFTW_FORWARD, FFTW_ESTIMATE);
        fft->inverse = fftwf_plan_dft_1d((int)size, in, out, FFTW_BACKWARD, FFTW_ESTIMATE);
        pthread_mutex_unlock(&planner);
    }
    fftwf_free(in);
    fftwf_free(out);
    if (fft == NULL || fft->forward == NULL || fft->inverse == NULL) {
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
        free(fft);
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
    execute(fft->forward, in, out);
}

void cabc_fft_inverse(const struct cabc_fft *fft, const float complex *in, float complex *out)
{
    execute(fft->inverse, in, out);
}

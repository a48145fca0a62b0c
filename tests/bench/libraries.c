/* What we wrote by hand, against the nearest thing in liquid-dsp or FFTW. docs/dependencies.md has
 * the table. */
#include "bench/bench.h"

#include "base/fcs.h"
#include "dsp/fft.h"
#include "dsp/kernels.h"
#include "dsp/random.h"
#include "dsp/resampler.h"
#include "wifi/format/scrambler.h"
#include "wifi/ofdm/symbols/symbol_kernels.h"

#include <liquid/liquid.h>

enum {
    COUNT = 1280,  /* of samples, points or bytes in a call */
    RESAMPLED = 5, /* 25 to 20 MS/s makes four samples of so many */
};

struct bench {
    _Alignas(64) float complex in[COUNT];
    _Alignas(64) float complex ramp[COUNT];
    _Alignas(64) float complex out[2 * COUNT];
    _Alignas(64) uint8_t bytes[COUNT];
    struct cabc_fft *fft;
    struct cabc_resampler *resampler;
    struct cabc_random random;
    struct cabc_scrambler scrambler;
    nco_crcf oscillator;
    rresamp_crcf rational;
    modemcf modem;
    msequence sequence;
};

static void mix_ours(void *context)
{
    struct bench *bench = context;
    CABC_SIMD_PICK(cabc_kernels, cabc_simd_best())
        ->mix(bench->in, 0, bench->ramp, 1, COUNT, bench->out);
}

static void mix_liquid(void *context)
{
    struct bench *bench = context;
    nco_crcf_mix_block_down(bench->oscillator, bench->in, bench->out, COUNT);
}

static void resample_ours(void *context)
{
    struct bench *bench = context;
    cabc_resample(bench->resampler, (const float complex *[]){bench->in}, COUNT,
                  (float complex *[]){bench->out});
}

static void resample_liquid(void *context)
{
    struct bench *bench = context;
    rresamp_crcf_execute_block(bench->rational, bench->in, COUNT / RESAMPLED, bench->out);
}

static void slice_ours(void *context)
{
    struct bench *bench = context;
    CABC_SIMD_PICK(cabc_symbol_kernels, cabc_simd_best())
        ->slice(bench->in, 1, 6, COUNT, bench->out);
}

static void slice_liquid(void *context)
{
    struct bench *bench = context;
    for (size_t i = 0; i < COUNT; i++) {
        modemcf_demodulate(bench->modem, bench->in[i], &(unsigned){0});
    }
}

static void draw_ours(void *context)
{
    struct bench *bench = context;
    cabc_random_gaussian(&bench->random, 1, COUNT, bench->out);
}

static void draw_liquid(void *context)
{
    struct bench *bench = context;
    for (size_t i = 0; i < COUNT; i++) {
        crandnf(&bench->out[i]);
    }
}

static void scramble_ours(void *context)
{
    struct bench *bench = context;
    cabc_scramble(&bench->scrambler, 1, 0, bench->bytes, COUNT, bench->bytes);
}

static void scramble_liquid(void *context)
{
    struct bench *bench = context;
    for (size_t i = 0; i < COUNT; i++) {
        bench->bytes[i] ^= (uint8_t)msequence_generate_symbol(bench->sequence, 8);
    }
}

static void transform_ours(void *context)
{
    struct bench *bench = context;
    cabc_fft_forward(bench->fft, bench->in, bench->out);
}

static void check_zlib(void *context)
{
    cabc_fcs_write(((struct bench *)context)->bytes, COUNT);
}

static void check_liquid(void *context)
{
    crc_generate_key(LIQUID_CRC_32, ((struct bench *)context)->bytes, COUNT);
}

void bench_libraries(void)
{
    static const struct {
        const char *name;
        void (*liquid)(void *context);
        void (*ours)(void *context);
    } jobs[] = {
        {"mixer, samples", mix_liquid, mix_ours},
        {"25 to 20 MS/s, samples in", resample_liquid, resample_ours},
        {"64-QAM slicer, points", slice_liquid, slice_ours},
        {"Gaussian noise, samples", draw_liquid, draw_ours},
        {"scrambler, bytes", scramble_liquid, scramble_ours},
        {"CRC-32, bytes (zlib's)", check_liquid, check_zlib},
    };
    static struct bench bench;
    const struct cabc_resampling rates = {25e6, 20e6, 16.6e6, 1};
    bench.resampler = cabc_resampler_create(&rates, cabc_simd_best(), NULL);
    cabc_random_seed(&bench.random, 1, 0, cabc_simd_best());
    cabc_random_gaussian(&bench.random, 1, COUNT, bench.in);
    cabc_random_gaussian(&bench.random, 1, COUNT, bench.ramp);
    cabc_scrambler_init(&bench.scrambler);
    bench.oscillator = nco_crcf_create(LIQUID_NCO);
    nco_crcf_set_frequency(bench.oscillator, 0.01f);
    bench.rational = rresamp_crcf_create_kaiser(RESAMPLED - 1, RESAMPLED, 12, 0.4f, 60);
    bench.modem = modemcf_create(LIQUID_MODEM_QAM64);
    bench.sequence = msequence_create_default(7);

    printf("Millions a second\n%-28s %8s %8s\n", "", "liquid", "ours");
    for (size_t i = 0; i < CABC_COUNT_OF(jobs); i++) {
        const double liquid_s = seconds_per_call(jobs[i].liquid, &bench);
        const double ours_s = seconds_per_call(jobs[i].ours, &bench);
        printf("%-28s %8.0f %8.0f %6.1fx\n", jobs[i].name, COUNT / liquid_s / 1e6,
               COUNT / ours_s / 1e6, liquid_s / ours_s);
    }
    bench.fft = cabc_fft_create(64, NULL);
    printf("An FFT of 64 points takes %.2f of the time of FFTW's best plan\n",
           seconds_per_call(transform_ours, &bench) / fft_seconds());
    cabc_fft_destroy(bench.fft);
    msequence_destroy(bench.sequence);
    modemcf_destroy(bench.modem);
    rresamp_crcf_destroy(bench.rational);
    nco_crcf_destroy(bench.oscillator);
    cabc_resampler_destroy(bench.resampler);
}

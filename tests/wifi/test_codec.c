/* Every mode through our own transmitter and back, and the codec's second attempts. */
#include "support/air.h"
#include "support/plain_receiver.h"

#include "base/fcs.h"
#include "base/numeric.h"
#include "dsp/random.h"
#include "wifi/format/ampdu.h"
#include "wifi/format/signal_fields.h"
#include "wifi/transmit/transmitter.h"

#include <string.h>

static struct cabc_random draws;

static unsigned draw(unsigned choices)
{
    uint16_t value = 0;
    cabc_random_bytes(&draws, sizeof value, (uint8_t *)&value);
    return value % choices;
}

/* Any OFDM transmission that the standard allows. */
static struct cabc_wifi_transmission draw_transmission(unsigned most_streams, unsigned most_bytes,
                                                       bool may_be_wide)
{
    for (struct cabc_wifi_signal signal;;) {
        const enum cabc_ppdu_format format = draw(PPDU_HE + 1);
        const bool later = format != PPDU_LEGACY;
        const bool is_he = format == PPDU_HE;
        struct cabc_wifi_transmission drawn = {
            .mode = {format, .mcs = draw(is_he                ? 12
                                         : format == PPDU_VHT ? 9
                                                              : 8)},
            .frames = later ? 1 + draw(3) : 1,
            .frame_bytes = 14 + draw(1 + draw(most_bytes)),
        };
        struct cabc_ppdu_mode *mode = &drawn.mode;
        mode->streams = later ? 1 + draw(most_streams) : 1;
        mode->stbc = later && mode->streams <= most_streams / 2 ? mode->streams * draw(2) : 0;
        mode->ldpc = later && (draw(2) || mode->mcs >= 10);
        mode->guard = later ? draw(is_he ? 4 : 2) : 0;
        mode->width = later && !is_he && may_be_wide ? draw(3) : 0;
        mode->ltf_size = is_he ? draw(3) : 0;
        mode->midamble_period = is_he ? 10 * draw(3) : 0;
        mode->extension_samples = is_he ? 80 * draw(5) : 0;
        if (cabc_wifi_plan(&drawn, 20e6, &signal, NULL) == CABC_OK) {
            return drawn;
        }
    }
}

static void headers_tell_the_layout_of_any_mode_and_length(void **state)
{
    (void)state;
    static struct cabc_ppdu_layout sent;
    static struct cabc_ppdu_layout read;
    for (size_t i = 0; i < 20000; i++) {
        const struct cabc_wifi_transmission transmission = draw_transmission(4, 5000, true);
        assert_true(cabc_wifi_lay_out(&transmission, &sent));
        assert_true(cabc_ppdu_read_headers(sent.mode.format, &sent.headers, &read));
        assert_int_equal(read.obstacle, sent.obstacle);
        assert_int_equal(read.samples, sent.samples);
        assert_int_equal(read.symbols, sent.symbols);
        assert_true(memcmp(read.symbol, sent.symbol, sent.symbols * sizeof *sent.symbol) == 0);
        if (sent.obstacle == PPDU_DECODABLE) {
            assert_int_equal(read.psdu_bytes, sent.psdu_bytes);
            assert_true(memcmp(&read.code, &sent.code, sizeof sent.code) == 0);
        }
    }
}

/* A CRC lets one false header in 16 or 256 through, and a hostile one always. */
static void any_header_with_a_good_crc_gives_a_layout_within_bounds(void **state)
{
    (void)state;
    static struct cabc_ppdu_layout layout;
    struct cabc_ppdu_codec *codec = cabc_ppdu_codec_create(cabc_simd_best(), NULL);
    size_t decodable = 0;
    for (size_t i = 0; i < 60000; i++) {
        const enum cabc_ppdu_format format = PPDU_HT + i % 3;
        const unsigned covered = format == PPDU_HE ? 42 : 34;
        struct cabc_ppdu_headers headers = {.l_sig = 0xb | draw(1 + draw(4096)) << 5};
        headers.l_sig |= (uint64_t)__builtin_parityll(headers.l_sig) << 17;
        for (unsigned bit = 0; bit < covered; bit++) {
            headers.sig_a |= (uint64_t)(draw(4) == 0) << bit;
        }
        headers.sig_a |= (uint64_t)cabc_ppdu_crc8(headers.sig_a, covered) << covered;
        if (!cabc_ppdu_read_headers(format, &headers, &layout) || !layout.has_pilots) {
            continue;
        }
        assert_in_range(layout.samples, 1, PPDU_MAX_SAMPLES);
        assert_in_range(layout.symbols, layout.first_data + 1, PPDU_MAX_SYMBOLS);
        assert_in_range(layout.space_time_streams, 1, PPDU_MAX_STREAMS);
        if (layout.obstacle == PPDU_DECODABLE) {
            assert_in_range(layout.psdu_bytes, 1, PPDU_MAX_BYTES - 2);
            if (decodable++ % 16 == 0) {
                float complex spectra[2][PPDU_MAX_BINS];
                cabc_ppdu_begin(codec, &layout);
                assert_false(cabc_ppdu_decode(codec).complete);
                cabc_ppdu_sent_symbol(codec, layout.symbols - 1, spectra[0], PPDU_MAX_BINS);
            }
        }
    }
    assert_true(decodable > 1000);
    cabc_ppdu_codec_destroy(codec);
}

static void fill_frames(const struct cabc_wifi_transmission *transmission, uint8_t *frames)
{
    cabc_random_bytes(&draws, transmission->frames * transmission->frame_bytes, frames);
    for (size_t i = 0; i < transmission->frames; i++) {
        cabc_fcs_write(frames + i * transmission->frame_bytes, transmission->frame_bytes);
    }
}

static void any_mode_comes_back_on_every_instruction_set(void **state)
{
    (void)state;
    static float complex air[2 * (PPDU_MAX_SAMPLES + 1)];
    static uint8_t frames[3 * 1000];
    struct cabc_wifi_transmitter *transmitter = cabc_wifi_transmitter_create(NULL);
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        struct cabc_ppdu_codec *codec = cabc_ppdu_codec_create(simd, NULL);
        for (size_t i = 0; i < 100; i++) {
            const struct cabc_wifi_transmission sent = draw_transmission(2, 900, false);
            struct cabc_wifi_signal signal;
            cabc_wifi_plan(&sent, 20e6, &signal, NULL);
            fill_frames(&sent, frames);
            cabc_wifi_transmit(transmitter, &sent, 1 + draw(127), frames, air);
            const float complex *antennas[] = {air, air + signal.samples};
            const struct plain_reception *got =
                receive_plainly(codec, antennas, signal.antennas, 0);
            assert_true(got->decoded.complete);
            assert_int_equal(got->decoded.good_frames, sent.frames);
            assert_between(got->worst_residual, 0, 1e-6);
            size_t offset = 0;
            cabc_psdu_next_frame(&got->layout, got->decoded.psdu, &offset);
            assert_memory_equal(got->decoded.psdu + offset, frames, sent.frame_bytes);
        }
        cabc_ppdu_codec_destroy(codec);
    }
    cabc_wifi_transmitter_destroy(transmitter);
}

/* Gives the decoder the encoder's symbols, but noise in place of those from `first_lost` on for
 * `lost` symbols. */
static struct cabc_ppdu_decoded attempt(struct cabc_ppdu_codec *encoder,
                                        struct cabc_ppdu_codec *decoder,
                                        const struct cabc_ppdu_layout *layout, size_t first_lost,
                                        size_t lost)
{
    float gain[PPDU_LEGACY_BINS];
    for (size_t bin = 0; bin < PPDU_LEGACY_BINS; bin++) {
        gain[bin] = 1;
    }
    for (size_t number = layout->data.symbols; number-- > 0;) {
        float complex points[PPDU_LEGACY_BINS];
        cabc_ppdu_sent_symbol(encoder, layout->first_data + number, points, 0);
        if (number - first_lost < lost) {
            cabc_random_gaussian(&draws, 1, PPDU_LEGACY_BINS, points);
        }
        cabc_ppdu_soften(decoder, number, &(struct cabc_ppdu_points){points, 1, gain, 10, 1});
    }
    return cabc_ppdu_decode(decoder);
}

static void a_second_attempt_keeps_what_the_first_had_right(void **state)
{
    (void)state;
    static struct cabc_ppdu_layout layout;
    static uint8_t frames[2 * 800];
    static uint8_t psdu[sizeof frames + 100];
    struct cabc_ppdu_codec *encoder = cabc_ppdu_codec_create(cabc_simd_best(), NULL);
    struct cabc_ppdu_codec *decoder = cabc_ppdu_codec_create(cabc_simd_best(), NULL);
    /* The convolutional code keeps subframes, and LDPC the codewords of a single frame too. */
    for (size_t ldpc = 0; ldpc < 2; ldpc++) {
        const struct cabc_wifi_transmission sent = {
            {PPDU_HT, .mcs = 3, .ldpc = ldpc}, .frames = 2 - ldpc, .frame_bytes = 800};
        assert_true(cabc_wifi_lay_out(&sent, &layout));
        fill_frames(&sent, frames);
        cabc_psdu_pack(&layout, frames, sent.frames, sent.frame_bytes, psdu);
        cabc_ppdu_begin(encoder, &layout);
        cabc_ppdu_encode(encoder, psdu, 45);
        cabc_ppdu_begin(decoder, &layout);
        assert_false(attempt(encoder, decoder, &layout, layout.data.symbols - 12, 10).complete);
        assert_true(attempt(encoder, decoder, &layout, 0, 10).complete);
        for (size_t symbol = layout.first_data + 1; symbol < layout.symbols; symbol++) {
            float complex spectra[2][PPDU_LEGACY_BINS];
            cabc_ppdu_sent_symbol(encoder, symbol, spectra[0], 0);
            cabc_ppdu_sent_symbol(decoder, symbol, spectra[1], 0);
            assert_memory_equal(spectra[0], spectra[1], sizeof *spectra);
        }
        /* Nothing is kept from one packet to the next. */
        cabc_ppdu_begin(decoder, &layout);
        assert_false(attempt(encoder, decoder, &layout, 5, 10).complete);
    }
    cabc_ppdu_codec_destroy(encoder);
    cabc_ppdu_codec_destroy(decoder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(headers_tell_the_layout_of_any_mode_and_length),
        cmocka_unit_test(any_header_with_a_good_crc_gives_a_layout_within_bounds),
        cmocka_unit_test(any_mode_comes_back_on_every_instruction_set),
        cmocka_unit_test(a_second_attempt_keeps_what_the_first_had_right),
    };
    cabc_random_seed(&draws, 1, 0, CABC_SIMD_PORTABLE);
    return cmocka_run_group_tests(tests, NULL, NULL);
}

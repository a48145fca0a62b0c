/* The layouts, the codec and the transmitter from 802.11n on, against other people's generators. */
#include "support/air.h"
#include "support/plain_receiver.h"
#include "support/program.h"

#include "base/numeric.h"
#include "wifi/format/ampdu.h"
#include "wifi/format/signal_fields.h"
#include "wifi/transmit/transmitter.h"

#include <stdio.h>
#include <string.h>

enum {
    /* expected.json dates a packet from two antennas by the second, which is shifted 200 ns early.
     */
    LEGACY_SHIFT = 4,
};

static struct cabc_ppdu_codec *codec;
static struct cabc_wifi_transmitter *transmitter;

struct recording {
    size_t antennas;
    float complex *samples[2];
};

/* One file, or two joined by a plus. */
static struct recording open_recording(const char *names)
{
    struct recording recording = {0};
    for (const char *name = names; name != NULL; name = strchr(name + 1, '+')) {
        name += *name == '+';
        char path[100];
        size_t count = 0;
        snprintf(path, sizeof path, "captures/modern/%.*s", (int)strcspn(name, "+"), name);
        recording.samples[recording.antennas++] = read_capture(path, &count);
    }
    return recording;
}

static void close_recording(struct recording *recording)
{
    free(recording->samples[0]);
    free(recording->samples[1]);
}

static const struct plain_reception *receive_at(const struct recording *recording, size_t start,
                                                unsigned part)
{
    const float complex *samples[] = {recording->samples[0] + start,
                                      recording->samples[recording->antennas - 1] + start};
    const struct plain_reception *reception =
        receive_plainly(codec, samples, recording->antennas, part);
    assert_true(reception->headers_ok);
    return reception;
}

/* Each symbol on each antenna is ours times one gain, but for the windows at its edges. */
static void assert_same_samples(const struct recording *recording, size_t start,
                                const struct plain_reception *reception)
{
    static float complex ours[2 * (PPDU_MAX_SAMPLES + 1)];
    const struct cabc_ppdu_layout *layout = &reception->layout;
    cabc_wifi_modulate(transmitter, layout, recording->antennas, 0,
                       reception->decoded.scrambler_seed, reception->decoded.psdu, ours);
    /* HE's file has a small carrier offset, and its last symbol ends in arbitrary bits. */
    const bool is_he = layout->mode.format == PPDU_HE;
    double complex gain = 0;
    for (size_t i = 0; i < (layout->symbols - is_he) * recording->antennas; i++) {
        const struct cabc_ppdu_symbol *at = &layout->symbol[i / recording->antennas];
        const size_t antenna = i % recording->antennas;
        const float complex *x = ours + antenna * (layout->samples + 1) + at->start;
        const float complex *y = recording->samples[antenna] + start + at->start;
        double complex match = 0;
        double x_energy = 0;
        double y_energy = 0;
        for (size_t n = 2; n + 2 < (size_t)at->prefix + at->bins; n++) {
            match += y[n] * conjf(x[n]);
            x_energy += cabc_power(x[n]);
            y_energy += cabc_power(y[n]);
        }
        gain = i == 0 ? match / x_energy : is_he ? cabs(gain) * match / cabs(match) : gain;
        const double error =
            y_energy - 2 * creal(match * conj(gain)) + creal(gain * conj(gain)) * x_energy;
        assert_between(error / y_energy, -1e-5, is_he ? 1e-4 : 1e-5);
    }
}

/* From the frames alone, our transmitter arrives at the same length, padding and header fields. */
static void assert_same_choices(const struct plain_reception *reception, size_t frames_end)
{
    const struct cabc_ppdu_layout *theirs = &reception->layout;
    static struct cabc_ppdu_layout ours;
    struct cabc_ppdu_mode mode = theirs->mode;
    mode.bytes = mode.format == PPDU_HT ? mode.bytes : (frames_end + 3) / 4 * 4;
    assert_true(cabc_ppdu_lay_out(&mode, NULL, &ours));
    cabc_ppdu_write_headers(&ours);
    assert_int_equal(ours.psdu_bytes, theirs->psdu_bytes);
    assert_int_equal(ours.samples, theirs->samples);
    assert_int_equal(ours.headers.l_sig, theirs->headers.l_sig);
    assert_int_equal(ours.headers.sig_b, theirs->headers.sig_b);
    /* Without the CRC, and the fields that name a network or tell what else the sender does. */
    static const uint64_t ours_too[] = {
        [PPDU_HT] = 0x3ffffffff, [PPDU_VHT] = 0x3ff801c0f, [PPDU_HE] = 0x3fe03f840f9};
    assert_int_equal(ours.headers.sig_a & ours_too[mode.format],
                     theirs->headers.sig_a & ours_too[mode.format]);
}

static void assert_hex_equal(const uint8_t *bytes, size_t length, const char *hex)
{
    assert_int_equal(2 * length, strlen(hex));
    for (size_t i = 0; i < length; i++) {
        assert_int_equal(bytes[i], strtoul((char[]){hex[2 * i], hex[2 * i + 1], 0}, NULL, 16));
    }
}

/* Returns how many of the expected frames the packet held. */
static size_t check_packet(const struct recording *recording, bool is_clean, const json_t *frames,
                           size_t first)
{
    const size_t start = (size_t)number_at(json_array_get(frames, first), "sample");
    const struct plain_reception *reception = receive_at(recording, start, 0);
    const uint8_t *psdu = reception->decoded.psdu;
    require(psdu != NULL);
    size_t count = 0;
    size_t offset = 0;
    for (size_t length; (length = cabc_psdu_next_frame(&reception->layout, psdu, &offset)) > 0;
         offset += length) {
        const json_t *frame = json_array_get(frames, first + count++);
        assert_hex_equal(psdu + offset, length, text_at(frame, "data"));
        assert_int_equal(reception->decoded.complete,
                         json_is_true(json_object_get(frame, "fcs_ok")));
    }
    assert_between(reception->worst_residual, 0, is_clean ? 1e-6 : 0.015);
    assert_same_choices(reception, offset);
    if (is_clean) {
        assert_same_samples(recording, start + (recording->antennas - 1) * LEGACY_SHIFT, reception);
    }
    return count;
}

static void other_generators_packets_decode_and_are_rebuilt_and_sent_alike(void **state)
{
    (void)state;
    json_t *expected = json_load_file(shared_path("captures/modern/expected.json"), 0, NULL);
    const char *name = NULL;
    const json_t *frames = NULL;
    size_t checked = 0;
    json_object_foreach(expected, name, frames)
    {
        if (name[0] != 'b') {
            struct recording recording = open_recording(name);
            for (size_t i = 0; i < json_array_size(frames);) {
                i += check_packet(&recording, strstr(name, "desk") == NULL, frames, i);
            }
            checked += json_array_size(frames);
            close_recording(&recording);
        }
    }
    assert_true(checked >= 129);
    json_decref(expected);
}

static void the_ieee_reference_waveforms_decode_and_are_sent_alike(void **state)
{
    (void)state;
    const size_t gap = 600;
    uint8_t *annex_g = read_whole_file(shared_path("captures/wifi/annex_g.psdu"), NULL);
    struct recording recording = open_recording("vht20_tgac_reference_20M.cs16");
    size_t start = gap;
    for (unsigned i = 0; i < 18; i++) {
        const bool short_guard = i >= 9;
        const struct plain_reception *reception = receive_at(&recording, start, 0);
        assert_int_equal(reception->layout.mode.mcs, i % 9);
        assert_int_equal(reception->layout.mode.guard == PPDU_GUARD_400_NS, short_guard);
        assert_memory_equal(reception->decoded.psdu, annex_g, 96);
        assert_between(reception->worst_residual, 0, 1e-6);
        assert_same_choices(reception, 100);
        /* Those with the long guard lack their first sample. */
        assert_same_samples(&recording, start - !short_guard, reception);
        start += reception->layout.samples + short_guard + gap;
    }
    close_recording(&recording);
    free(annex_g);
}

/* The tag on the two wide packets, at -18 dB, is most of what their pilots leave over. */
static void packets_that_cannot_be_decoded_still_have_their_pilots(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        size_t start;
        enum cabc_ppdu_obstacle obstacle;
        enum cabc_counter counter;
        double residual;
    } files[] = {
        {"vht20_grieee_mu_20M_a.cs16", 1000, PPDU_MULTI_USER, CABC_COUNT_SKIPPED_VHT, 1e-6},
        {"tag_on_ht40_2ss_20M.cs16", 600, PPDU_TOO_WIDE, CABC_COUNT_SKIPPED_40_MHZ, 0.15},
        {"tag_on_vht80_2ss_20M.cs16", 600, PPDU_TOO_WIDE, CABC_COUNT_SKIPPED_VHT, 0.15},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(files); i++) {
        struct recording recording = open_recording(files[i].name);
        const struct plain_reception *reception = receive_at(&recording, files[i].start, 0);
        const struct cabc_ppdu_layout *layout = &reception->layout;
        assert_int_equal(cabc_ppdu_obstacle(layout, 2), files[i].obstacle);
        assert_int_equal(cabc_ppdu_skip_counter(layout->mode.format, layout->obstacle),
                         files[i].counter);
        assert_int_equal(layout->space_time_streams, 2);
        assert_true(layout->has_pilots);
        assert_between(reception->worst_residual, 0, files[i].residual);
        if (files[i].obstacle == PPDU_TOO_WIDE) {
            assert_true(receive_at(&recording, files[i].start, 1)->worst_residual > 0.5);
        }
        close_recording(&recording);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(other_generators_packets_decode_and_are_rebuilt_and_sent_alike),
        cmocka_unit_test(the_ieee_reference_waveforms_decode_and_are_sent_alike),
        cmocka_unit_test(packets_that_cannot_be_decoded_still_have_their_pilots),
    };
    codec = cabc_ppdu_codec_create(cabc_simd_best(), NULL);
    transmitter = cabc_wifi_transmitter_create(NULL);
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    cabc_wifi_transmitter_destroy(transmitter);
    cabc_ppdu_codec_destroy(codec);
    return failed;
}

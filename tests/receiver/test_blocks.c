/* The receiver's events do not depend on how its input is cut, and a gap spoils one packet. */
#include "support/air.h"
#include "support/program.h"

#include "base/numeric.h"

static float complex *synthesise(const char *settings, size_t antennas, size_t *count)
{
    run_ok("cabc synth -o a.cf32 --message hi --tag-level -15 --cfo 2k "
           "$(printf -- '--set %%s ' %s)",
           settings);
    float complex *samples = read_whole_file(scratch_path("a.cf32"), count);
    *count /= antennas * sizeof *samples;
    return samples;
}

static void assert_same_for_any_block(const char *settings, size_t antennas)
{
    static const size_t blocks[] = {0, 1, 63, 4097};
    size_t count = 0;
    float complex *samples = synthesise(settings, antennas, &count);
    const struct heard whole = listen_to(settings, samples, count, count);
    assert_true(whole.counts[CABC_COUNT_FRAMES] >= 4);
    assert_true(whole.counts[CABC_COUNT_TAG_MESSAGES] >= 1);
    for (size_t i = 0; i < CABC_COUNT_OF(blocks); i++) {
        const struct heard cut = listen_to(settings, samples, count, blocks[i]);
        assert_memory_equal(cut.counts, whole.counts, sizeof whole.counts);
        assert_int_equal(cut.digest, whole.digest);
    }
    free(samples);
}

static void wifi_with_a_tag_is_the_same_for_any_block(void **state)
{
    (void)state;
    assert_same_for_any_block("source.packets=8", 1);
    assert_same_for_any_block("source.packets=8 channels=3 channel.paths=3 channel.dc_db=-10", 3);
}

static void resampled_wifi_is_the_same_for_any_block(void **state)
{
    (void)state;
    assert_same_for_any_block("source.packets=8 rate_mhz=30.72", 1);
    assert_same_for_any_block("source.packets=8 rate_mhz=25 channels=2 input.offset_mhz=0.1", 2);
}

static void the_papers_waveforms_are_the_same_for_any_block(void **state)
{
    (void)state;
    assert_same_for_any_block("waveform=ofdm source.packets=6", 1);
    assert_same_for_any_block("waveform=ofdm source.packets=6 rate_mhz=25", 1);
    assert_same_for_any_block("waveform=carrier source.packets=6", 1);
}

static void note_last_frame(const struct cabc_event *event, void *user)
{
    if (event->frame != NULL) {
        *(uint64_t *)user = event->sample;
    }
}

static void a_gap_costs_its_packet_and_sample_numbers_go_on(void **state)
{
    (void)state;
    const char *settings = "source.packets=8 rate_mhz=25";
    const size_t gap_at = 5001; /* in the first packet */
    const size_t lost = 333;
    size_t count = 0;
    float complex *samples = synthesise(settings, 1, &count);
    uint64_t last = 0;
    struct cabc_config *config = configure(settings);
    struct cabc_receiver *receiver = cabc_receiver_create(config, note_last_frame, &last, NULL);
    cabc_config_destroy(config);
    require(receiver != NULL);
    cabc_receiver_push(receiver, (const float *)samples, gap_at);
    cabc_receiver_gap(receiver);
    cabc_receiver_push(receiver, (const float *)(samples + gap_at + lost), count - gap_at - lost);
    cabc_receiver_flush(receiver);
    assert_int_equal(cabc_receiver_count(receiver, CABC_COUNT_FRAMES), 7);
    assert_near((double)(last + lost), listen_to(settings, samples, count, count).last_frame_sample,
                2);
    cabc_receiver_destroy(receiver);
    free(samples);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(wifi_with_a_tag_is_the_same_for_any_block),
        cmocka_unit_test(resampled_wifi_is_the_same_for_any_block),
        cmocka_unit_test(the_papers_waveforms_are_the_same_for_any_block),
        cmocka_unit_test(a_gap_costs_its_packet_and_sample_numbers_go_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

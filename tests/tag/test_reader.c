/* The tag reader alone, on a waveform that exists only here: white QPSK, 80 samples to a chip. Its
 * tags send random chips, and its channel shares no code with the simulation. */
#include "support/testing.h"

#include "tag/read/reader.h"

#include <stdlib.h>

enum {
    CHIP = 80,
    MOST_CHIPS = 520,
    MOST_SAMPLES = CHIP * MOST_CHIPS,
    MARGIN = 16,
};

struct tag {
    double level_db;
    double phase_deg;
    size_t delay; /* in samples; at 0 the tag's path is a multiple of the direct one */
    double late;  /* in chips */
    double clock_ppm;
    unsigned spreading;
};

struct scene {
    size_t chips;
    double snr_db;
    double phase_step_rad; /* rms, from chip to chip */
    double jammed_share;   /* of the packet, from its middle on, by noise as strong as the source */
    size_t tags;
    struct tag tag[3];
};

static struct cabc_arena arena;
static struct cabc_tag_reader *reader;
static int8_t sent[3][MOST_CHIPS + 8];
static uint64_t seed;

static double uniform(void)
{
    seed = seed * 6364136223846793005 + 1442695040888963407;
    return ((double)(seed >> 11) + 0.5) / 0x1p53;
}

static float complex gaussian(void)
{
    return sqrtf(-logf((float)uniform())) * cabc_phasor((float)(2 * CABC_PI * uniform()));
}

static void start_afresh(unsigned spreading)
{
    cabc_arena_free(&arena);
    arena = (struct cabc_arena){0};
    reader = cabc_arena_alloc(&arena, 1, sizeof *reader);
    require(reader != NULL);
    cabc_tag_reader_init(reader, spreading, 1, CHIP, MOST_SAMPLES, &arena);
}

static int set_up(void **state)
{
    (void)state;
    seed = 1;
    start_afresh(1);
    return 0;
}

static void reflect(const struct scene *scene, size_t k, const float complex *source,
                    float complex *received)
{
    const struct tag *tag = &scene->tag[k];
    for (size_t n = 0; n < scene->chips + 8; n++) {
        const bool goes_on = n > 3 && (n - 3) % CABC_MAX(tag->spreading, 1) != 0;
        sent[k][n] = (int8_t)(n < 3 ? 1 : goes_on ? -sent[k][n - 1] : uniform() < 0.5 ? 1 : -1);
    }
    const float complex path = (float)sqrt(cabc_from_db(tag->level_db)) *
                               cabc_phasor((float)(tag->phase_deg * CABC_PI / 180));
    for (size_t i = 0; i < CHIP * scene->chips; i++) {
        const double time = (((double)i + 0.5) / CHIP - tag->late) * (1 + tag->clock_ppm / 1e6);
        received[i] += (float)sent[k][(size_t)fmax(time, 0)] * path * (source - tag->delay)[i];
    }
}

/* Each packet comes with a phase of its own, and a sample early or late. */
static size_t read_packet(const struct scene *scene)
{
    static float complex padded[MOST_SAMPLES + 2 * MARGIN];
    static float complex direct[MOST_SAMPLES];
    static float complex received[MOST_SAMPLES];
    const size_t count = CHIP * scene->chips;
    for (size_t i = 0; i < count + 2 * MARGIN; i++) {
        padded[i] = cabc_complex(uniform() < 0.5 ? -1 : 1, uniform() < 0.5 ? -1 : 1) / sqrtf(2);
    }
    const float complex *source = padded + MARGIN + (int)(3 * uniform()) - 1;
    memcpy(received, source, count * sizeof *received);
    for (size_t k = 0; k < scene->tags; k++) {
        reflect(scene, k, source, received);
    }
    const float complex turn = cabc_phasor((float)(2 * CABC_PI * uniform()));
    const float noise = (float)sqrt(cabc_from_db(-scene->snr_db));
    float complex wander = turn;
    for (size_t i = 0; i < count; i++) {
        const double place = (double)i / (double)count - 0.5;
        if (i % (CHIP / 4) == 0) {
            wander *= cabc_phasor((float)(scene->phase_step_rad / sqrt(2)) * crealf(gaussian()));
        }
        direct[i] = turn * source[i];
        received[i] = wander * received[i] +
                      (place > 0 && place < scene->jammed_share ? 1 : noise) * gaussian();
    }
    cabc_observation_begin(&reader->observation, 1);
    cabc_observation_add(&reader->observation,
                         &(struct cabc_stretch){.count = count,
                                                .received = {received},
                                                .direct = {direct},
                                                .source = {padded + MARGIN}},
                         1);
    return cabc_read_tags(reader);
}

/* The share of a tag's chips that the best of the readings has wrong, whatever its sign. */
static double chip_errors(const struct scene *scene, size_t k)
{
    double least = 0.5;
    for (size_t tag = 0; tag < reader->tags; tag++) {
        const struct cabc_chips *chips = &reader->chips[tag];
        double balance = 0;
        for (size_t n = 3; n < chips->count; n++) {
            balance += (chips->mean[n] > 0) == (sent[k][n] > 0) ? 1 : -1;
        }
        least =
            fmin(least,
                 (1 - fabs(balance) / (double)(CABC_MAX(chips->count, scene->chips - 3) - 3)) / 2);
    }
    return least;
}

/* The mean over some packets, from which the reader learns if it is to remember. */
static double mean_errors(const struct scene *scene, size_t packets, bool remembers)
{
    double sum = 0;
    for (size_t i = 0; i < packets; i++) {
        const size_t tags = read_packet(scene);
        sum += chip_errors(scene, scene->tags - 1);
        for (size_t tag = 0; tag < tags && remembers; tag++) {
            cabc_tag_reader_learn(reader, tag, true, 0);
        }
    }
    return sum / (double)packets;
}

/* Of a coherent detector that knows the path and the timing. */
static double bound(const struct scene *scene, double loss_db)
{
    const struct tag *tag = &scene->tag[scene->tags - 1];
    const double snr = cabc_from_db(scene->snr_db + tag->level_db - loss_db);
    return erfc(sqrt(snr * CHIP * CABC_MAX(tag->spreading, 1))) / 2;
}

static void level_phase_delay_and_clock_are_measured(void **state)
{
    (void)state;
    for (int i = 0; i < 4; i++) {
        const struct tag tag = {-24, 20 + 45 * i, 0, 0.1 * i, 5000 - 3200 * i, 1};
        const struct scene scene = {500, 30, .tags = 1, .tag = {tag}};
        assert_int_equal(read_packet(&scene), 1);
        assert_near(chip_errors(&scene, 0), 0, 0);
        assert_near(cabc_to_db(reader->reading->level), tag.level_db, 0.5);
        assert_near(
            remainder(cargf(reader->path->at[PATH_COMMON]) * 180 / CABC_PI - tag.phase_deg, 180), 0,
            3);
        assert_near(reader->chips->timing.offset, tag.late, 0.03);
        assert_near(-1e6 * reader->chips->timing.slope, tag.clock_ppm, 150);
    }
}

static void a_long_packet_alone_comes_within_a_db_of_the_bound(void **state)
{
    (void)state;
    const struct scene scene = {500, 25, .tags = 1, .tag = {{-40, 70, 3, 0.2, 2000, 1}}};
    assert_between(mean_errors(&scene, 12, false), bound(&scene, -0.3), bound(&scene, 1));
}

static void short_packets_need_the_remembered_path(void **state)
{
    (void)state;
    const struct scene scene = {40, 25, .tags = 1, .tag = {{-43, 70, 3, 0.15, 0, 1}}};
    assert_between(mean_errors(&scene, 60, false), bound(&scene, 4), 0.5);
    mean_errors(&scene, 60, true);
    assert_between(mean_errors(&scene, 200, true), bound(&scene, -0.3), bound(&scene, 2));
}

static void the_clock_of_a_weak_tag_is_learnt_over_packets(void **state)
{
    (void)state;
    struct scene scene = {300, 25, .tags = 1, .tag = {{-36, 70, 3, 0.3, -4500, 1}}};
    mean_errors(&scene, 3, true);
    scene.tag->level_db = -44;
    scene.chips = 100;
    assert_between(mean_errors(&scene, 60, true), bound(&scene, -0.3), bound(&scene, 1.2));
    assert_near(-1e6 * reader->chips->timing.slope, -4500, 400);
}

static void a_remembered_clock_gives_way_to_a_new_one(void **state)
{
    (void)state;
    for (int level_db = -40; level_db <= -25; level_db += 15) {
        struct scene scene = {500, 25, .tags = 1, .tag = {{level_db, 70, 3, 0.2, 3000, 1}}};
        start_afresh(1);
        mean_errors(&scene, 4, true);
        scene.tag->clock_ppm = -2000;
        assert_between(mean_errors(&scene, 3, true), 0, bound(&scene, 2) + 1e-3);
    }
}

static void the_oscillators_wander_is_told_from_a_tag_in_quadrature(void **state)
{
    (void)state;
    const struct scene scene = {300, 30, 0.016, .tags = 1, .tag = {{-29, 90, 0, 0.2, 1000, 1}}};
    assert_between(mean_errors(&scene, 6, true), 0, 0.01);
}

static void a_burst_of_interference_costs_only_the_chips_under_it(void **state)
{
    (void)state;
    const struct scene scene = {300, 30, .jammed_share = 0.1, .tags = 1,
                                .tag = {{-38, 70, 3, 0.2, 1000, 1}}};
    assert_between(mean_errors(&scene, 6, false), 0, 0.06);
}

static void an_untold_spreading_factor_is_found(void **state)
{
    (void)state;
    for (unsigned spreading = 1; spreading <= 16; spreading *= 2) {
        const struct tag tag = {-38 - cabc_to_db(spreading), 70, 3, 0.2, 500, spreading};
        const struct scene scene = {500, 25, .tags = 1, .tag = {tag}};
        start_afresh(0);
        mean_errors(&scene, 4, true);
        assert_between(mean_errors(&scene, 4, true), 0, 0.03);
        assert_int_equal(reader->chips->spreading, spreading);
    }
}

static void a_strong_tags_factor_is_found_without_any_noise(void **state)
{
    (void)state;
    for (unsigned spreading = 1; spreading <= 16; spreading *= 2) {
        const struct scene scene = {500, 100, .tags = 1, .tag = {{-6, 0, 0, 0, 0, spreading}}};
        start_afresh(0);
        assert_int_equal(read_packet(&scene), 1);
        assert_int_equal(reader->chips->spreading, spreading);
    }
}

static void a_change_of_the_spreading_factor_is_followed_at_once(void **state)
{
    (void)state;
    static const unsigned factors[] = {4, 1, 8, 2, 16, 1, 2, 1};
    for (int level_db = -35; level_db <= -15; level_db += 10) {
        struct scene scene = {0, 30, .tags = 1,
                              .tag = {{level_db, 70, level_db == -25 ? 0 : 2, 0.2, 500, 1}}};
        start_afresh(0);
        for (size_t i = 0; i < CABC_COUNT_OF(factors); i++) {
            scene.tag->spreading = factors[i];
            scene.chips = 50 + 25 * factors[i];
            assert_between(mean_errors(&scene, 1, true), 0, 0.02);
            assert_int_equal(reader->chips->spreading, factors[i]);
        }
    }
}

static void a_weaker_tag_on_the_very_same_path_is_found_by_cancellation(void **state)
{
    (void)state;
    const struct scene scene = {500, 30, .tags = 2,
                                .tag = {{-22, 40, 2, 0.2, 2000, 1}, {-31, 40, 2, 0.1, -1000, 1}}};
    assert_between(mean_errors(&scene, 4, false), 0, 0.005);
    assert_int_equal(reader->tags, 2);
    assert_near(cabc_to_db(reader->reading[1].level), -31, 0.7);
}

static void equal_tags_are_separated_even_in_a_flat_channel(void **state)
{
    (void)state;
    for (size_t delay = 0; delay <= 2; delay += 2) {
        const struct scene scene = {500, 30, .tags = 2 + delay / 2,
                                    .tag = {{-29, 20, delay, 0.2, 2000, 1},
                                            {-29, -25, delay, 0.1, -900, 1},
                                            {-29, 0, 1, 0.3, 0, 1}}};
        for (int i = 0; i < 4; i++) {
            assert_int_equal(read_packet(&scene), scene.tags);
            for (size_t k = 0; k < scene.tags; k++) {
                assert_between(chip_errors(&scene, k), 0, 0.005);
            }
        }
    }
}

static void one_strong_tag_is_not_taken_for_several(void **state)
{
    (void)state;
    for (int i = 0; i < 16; i++) {
        const struct scene scene = {i < 8 ? 60 : 400, 40, 0.016, .tags = 1,
                                    .tag = {{-10, 25 * i, i % 4, 0.03 * i, 300 * i, 1}}};
        assert_int_equal(read_packet(&scene), 1);
        assert_false(reader->has_more);
    }
}

/* Three tags, so that cancellation and the search for the timing take part. */
static void every_instruction_set_reads_the_same_chips(void **state)
{
    (void)state;
    const struct scene scene = {
        301,  25,
        0.01, 0,
        3,    {{-20, 30, 0, 0.2, 900, 1}, {-24, 100, 2, 0.1, -2000, 1}, {-27, 200, 4, 0.3, 0, 2}}};
    const enum cabc_simd best = cabc_simd_best();
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= best; simd++) {
        setenv("CABC_SIMD", cabc_simd_name(simd), 1);
        seed = 1;
        start_afresh(0);
        assert_int_equal(read_packet(&scene), scene.tags);
        for (size_t k = 0; k < scene.tags; k++) {
            assert_between(chip_errors(&scene, k), 0, 0.005);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(level_phase_delay_and_clock_are_measured, set_up),
        cmocka_unit_test_setup(a_long_packet_alone_comes_within_a_db_of_the_bound, set_up),
        cmocka_unit_test_setup(short_packets_need_the_remembered_path, set_up),
        cmocka_unit_test_setup(the_clock_of_a_weak_tag_is_learnt_over_packets, set_up),
        cmocka_unit_test_setup(a_remembered_clock_gives_way_to_a_new_one, set_up),
        cmocka_unit_test_setup(the_oscillators_wander_is_told_from_a_tag_in_quadrature, set_up),
        cmocka_unit_test_setup(a_burst_of_interference_costs_only_the_chips_under_it, set_up),
        cmocka_unit_test_setup(an_untold_spreading_factor_is_found, set_up),
        cmocka_unit_test_setup(a_strong_tags_factor_is_found_without_any_noise, set_up),
        cmocka_unit_test_setup(a_change_of_the_spreading_factor_is_followed_at_once, set_up),
        cmocka_unit_test_setup(a_weaker_tag_on_the_very_same_path_is_found_by_cancellation, set_up),
        cmocka_unit_test_setup(equal_tags_are_separated_even_in_a_flat_channel, set_up),
        cmocka_unit_test_setup(one_strong_tag_is_not_taken_for_several, set_up),
        cmocka_unit_test_setup(every_instruction_set_reads_the_same_chips, set_up),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    cabc_arena_free(&arena);
    return failed;
}

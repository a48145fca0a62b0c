/* The detectors against the paper's equations, written out here in double precision. */
#include "detect/detector.h"
#include "support/testing.h"

#include <string.h>

#define MAX_LENGTH 96

static const enum cabc_source_alphabet sources[] = {CABC_BPSK, CABC_QPSK, CABC_QAM16, CABC_QAM64};
static const enum cabc_detector_kind linear_kinds[] = {
    CABC_DETECTOR_MRC,     CABC_DETECTOR_ZF,     CABC_DETECTOR_MMSE,
    CABC_DETECTOR_MRC_SIC, CABC_DETECTOR_ZF_SIC, CABC_DETECTOR_MMSE_SIC,
};

struct scene {
    size_t antennas;
    struct cabc_link link;
    struct cabc_block block;
    float complex h_direct[CABC_MAX_ANTENNAS][MAX_LENGTH];
    float complex h_tag[CABC_MAX_ANTENNAS][MAX_LENGTH];
    float complex y[CABC_MAX_ANTENNAS][MAX_LENGTH];
    float complex source[MAX_LENGTH];
    uint8_t tag[MAX_LENGTH];
};

static float complex gaussian(double deviation)
{
    return (float complex)(deviation * sqrt(-log(1 - drand48())) *
                           cexp(2 * CABC_PI * I * drand48()));
}

/* Fills a scene whose antennas, length, K and alphabets are set. */
static void draw(struct scene *scene, double level, double noise_deviation)
{
    struct cabc_link *link = &scene->link;
    link->noise_power = (float)pow(level * noise_deviation, 2);
    for (size_t i = 0; i < link->length; i++) {
        const size_t run = i / link->symbols_per_tag;
        if (i % link->symbols_per_tag == 0) {
            scene->tag[run] = (uint8_t)(lrand48() % cabc_tag_states(link->tag));
        }
        const float complex c = cabc_tag_point(link->tag, scene->tag[run]);
        scene->source[i] = cabc_source_point(link->source, lrand48() % (1 << link->source));
        for (size_t m = 0; m < scene->antennas; m++) {
            scene->h_direct[m][i] = gaussian(level);
            scene->h_tag[m][i] = gaussian(0.4 * level);
            scene->y[m][i] = (scene->h_direct[m][i] + c * scene->h_tag[m][i]) * scene->source[i] +
                             gaussian(level * noise_deviation);
            link->h_direct[m] = scene->h_direct[m];
            link->h_tag[m] = scene->h_tag[m];
            scene->block.y[m] = scene->y[m];
        }
    }
}

static struct cabc_detector *detector_for(const struct scene *scene, enum cabc_simd simd)
{
    struct cabc_detector *detector = cabc_detector_create(scene->antennas, MAX_LENGTH, simd, NULL);
    require(detector != NULL);
    cabc_detector_set_link(detector, &scene->link);
    return detector;
}

static void expect_decisions(const struct scene *scene, enum cabc_detector_kind kind,
                             const float complex *source, const uint8_t *tag)
{
    const size_t runs = scene->link.length / scene->link.symbols_per_tag;
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        struct cabc_detector *detector = detector_for(scene, simd);
        const struct cabc_decision decision = cabc_detect(detector, kind, &scene->block);
        assert_memory_equal(decision.tag, tag, runs);
        for (size_t i = 0; i < scene->link.length; i++) {
            assert_true(decision.source[i] == source[i]);
            assert_true(isfinite(cabc_power(decision.equalised[i])) && isfinite(decision.gain[i]));
        }
        for (size_t run = 0; run < runs && scene->link.tag != CABC_TAG_QPSK; run++) {
            assert_true(isfinite(decision.tag_llr[run]));
            assert_int_equal(decision.tag_llr[run] < 0, tag[run]);
        }
        cabc_detector_destroy(detector);
    }
}

static void constellations_are_those_of_802_11(void **state)
{
    (void)state;
    /* The standard's table for 64-QAM, by b0 + 2 b1 + 4 b2. */
    const int levels[] = {-7, 7, -1, 1, -5, 5, -3, 3};
    for (unsigned bits = 0; bits < 64; bits++) {
        const float complex point = cabc_source_point(CABC_QAM64, bits) * sqrtf(42);
        assert_near(crealf(point), levels[bits & 7], 1e-5);
        assert_near(cimagf(point), levels[bits >> 3], 1e-5);
    }
    assert_true(cabc_source_point(CABC_BPSK, 0) == -1);
    for (size_t a = 0; a < CABC_COUNT_OF(sources); a++) {
        double power = 0;
        for (unsigned bits = 0; bits < 1U << sources[a]; bits++) {
            const float complex point = cabc_source_point(sources[a], bits);
            assert_int_equal(cabc_source_bits(sources[a], point + 0.1f - 0.1f * I), bits);
            power += cabc_power(point);
        }
        assert_near(power / (1 << sources[a]), 1, 1e-6);
    }
}

static void two_step_ml_equals_joint_ml_decision_for_decision(void **state)
{
    (void)state;
    srand48(1);
    for (size_t round = 0; round < 240; round++) {
        struct scene scene = {.antennas = 1 + round % 5};
        scene.link.source = sources[round % 4];
        scene.link.tag = round % 3;
        scene.link.symbols_per_tag = 1 + lrand48() % (12 / scene.link.source);
        scene.link.length = 45 / scene.link.symbols_per_tag * scene.link.symbols_per_tag;
        draw(&scene, 1, 0.1 + drand48());
        struct cabc_detector *joint = detector_for(&scene, CABC_SIMD_PORTABLE);
        const struct cabc_decision best = cabc_detect(joint, CABC_DETECTOR_JOINT_ML, &scene.block);
        expect_decisions(&scene, CABC_DETECTOR_ML, best.source, best.tag);
        cabc_detector_destroy(joint);
    }
}

static double complex inner(const struct scene *scene, const float complex (*a)[MAX_LENGTH],
                            const float complex (*b)[MAX_LENGTH], size_t i)
{
    double complex sum = 0;
    for (size_t m = 0; m < scene->antennas; m++) {
        sum += conj(a[m][i]) * b[m][i];
    }
    return sum;
}

static float complex nearest_qpsk(double complex x)
{
    return cabc_source_point(CABC_QPSK, (creal(x) > 0) + 2 * (cimag(x) > 0));
}

/* The paper's T y, and for SIC its second step: the estimates of s and of c * s. */
static void paper_estimates(const struct scene *scene, size_t kind_index, size_t i,
                            double complex *x)
{
    const double ridge = kind_index % 3 == 2 ? scene->link.noise_power : 0;
    const double complex g11 = inner(scene, scene->h_direct, scene->h_direct, i);
    const double complex g22 = inner(scene, scene->h_tag, scene->h_tag, i);
    const double complex g12 = inner(scene, scene->h_direct, scene->h_tag, i);
    const double complex z1 = inner(scene, scene->h_direct, scene->y, i);
    const double complex z2 = inner(scene, scene->h_tag, scene->y, i);
    const double complex cross = kind_index % 3 == 0 ? 0 : g12;
    const double complex determinant = (g11 + ridge) * (g22 + ridge) - cross * conj(cross);
    x[0] = ((g22 + ridge) * z1 - cross * z2) / determinant;
    x[1] = ((g11 + ridge) * z2 - conj(cross) * z1) / determinant;
    if (kind_index >= 3) {
        x[1] = (z2 - conj(g12) * nearest_qpsk(x[0])) / g22;
    }
}

static uint8_t paper_run(const struct scene *scene, size_t kind_index, size_t first,
                         float complex *source)
{
    const size_t end = first + scene->link.symbols_per_tag;
    double margin = 0;
    for (size_t i = first; i < end; i++) {
        double complex x[2];
        paper_estimates(scene, kind_index, i, x);
        source[i] = nearest_qpsk(x[0]);
        margin += cabs(-1 - x[1] / source[i]) - cabs(1 - x[1] / source[i]);
    }
    for (size_t i = first; i < end && kind_index >= 3; i++) {
        source[i] = nearest_qpsk(inner(scene, scene->h_direct, scene->y, i) +
                                 copysign(1, margin) * inner(scene, scene->h_tag, scene->y, i));
    }
    return margin < 0;
}

static void linear_and_sic_detectors_follow_the_papers_equations(void **state)
{
    (void)state;
    srand48(2);
    const size_t run_lengths[] = {1, 2, 3, 18, 90};
    for (size_t round = 0; round < 210; round++) {
        const size_t k = run_lengths[round % 5];
        struct scene scene = {.antennas = 2 + round % 7, .link = {90, k, .source = CABC_QPSK}};
        draw(&scene, 1, 1);
        float complex source[MAX_LENGTH];
        uint8_t tag[MAX_LENGTH];
        for (size_t first = 0; first < scene.link.length; first += k) {
            tag[first / k] = paper_run(&scene, round % 6, first, source);
        }
        expect_decisions(&scene, linear_kinds[round % 6], source, tag);
    }
}

static void every_alphabet_is_recovered_at_any_signal_level(void **state)
{
    (void)state;
    srand48(3);
    const enum cabc_detector_kind kinds[] = {CABC_DETECTOR_ML, CABC_DETECTOR_ZF, CABC_DETECTOR_MMSE,
                                             CABC_DETECTOR_ZF_SIC, CABC_DETECTOR_MMSE_SIC};
    const double levels[] = {1e-8, 1, 1e11};
    for (size_t round = 0; round < 72; round++) {
        struct scene scene = {.antennas = 3, .link = {64, 16, .source = sources[round % 4]}};
        scene.link.tag = round / 4 % 3;
        draw(&scene, levels[round / 12 % 3], round < 36 ? 1e-3 : 0);
        for (size_t i = 0; i < CABC_COUNT_OF(kinds); i++) {
            expect_decisions(&scene, kinds[i], scene.source, scene.tag);
        }
    }
}

static void unused_subcarriers_have_no_say(void **state)
{
    (void)state;
    srand48(4);
    for (size_t round = 0; round < 20; round++) {
        struct scene scene = {.antennas = 2, .link = {64, 64, .source = CABC_QPSK}};
        scene.link.tag = CABC_TAG_ON_OFF;
        draw(&scene, 1, 1e-3);
        for (size_t m = 0; m < scene.antennas; m++) {
            memset(scene.h_direct[m], 0, 60 * sizeof(float complex));
            memset(scene.h_tag[m], 0, 60 * sizeof(float complex));
        }
        struct cabc_detector *detector = detector_for(&scene, cabc_simd_best());
        assert_int_equal(cabc_detect(detector, CABC_DETECTOR_ML, &scene.block).tag[0],
                         scene.tag[0]);
        const struct cabc_decision zf = cabc_detect(detector, CABC_DETECTOR_ZF, &scene.block);
        assert_int_equal(zf.tag[0], scene.tag[0]);
        assert_true(zf.gain[0] == 0 && zf.equalised[0] == 0);
        cabc_detector_destroy(detector);
    }
}

static void a_fit_gives_the_distance_and_the_phase_left(void **state)
{
    (void)state;
    srand48(5);
    struct scene scene = {.antennas = 2, .link = {52, 52, .source = CABC_QAM16}};
    draw(&scene, 3, 1e-3);
    const float complex rotation = cabc_phasor(0.05f);
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        struct cabc_detector *detector = detector_for(&scene, simd);
        for (unsigned index = 0; index < 2; index++) {
            const struct cabc_source_fit fit =
                cabc_fit_source(detector, &scene.block, index, rotation);
            double excess = 0;
            for (size_t i = 0; i < 2 * scene.link.length; i++) {
                const size_t m = i % 2;
                const float complex h =
                    scene.h_direct[m][i / 2] + (index == 0 ? 1 : -1) * scene.h_tag[m][i / 2];
                const float complex y = scene.y[m][i / 2] * rotation;
                excess += cabc_power(y - h * fit.source[i / 2]) - cabc_power(y);
            }
            assert_near(fit.energy - 2 * crealf(fit.correlation), excess, 0.01);
            if (index == scene.tag[0]) {
                assert_near(cargf(fit.correlation), 0.05, 1e-3);
            }
        }
        cabc_detector_destroy(detector);
    }
}

static void the_direct_detector_needs_no_tag_channel(void **state)
{
    (void)state;
    const float complex h[] = {2 * I};
    const float complex y[] = {-1.8f * I};
    const struct scene scene = {
        .antennas = 1, .link = {1, 1, {h}, .source = CABC_BPSK}, .block = {{y}}};
    expect_decisions(&scene, CABC_DETECTOR_DIRECT, (float complex[]){-1}, (uint8_t[]){0});
}

static void impossible_choices_are_refused_with_the_reason(void **state)
{
    (void)state;
    struct cabc_error error;
    assert_int_equal(cabc_detector_check(CABC_DETECTOR_ZF_SIC, 1, &error), CABC_INVALID);
    assert_non_null(strstr(error.message, "two or more antennas"));
    assert_int_equal(cabc_detector_check(CABC_DETECTOR_ZF, 2, NULL), CABC_OK);
    assert_int_equal(cabc_detector_check(CABC_DETECTOR_MMSE, 1, NULL), CABC_OK);
    assert_int_equal(cabc_detector_check_search(CABC_DETECTOR_JOINT_ML, CABC_QPSK, 8, NULL),
                     CABC_OK);
    assert_int_equal(cabc_detector_check_search(CABC_DETECTOR_JOINT_ML, CABC_QPSK, 64, &error),
                     CABC_INVALID);
    assert_non_null(strstr(error.message, "2^128"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(constellations_are_those_of_802_11),
        cmocka_unit_test(two_step_ml_equals_joint_ml_decision_for_decision),
        cmocka_unit_test(linear_and_sic_detectors_follow_the_papers_equations),
        cmocka_unit_test(every_alphabet_is_recovered_at_any_signal_level),
        cmocka_unit_test(unused_subcarriers_have_no_say),
        cmocka_unit_test(a_fit_gives_the_distance_and_the_phase_left),
        cmocka_unit_test(the_direct_detector_needs_no_tag_channel),
        cmocka_unit_test(impossible_choices_are_refused_with_the_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

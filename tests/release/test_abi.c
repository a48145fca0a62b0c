/* A program compiled against the headers of release 47a3e21 still runs: enums keep their values,
 * and structs their fields, in the same places and of the same types. */
#include "support/testing.h"

#include "base/numeric.h"

#include <cabc/receiver.h>
#include <cabc/theory.h>

#include <strings.h>

/* That release's structs, field by field. X is given the struct, a type, a name and an extent. */
// clang-format off
#define ERROR(X, s) X(s, enum cabc_status, status, ) X(s, char, message, [512])
#define FRAME(X, s) \
    X(s, enum cabc_frame_format, format, ) X(s, const uint8_t *, data, ) X(s, size_t, length, ) \
    X(s, bool, fcs_ok, ) X(s, bool, short_guard, ) X(s, bool, aggregated, ) X(s, int, mcs, ) \
    X(s, double, rate_mbps, ) X(s, double, snr_db, ) X(s, double, cfo_hz, ) \
    X(s, double, power_dbfs, ) X(s, double, clock_ppm, ) X(s, uint64_t, samples, )
#define TAG_MESSAGE(X, s) \
    X(s, unsigned, id, ) X(s, unsigned, seq, ) X(s, const uint8_t *, data, ) \
    X(s, size_t, length, ) X(s, double, level_db, ) X(s, unsigned, raw_symbols, ) \
    X(s, unsigned, raw_errors, ) X(s, bool, has_timing, ) X(s, double, delay_us, ) \
    X(s, double, clock_ppm, )
#define ESTIMATES(X, s) \
    X(s, size_t, antennas, ) X(s, size_t, subcarriers, ) X(s, const float *, h_direct, ) \
    X(s, const float *, h_tag, ) X(s, double, tag_level_db, ) X(s, size_t, source_count, ) \
    X(s, const float *, source, ) X(s, size_t, chip_count, ) X(s, const float *, chips, )
#define EVENT(X, s) \
    X(s, enum cabc_event_type, type, ) X(s, uint64_t, sample, ) \
    X(s, const struct cabc_frame *, frame, ) X(s, const struct cabc_tag_message *, tag, ) \
    X(s, const struct cabc_estimates *, estimates, )
#define THEORY_CHANNEL(X, s) \
    X(s, double, direct_snr, ) X(s, double, tag_snr, ) X(s, double, overlap_re, ) \
    X(s, double, overlap_im, )
#define THEORY_BER(X, s) X(s, double, source, ) X(s, double, tag, )

#define DECLARE(s, type, name, extent) type name extent;
#define COMPARE(s, type, name, extent) \
    assert_int_equal(offsetof(struct cabc_##s, name), offsetof(struct released_##s, name)); \
    assert_true(__builtin_types_compatible_p(__typeof__(((struct cabc_##s *)0)->name), type extent));
#define ASSERT_FIELDS_REMAIN(FIELDS, s) \
    struct released_##s { FIELDS(DECLARE, s) }; \
    FIELDS(COMPARE, s)
// clang-format on

static void events_only_grow_at_their_ends(void **state)
{
    (void)state;
    ASSERT_FIELDS_REMAIN(FRAME, frame);
    ASSERT_FIELDS_REMAIN(TAG_MESSAGE, tag_message);
    ASSERT_FIELDS_REMAIN(ESTIMATES, estimates);
    ASSERT_FIELDS_REMAIN(EVENT, event);
    assert_int_equal(CABC_MAX_ANTENNAS, 8);
    assert_int_equal(CABC_MAX_TAG_BYTES, 32);
}

static void structs_that_the_caller_holds_keep_their_size(void **state)
{
    (void)state;
    ASSERT_FIELDS_REMAIN(ERROR, error);
    ASSERT_FIELDS_REMAIN(THEORY_CHANNEL, theory_channel);
    ASSERT_FIELDS_REMAIN(THEORY_BER, theory_ber);
    assert_int_equal(sizeof(struct cabc_error), sizeof(struct released_error));
    assert_int_equal(sizeof(struct cabc_theory_channel), sizeof(struct released_theory_channel));
    assert_int_equal(sizeof(struct cabc_theory_ber), sizeof(struct released_theory_ber));
}

#define ASSERT_COUNT_FROM_ZERO(...)                                                                \
    do {                                                                                           \
        static const int values[] = {__VA_ARGS__};                                                 \
        for (size_t i = 0; i < CABC_COUNT_OF(values); i++) {                                       \
            assert_int_equal(values[i], i);                                                        \
        }                                                                                          \
    } while (0)

static void enums_keep_their_values(void **state)
{
    (void)state;
    ASSERT_COUNT_FROM_ZERO(CABC_OK, CABC_FAILED, CABC_INVALID);
    ASSERT_COUNT_FROM_ZERO(CABC_FORMAT_LEGACY, CABC_FORMAT_HT, CABC_FORMAT_OFDM,
                           CABC_FORMAT_CARRIER);
    ASSERT_COUNT_FROM_ZERO(CABC_EVENT_FRAME, CABC_EVENT_TAG, CABC_EVENT_ESTIMATES);
    ASSERT_COUNT_FROM_ZERO(CABC_THEORY_MRC, CABC_THEORY_ZF, CABC_THEORY_MMSE);
}

static void counters_keep_their_values_and_names(void **state)
{
    (void)state;
#define COUNTER(name)                                                                              \
    {                                                                                              \
        CABC_COUNT_##name, #name                                                                   \
    }
    static const struct {
        enum cabc_counter value;
        const char *name;
    } counters[] = {
        COUNTER(SAMPLES),
        COUNTER(SAMPLES_CLIPPED),
        COUNTER(SAMPLES_INVALID),
        COUNTER(ENERGY_BURSTS),
        COUNTER(PREAMBLES),
        COUNTER(HEADERS_BAD),
        COUNTER(HEADERS),
        COUNTER(SKIPPED_MULTI_STREAM),
        COUNTER(SKIPPED_40_MHZ),
        COUNTER(SKIPPED_STBC),
        COUNTER(SKIPPED_LDPC),
        COUNTER(SKIPPED_GREENFIELD),
        COUNTER(SKIPPED_SOUNDING),
        COUNTER(SKIPPED_VHT),
        COUNTER(SKIPPED_HE),
        COUNTER(SKIPPED_DSSS),
        COUNTER(TRUNCATED),
        COUNTER(FRAMES),
        COUNTER(FRAMES_BAD),
        COUNTER(SECOND_PASSES),
        COUNTER(SECOND_PASSES_SHED),
        COUNTER(TAG_BURSTS),
        COUNTER(TAG_MESSAGES),
        COUNTER(TAG_MESSAGES_BAD),
    };
    for (size_t i = 0; i < CABC_COUNT_OF(counters); i++) {
        assert_int_equal(counters[i].value, i);
        assert_int_equal(strcasecmp(cabc_counter_name(counters[i].value), counters[i].name), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(events_only_grow_at_their_ends),
        cmocka_unit_test(structs_that_the_caller_holds_keep_their_size),
        cmocka_unit_test(enums_keep_their_values),
        cmocka_unit_test(counters_keep_their_values_and_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "wifi/format/bcc_hard_decoder.h"

#include <endian.h>
#include <string.h>

enum {
    GROUP_STEPS = 4,
    STATES = 1 << WIFI_TAIL_BITS,
};

/* The puncturing patterns are 2, 4, 6 and 10 long. */
static size_t index_of(unsigned rate)
{
    const size_t period = strlen(cabc_wifi_rates[rate].puncture);
    return period == 10 ? 3 : period / 2 - 1;
}

/* The input bits of a block, after those in `state`, if coded bit `one` is its only 1. */
static uint64_t solve(const char *puncture, size_t steps, unsigned state, size_t one)
{
    const size_t period = strlen(puncture);
    uint64_t inputs = state;
    for (size_t step = 0; step < steps; step++) {
        const size_t coded = 2 * step + (puncture[2 * step % period] != '1');
        const unsigned generator = coded % 2 == 0 ? 0133 : 0171;
        const uint64_t bit =
            (uint64_t)__builtin_parityll(inputs >> step & generator) ^ (coded == one);
        inputs |= bit << (step + WIFI_TAIL_BITS);
    }
    return inputs >> WIFI_TAIL_BITS;
}

static void list_code(struct cabc_inverse_code *code, const char *puncture)
{
    /* Whole periods and whole bytes. */
    code->groups = strlen(puncture) == 10 ? 10 : 6;
    const size_t steps = code->groups * GROUP_STEPS;
    for (unsigned state = 0; state < STATES; state++) {
        code->of_state[state] = solve(puncture, steps, state, SIZE_MAX);
    }
    for (size_t group = 0; group < code->groups; group++) {
        uint64_t *table = code->of_signs[group];
        table[0] = 0;
        for (size_t bit = 0; bit < 8; bit++) {
            const uint64_t alone = solve(puncture, steps, 0, 8 * group + bit);
            for (size_t lower = 0; lower < 1U << bit; lower++) {
                table[1U << bit | lower] = table[lower] ^ alone;
            }
        }
    }
}

void cabc_wifi_inverter_init(struct cabc_wifi_inverter *inverter)
{
    for (unsigned rate = 0; rate < WIFI_RATES; rate++) {
        if (inverter->code[index_of(rate)].groups == 0) {
            list_code(&inverter->code[index_of(rate)], cabc_wifi_rates[rate].puncture);
        }
    }
}

/* A bit for each of eight soft bits that is not negative, the first lowest. */
static inline unsigned signs_of(const int8_t *soft)
{
    uint64_t eight = 0;
    memcpy(&eight, soft, sizeof eight);
    return (unsigned)((~le64toh(eight) & 0x8080808080808080) * 0x0002040810204081 >> 56);
}

void cabc_wifi_invert(const struct cabc_wifi_inverter *inverter, unsigned rate, const int8_t *soft,
                      size_t bits, uint8_t *decoded)
{
    const struct cabc_inverse_code *code = &inverter->code[index_of(rate)];
    const size_t groups = code->groups;
    const size_t steps = groups * GROUP_STEPS;
    uint64_t inputs = 0;
    for (size_t done = 0; done < bits; done += steps) {
        uint64_t sum = 0;
        size_t group = 0;
        do {
            sum ^= code->of_signs[group][signs_of(soft)] ^
                   code->of_signs[group + 1][signs_of(soft + 8)];
            soft += 16;
            group += 2;
        } while (group < groups);
        inputs = sum ^ code->of_state[inputs >> (steps - WIFI_TAIL_BITS)];
        const uint64_t stored = htole64(inputs);
        memcpy(decoded + done / 8, &stored, sizeof stored);
    }
}

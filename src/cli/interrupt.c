#include "cli/interrupt.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <signal.h>
#include <stdatomic.h>

/* timeout(1) signals both the program and its process group, so one request can arrive twice. */
#define REPEAT_MS 1000

static atomic_llong first_signal_ms; /* 0 until one comes */

static void on_signal(int number)
{
    const long long now_ms = 1 + (long long)(cabc_now_s() * 1e3);
    long long first_ms = 0;
    if (!atomic_compare_exchange_strong(&first_signal_ms, &first_ms, now_ms) &&
        now_ms - first_ms >= REPEAT_MS) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

void cabc_catch_interrupts(void)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    for (size_t i = 0; i < CABC_COUNT_OF(numbers); i++) {
        struct sigaction inherited;
        sigaction(numbers[i], NULL, &inherited);
        const bool under_nohup = numbers[i] == SIGHUP && inherited.sa_handler == SIG_IGN;
        if (!under_nohup) {
            sigaction(numbers[i], &action, NULL);
        }
    }
}

bool cabc_interrupted(void)
{
    return atomic_load_explicit(&first_signal_ms, memory_order_relaxed) != 0;
}

#include "mock.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static struct {
    void (*_Atomic transfer)(void); /* NULL while no stream runs */
    double transfer_s;
    bool receives;
    atomic_long place;
    _Atomic double now_s;
    FILE *air;

    pthread_t thread;
    long burst;     /* what the thread is to deliver; 0 ends it */
    bool under_way; /* a burst has begun, and the host has not yet seen it end */
    sem_t begin;
    sem_t first_arrived;
    sem_t ended;
} radio;

long mock_setting(const char *name, long otherwise)
{
    const char *text = getenv(name);
    return text != NULL ? strtol(text, NULL, 10) : otherwise;
}

bool mock_state_is(const char *state)
{
    const char *text = getenv("MOCK_STATE");
    return text != NULL && strcmp(text, state) == 0;
}

void mock_log(const char *format, ...)
{
    const char *path = getenv("MOCK_LOG");
    FILE *log = path != NULL ? fopen(path, "w") : NULL;
    if (log != NULL) {
        va_list arguments;
        va_start(arguments, format);
        vfprintf(log, format, arguments);
        va_end(arguments);
        fclose(log);
    }
}

bool mock_unplugged(void)
{
    const long place = mock_setting("MOCK_UNPLUG_AT", -1);
    return place >= 0 && radio.place >= place;
}

static FILE *air(const char *mode)
{
    const char *path = getenv("MOCK_AIR");
    if (radio.air == NULL && (radio.air = fopen(path != NULL ? path : "/dev/null", mode)) == NULL) {
        abort();
    }
    return radio.air;
}

static long dropped_at(long place)
{
    return place == mock_setting("MOCK_DROP_AT", -1) ? mock_setting("MOCK_DROP", 1) : 0;
}

uint64_t mock_receive(int8_t *samples, size_t count)
{
    radio.place += dropped_at(radio.place);
    const uint64_t first = (uint64_t)radio.place++ * count;
    memset(samples, 0, 2 * count);
    if (pread(fileno(air("rb")), samples, 2 * count, (off_t)(2 * first)) < 0) {
        abort();
    }
    return first;
}

void mock_transmit(const void *bytes, size_t size)
{
    radio.place++;
    if (fwrite(bytes, 1, size, air("wb")) != size || fflush(radio.air) != 0) {
        abort();
    }
}

static void *deliver_bursts(void *unused)
{
    while (sem_wait(&radio.begin) == 0 && radio.burst > 0) {
        for (long i = 0; i < radio.burst; i++) {
            if (!mock_unplugged()) {
                radio.transfer();
            }
            if (i == 0) {
                sem_post(&radio.first_arrived);
            }
        }
        sem_post(&radio.ended);
    }
    return unused;
}

void mock_start(void (*transfer)(void), size_t samples, double rate_hz, bool receives)
{
    radio.transfer_s = (double)samples / rate_hz;
    radio.receives = receives;
    if (receives) {
        sem_init(&radio.begin, 0, 0);
        sem_init(&radio.first_arrived, 0, 0);
        sem_init(&radio.ended, 0, 0);
        pthread_create(&radio.thread, NULL, deliver_bursts, NULL);
    }
    radio.transfer = transfer;
}

static void end_burst(void)
{
    while (radio.under_way && sem_wait(&radio.ended) != 0) {
    }
    radio.under_way = false;
}

void mock_stop(void)
{
    if (radio.transfer != NULL && radio.receives) {
        end_burst();
        radio.burst = 0;
        sem_post(&radio.begin);
        pthread_join(radio.thread, NULL);
    }
    radio.transfer = NULL;
}

/* Lets the radio move while the host waits. Between two bursts the host gets a turn to read all of
 * the first, so each transfer is seen at its own burst's time. Returns false if nothing can move.
 */
static bool move_radio(void)
{
    if (radio.under_way) {
        end_burst();
        return true;
    }
    if (radio.transfer == NULL || mock_unplugged()) {
        return false;
    }
    const bool away = radio.place == mock_setting("MOCK_AWAY_AT", -1);
    radio.burst = mock_setting(away ? "MOCK_AWAY" : "MOCK_BURST", 1);
    radio.now_s = (double)(radio.place + dropped_at(radio.place) + radio.burst) * radio.transfer_s;
    for (long i = 0; i < radio.burst && !radio.receives; i++) {
        radio.transfer();
    }
    if (radio.receives) {
        radio.under_way = true;
        sem_post(&radio.begin);
        while (sem_wait(&radio.first_arrived) != 0) {
        }
    }
    if (away) {
        end_burst();
    }
    return true;
}

/* --- The C library's calls by which a host waits, and tells the time. */

int pthread_cond_clockwait(pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock_id,
                           const struct timespec *abstime)
{
    (void)cond, (void)clock_id, (void)abstime;
    pthread_mutex_unlock(mutex);
    if (!move_radio()) {
        usleep(1000);
    }
    pthread_mutex_lock(mutex);
    return 0; /* the caller must allow for an early wake-up, and looks at the clock itself */
}

int clock_nanosleep(clockid_t clock_id, int flags, const struct timespec *req, struct timespec *rem)
{
    if (radio.receives && move_radio()) {
        return 0;
    }
    return syscall(SYS_clock_nanosleep, clock_id, flags, req, rem) == 0 ? 0 : errno;
}

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    if (clock_id != CLOCK_MONOTONIC_RAW) {
        return (int)syscall(SYS_clock_gettime, clock_id, tp);
    }
    const double now_s = radio.now_s;
    *tp = (struct timespec){(time_t)now_s, (long)(1e9 * (now_s - (double)(time_t)now_s))};
    return 0;
}

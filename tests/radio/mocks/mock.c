#include "mock.h"

#include <dlfcn.h>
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

/* The rest of a burst, which comes at the worst moment: when this thread next takes a lock. A host
 * that reads through SoapyHackRF then holds the first transfer, and is about to release it. */
static _Thread_local long postponed;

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

/* ThreadSanitizer's own, if it is there. */
__attribute__((weak)) void AnnotateIgnoreWritesBegin(const char *file, int line);
__attribute__((weak)) void AnnotateIgnoreWritesEnd(const char *file, int line);

/* The modules' rings are ordered by marks and by atomics that ThreadSanitizer cannot see. Merely
 * suppressing its reports would cost minutes, as it makes one for each word of a transfer. */
static void hide_from_sanitizer(void (*annotate)(const char *file, int line))
{
    if (annotate != NULL) {
        annotate(__FILE__, __LINE__);
    }
}

static void *deliver_bursts(void *unused)
{
    hide_from_sanitizer(AnnotateIgnoreWritesBegin);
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
    hide_from_sanitizer(AnnotateIgnoreWritesEnd);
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

static void begin_burst(long transfers)
{
    radio.burst = transfers;
    radio.under_way = true;
    sem_post(&radio.begin);
    while (sem_wait(&radio.first_arrived) != 0) {
    }
}

static bool deliver_postponed(void)
{
    const long transfers = radio.transfer != NULL ? postponed : 0;
    postponed = 0;
    if (transfers > 0) {
        end_burst();
        begin_burst(transfers);
        end_burst();
    }
    return transfers > 0;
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
 * the first, so each transfer is seen at its own burst's time. With `rest`, only a burst's first
 * transfer arrives, and that gets the number of the others. Returns false if nothing can move. */
static bool move_radio(long *rest)
{
    if (deliver_postponed()) {
        return true;
    }
    if (radio.under_way) {
        end_burst();
        return true;
    }
    if (radio.transfer == NULL || mock_unplugged()) {
        return false;
    }
    const bool away = radio.place == mock_setting("MOCK_AWAY_AT", -1);
    long burst = mock_setting(away ? "MOCK_AWAY" : "MOCK_BURST", 1);
    radio.now_s = (double)(radio.place + dropped_at(radio.place) + burst) * radio.transfer_s;
    for (long i = 0; i < burst && !radio.receives; i++) {
        radio.transfer();
    }
    if (radio.receives && rest != NULL && !away) {
        *rest = burst - 1;
        burst = 1;
    }
    if (radio.receives) {
        begin_burst(burst);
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
    long rest = 0;
    if (!move_radio(&rest)) {
        usleep(1000);
    }
    pthread_mutex_lock(mutex);
    postponed = rest;
    return 0; /* the caller must allow for an early wake-up, and looks at the clock itself */
}

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    static int (*_Atomic real_lock)(pthread_mutex_t *);
    if (real_lock == NULL) {
        real_lock =
            __extension__(int (*)(pthread_mutex_t *)) dlsym(RTLD_NEXT, "pthread_mutex_lock");
    }
    deliver_postponed();
    return real_lock(mutex);
}

int clock_nanosleep(clockid_t clock_id, int flags, const struct timespec *req, struct timespec *rem)
{
    if (radio.receives && move_radio(NULL)) {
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

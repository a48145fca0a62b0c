#include "stream/ring.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <errno.h>
#include <semaphore.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define CACHE_LINE 64

/* A sleeper first announces itself and then looks once more; the other side first moves its count
 * and then looks for a sleeper. Both in sequential consistency, so one always sees the other. */
struct cabc_ring {
    alignas(CACHE_LINE) _Atomic uint64_t written;
    alignas(CACHE_LINE) _Atomic uint64_t read;
    alignas(CACHE_LINE) atomic_size_t room_awaited; /* 0 unless the writer sleeps */
    atomic_bool reader_sleeps;
    atomic_bool closed;
    sem_t wake_writer;
    sem_t wake_reader;
    unsigned char *bytes;
    size_t size;
};

static bool map_file_twice(unsigned char *place, size_t size)
{
    const int file = memfd_create("cabc-ring", MFD_CLOEXEC);
    if (file < 0) {
        return false;
    }
    const int access = PROT_READ | PROT_WRITE;
    const bool mapped =
        ftruncate(file, (off_t)size) == 0 &&
        mmap(place, size, access, MAP_SHARED | MAP_FIXED, file, 0) != MAP_FAILED &&
        mmap(place + size, size, access, MAP_SHARED | MAP_FIXED, file, 0) != MAP_FAILED;
    close(file);
    return mapped;
}

/* `ulimit -f` also binds a file in memory. This way is free of it, but emulators lack it. */
static bool map_memory_twice(unsigned char *place, size_t size)
{
    return mmap(place, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED, -1,
                0) != MAP_FAILED &&
           mremap(place, 0, size, MREMAP_MAYMOVE | MREMAP_FIXED, place + size) != MAP_FAILED;
}

static unsigned char *map_twice(size_t size)
{
    unsigned char *place = mmap(NULL, 2 * size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (place == MAP_FAILED) {
        return NULL;
    }
    if (!map_file_twice(place, size) && !map_memory_twice(place, size)) {
        munmap(place, 2 * size);
        return NULL;
    }
    return place;
}

struct cabc_ring *cabc_ring_create(size_t bytes, struct cabc_error *error)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    const size_t size = (bytes + page - 1) / page * page;
    struct cabc_ring *ring = aligned_alloc(CACHE_LINE, sizeof *ring);
    unsigned char *mapping = ring == NULL ? NULL : map_twice(size);
    if (mapping == NULL) {
        cabc_error_set(error, CABC_FAILED, "cannot map a buffer of %zu MiB: %s; lower rx.buffer_s",
                       size >> 20, strerror(errno));
        free(ring);
        return NULL;
    }
    *ring = (struct cabc_ring){.bytes = mapping, .size = size};
    sem_init(&ring->wake_writer, 0, 0);
    sem_init(&ring->wake_reader, 0, 0);
    return ring;
}

void cabc_ring_destroy(struct cabc_ring *ring)
{
    if (ring != NULL) {
        sem_destroy(&ring->wake_writer);
        sem_destroy(&ring->wake_reader);
        munmap(ring->bytes, 2 * ring->size);
        free(ring);
    }
}

void cabc_ring_prefault(struct cabc_ring *ring)
{
#ifdef MADV_POPULATE_WRITE
    if (madvise(ring->bytes, ring->size, MADV_POPULATE_WRITE) == 0) {
        return;
    }
#endif
    memset(ring->bytes, 0, ring->size);
}

size_t cabc_ring_size(const struct cabc_ring *ring)
{
    return ring->size;
}

size_t cabc_ring_used(const struct cabc_ring *ring)
{
    /* In this order, a third thread can only overestimate. */
    const uint64_t read = atomic_load(&ring->read);
    const uint64_t used = atomic_load(&ring->written) - read;
    return (size_t)CABC_MIN(used, ring->size);
}

static size_t room(const struct cabc_ring *ring)
{
    return ring->size - cabc_ring_used(ring);
}

void *cabc_ring_reserve(struct cabc_ring *ring, size_t bytes)
{
    return room(ring) < bytes ? NULL : ring->bytes + atomic_load(&ring->written) % ring->size;
}

void *cabc_ring_await_room(struct cabc_ring *ring, size_t bytes)
{
    if (room(ring) < bytes) {
        const size_t awaited = CABC_MAX(bytes, ring->size / 2);
        cabc_ring_notify(ring);
        for (;;) {
            atomic_store(&ring->room_awaited, awaited);
            if (room(ring) >= awaited) {
                break;
            }
            sem_wait(&ring->wake_writer);
        }
        atomic_store(&ring->room_awaited, 0);
    }
    return cabc_ring_reserve(ring, bytes);
}

void cabc_ring_commit(struct cabc_ring *ring, size_t bytes)
{
    atomic_fetch_add(&ring->written, bytes);
}

static bool reader_has_work(const struct cabc_ring *ring)
{
    return atomic_load(&ring->closed) || cabc_ring_used(ring) > 0;
}

void cabc_ring_notify(struct cabc_ring *ring)
{
    if (atomic_load(&ring->reader_sleeps) && reader_has_work(ring) &&
        atomic_exchange(&ring->reader_sleeps, false)) {
        sem_post(&ring->wake_reader);
    }
}

void cabc_ring_close(struct cabc_ring *ring)
{
    atomic_store(&ring->closed, true);
    cabc_ring_notify(ring);
}

bool cabc_ring_is_closed(const struct cabc_ring *ring)
{
    return atomic_load(&ring->closed);
}

const void *cabc_ring_peek(struct cabc_ring *ring)
{
    return cabc_ring_used(ring) == 0 ? NULL : ring->bytes + atomic_load(&ring->read) % ring->size;
}

void cabc_ring_release(struct cabc_ring *ring, size_t bytes)
{
    atomic_fetch_add(&ring->read, bytes);
    const size_t awaited = atomic_load(&ring->room_awaited);
    if (awaited != 0 && room(ring) >= awaited && atomic_exchange(&ring->room_awaited, 0) != 0) {
        sem_post(&ring->wake_writer);
    }
}

bool cabc_ring_await_data(struct cabc_ring *ring, double timeout_s)
{
    atomic_store(&ring->reader_sleeps, true);
    if (!reader_has_work(ring)) {
        const struct timespec deadline = cabc_timespec(cabc_now_s() + timeout_s);
        sem_clockwait(&ring->wake_reader, CLOCK_MONOTONIC, &deadline);
    }
    atomic_store(&ring->reader_sleeps, false);
    return !atomic_load(&ring->closed) || cabc_ring_used(ring) > 0;
}

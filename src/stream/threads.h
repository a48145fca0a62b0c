/* What a stream's two threads share with each other and with the threads that control them. */
#ifndef CABC_STREAM_THREADS_H
#define CABC_STREAM_THREADS_H

#include "stream/stream.h"

#include <pthread.h>
#include <stdatomic.h>

struct cabc_requests {
    atomic_bool stop;
    atomic_bool pause;
    atomic_int gain_steps;
    atomic_uint detector_steps;
};

/* Each has one writer. The status is read without a lock, so its parts may be a block apart. */
struct cabc_gauges {
    _Atomic uint64_t counts[CABC_COUNTERS];
    _Atomic uint64_t samples_lost;
    _Atomic uint64_t gaps;
    _Atomic uint64_t gaps_unmeasured;
    _Atomic uint64_t events_dropped;
    _Atomic uint64_t samples_unrecorded;
    atomic_size_t ring_peak_bytes;
    _Atomic double dsp_cpu_s;
    _Atomic double gain_db;
    atomic_int detector;
    atomic_bool ended;
};

#define CABC_SET_GAUGE(gauge, value) atomic_store_explicit(&(gauge), value, memory_order_relaxed)

/* Only the thread that captures touches this until it has ended. */
struct cabc_capture {
    void *spill; /* takes a live block that finds the ring full */
    uint64_t delivered;
    uint64_t remaining; /* of the duration */
    struct cabc_losses losses;
    struct cabc_losses told; /* as the last block in the ring gave them */
    bool overflowing;
    double due_s; /* when a paced feed's last sample would have left the air */
    enum cabc_status status;
    struct cabc_error error;
};

/* Only the DSP thread touches this until it has ended. */
struct cabc_decoding {
    struct cabc_receiver *receiver;
    struct cabc_losses losses;
    uint64_t next_snapshot;
    uint64_t samples; /* decoded so far */
    uint64_t intervals_reported;
    double next_report_s;
    bool overloaded;
    bool recording_full;
};

struct cabc_stream {
    struct cabc_stream_plan plan;
    struct cabc_rx_config settings;
    struct cabc_stream_meter meter; /* its `self` is NULL if there is none */
    bool has_capture_thread; /* or else the DSP thread captures each block when it needs it */
    size_t block_samples;
    struct cabc_ring *samples;
    struct cabc_ring *events;
    struct cabc_ring *recording; /* NULL unless recorded */
    struct cabc_requests requests;
    struct cabc_gauges gauges;
    struct cabc_capture capture;
    struct cabc_decoding decoding;
    pthread_t capture_thread;
    pthread_t dsp_thread;
    bool running;
    atomic_bool has_priority;
};

/* Captures one block. After the last it closes the ring, and from the next call on returns false.
 */
bool cabc_capture_step(struct cabc_stream *stream);

/* The threads' bodies, and the receiver's handler. Each takes the stream. */
void *cabc_capture_run(void *argument);
void *cabc_decoding_run(void *argument);
void cabc_decoding_forward(const struct cabc_event *event, void *argument);

#endif

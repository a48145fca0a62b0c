/* The virtual radio's insides. */
#ifndef CABC_RADIO_VIRTUAL_STATE_H
#define CABC_RADIO_VIRTUAL_STATE_H

#include "dsp/samples.h"
#include "radio/virtual/api.h"
#include "sim/simulation.h"

#include <stdio.h>

/* From the device's arguments. Positions count samples of the stream, and are -1 for never. */
struct cabcsim_options {
    double paced;
    double short_transfers;
    double num_recv_frames;
    double overflow_at;
    double corrupt_at;
    double lost; /* samples that either of those costs */
    double stall_at;
    double stalls; /* activations of the stream that it takes to end the stall */
    double unplug_at;
    double underflow_at;
};

struct cabcsim {
    const struct cabcsim_model *model;
    struct cabcsim_options options;
    struct cabc_config config;
    struct cabcsim_settings settings[2];
    char air_path[CABC_TEXT_BYTES];
    double created_s;

    int direction;
    enum cabc_sample_format format;
    size_t channels;
    bool open;
    bool active;
    bool timed_start;
    bool checked;   /* whether the settings have been looked at since the stream started */
    double start_s; /* when the stream's sample 0 was due */
    uint64_t position;
    uint64_t transfers;
    struct cabc_simulation *simulation;
    float complex *samples;
    float complex *plane;
    FILE *air;
    bool burst_ended;
};

/* Logs a warning about something that the real radio would get wrong without a word. */
void cabcsim_complain(const struct cabcsim *radio, const char *what);

/* Complains, once for each start of the stream, of settings that would spoil a real signal. */
void cabcsim_check_settings(struct cabcsim *radio);

/* How many samples the next transfer takes, of `count`. It stops short of a fault. */
size_t cabcsim_transfer_size(struct cabcsim *radio, size_t count);

/* Returns the code of a stall or of unplugging, after the wait that it costs, or else 0. */
int cabcsim_lasting_fault(const struct cabcsim *radio, long timeout_us);

/* Waits until the stream's clock reaches a position. Returns false if the timeout comes first. */
bool cabcsim_await(const struct cabcsim *radio, double position, long timeout_us);

/* Cuts the air file to what had left the antenna by now. */
void cabcsim_cut_air(struct cabcsim *radio);

#endif

/* The virtual radio's state, and the functions that its files share. Calls go one way:
 *
 *     module.cpp > device.c > receive.c, transmit.c > transfers.c, settings.c > models.c
 */
#ifndef CABC_RADIO_VIRTUAL_STATE_H
#define CABC_RADIO_VIRTUAL_STATE_H

#include "dsp/samples.h"
#include "radio/virtual/api.h"
#include "sim/simulation.h"

#include <stdio.h>

enum {
    CABCSIM_MAX_TRANSFER = 1 << 17 /* samples */
};

/* From the device's arguments. Positions count samples of the stream, and are -1 for never. */
struct cabcsim_options {
    double paced;
    double short_transfers;
    double num_recv_frames;
    double master_clock_rate;
    double overflow_at;
    double corrupt_at;
    double lost; /* samples that either of those costs */
    double late_at;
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
    double master_clock_hz;
    bool automatic_clock; /* it follows the sample rate */
    char air_path[CABC_TEXT_BYTES];
    double created_s;

    int direction;
    enum cabc_sample_format format;
    size_t channels;
    bool open;
    bool active;
    bool timed_start;
    bool late_start; /* the stream was told to start at a time that had passed */
    bool checked;    /* whether the settings have been checked since the stream started */
    double start_s;  /* when the stream's sample 0 was due */
    uint64_t position;
    uint64_t transfers;
    struct cabc_simulation *simulation;
    float complex *samples;
    float complex *plane;
    FILE *air;
    bool burst_ended;
    struct cabc_error failure; /* of the simulation or the air file; it lasts */
};

/* --- settings.c */

/* Logs a warning about something that the real radio would get wrong silently. */
void cabcsim_warn(const struct cabcsim *radio, const char *what);

/* Warns, once for each start of the stream, of settings that would spoil a real signal. */
void cabcsim_check_settings(struct cabcsim *radio);

/* Lowers an automatic master clock for that many channels, or fails if it stays too fast. */
enum cabc_status cabcsim_fit_master_clock(struct cabcsim *radio, int direction, size_t channels,
                                          struct cabc_error *error);

/* --- transfers.c */

/* How many samples the next transfer takes, of `count`. It stops short of a fault. */
size_t cabcsim_transfer_size(struct cabcsim *radio, size_t count);

/* Returns the code of a stall or of unplugging, after the wait that it costs, or else 0. */
int cabcsim_lasting_fault(const struct cabcsim *radio, long timeout_us);

/* Whether the stream has reached a fault's position. If so, the fault never comes again. */
bool cabcsim_take_fault(const struct cabcsim *radio, double *position);

/* Waits until the stream's clock reaches a position. Returns false if the timeout comes first. */
bool cabcsim_await(const struct cabcsim *radio, double position, long timeout_us);

/* Prints "O" or "U" as UHD does: straight to stderr, unless the environment forbids it. */
void cabcsim_print_mark(const struct cabcsim *radio, const char *mark);

/* --- receive.c and transmit.c */

enum cabc_status cabcsim_start_simulation(struct cabcsim *radio, struct cabc_error *error);
enum cabc_status cabcsim_open_air(struct cabcsim *radio, struct cabc_error *error);

/* Cuts the air file to what had left the antenna by now. */
void cabcsim_cut_air(struct cabcsim *radio);

#endif

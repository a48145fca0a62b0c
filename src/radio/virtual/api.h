/* The virtual radio as its C++ shim sees it. Directions, flags and codes are SoapySDR's. */
#ifndef CABC_RADIO_VIRTUAL_API_H
#define CABC_RADIO_VIRTUAL_API_H

#include <cabc/error.h>

#ifdef __cplusplus
extern "C" {
#endif

#include "radio/virtual/models.h"

struct cabcsim;

/* All channels of a direction share these, as a B210's share their oscillator. */
struct cabcsim_settings {
    double rate_hz;
    double bandwidth_hz;
    double freq_hz;
    double offset_hz;                  /* the tuning argument OFFSET */
    double gain_db[CABCSIM_MAX_GAINS]; /* as asked for, which is what the drivers give back */
    double amplifier_db;               /* what a HackRF's amplifier really does */
    bool agc;
    size_t antenna;
};

struct cabcsim *cabcsim_create(const char *const *keys, const char *const *values, size_t count,
                               struct cabc_error *error);
void cabcsim_destroy(struct cabcsim *radio);

const struct cabcsim_model *cabcsim_model_of(const struct cabcsim *radio);
const struct cabcsim_settings *cabcsim_settings_of(const struct cabcsim *radio, int direction);
long long cabcsim_time_ns(const struct cabcsim *radio);
double cabcsim_master_clock_hz(const struct cabcsim *radio);

/* What the driver advertises: for a B210, only what its present master clock allows. */
double cabcsim_max_rate_hz(const struct cabcsim *radio);

void cabcsim_set_master_clock(struct cabcsim *radio, double clock_hz);
void cabcsim_set_rate(struct cabcsim *radio, int direction, double rate_hz);
void cabcsim_set_bandwidth(struct cabcsim *radio, int direction, double bandwidth_hz);
void cabcsim_set_frequency(struct cabcsim *radio, int direction, double freq_hz, double offset_hz);
void cabcsim_set_gain(struct cabcsim *radio, int direction, const char *name, double gain_db);
void cabcsim_set_agc(struct cabcsim *radio, int direction, bool on);
void cabcsim_set_antenna(struct cabcsim *radio, int direction, const char *name);

/* There is one stream at a time. */
enum cabc_status cabcsim_open_stream(struct cabcsim *radio, int direction, const char *format,
                                     size_t channels, struct cabc_error *error);
void cabcsim_close_stream(struct cabcsim *radio);
int cabcsim_activate(struct cabcsim *radio, int flags, long long time_ns);
void cabcsim_deactivate(struct cabcsim *radio);

int cabcsim_read(struct cabcsim *radio, void *const *buffers, size_t count, int *flags,
                 long long *time_ns, long timeout_us);
int cabcsim_write(struct cabcsim *radio, const void *const *buffers, size_t count, int *flags,
                  long long time_ns, long timeout_us);
int cabcsim_write_status(struct cabcsim *radio);

/* Why reads or writes fail, if the cause is a file and not a simulated fault; or else NULL. */
const char *cabcsim_failure(const struct cabcsim *radio);

#ifdef __cplusplus
}
#endif

#endif

#include "tagsim/bench.h"

#include "base/clock.h"
#include "cli/interrupt.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

static const uint64_t SETTLING_CYCLES = 200000; /* to boot, or to fill the queue */
static const uint64_t REPLY_CYCLES = 16000000;  /* the longest wait for a reply */
static const uint64_t STEP_CYCLES = 16000;      /* between looks at that reply */
static const uint64_t PTY_CYCLES = 64000;       /* between looks at the pty */

static void on_pins(uint64_t cycle, bool at_rest, bool complement, void *user)
{
    struct cabc_bench *bench = user;
    const bool switched = complement == bench->complement;
    cabc_traces_signal(&bench->traces, cycle, switched ? VCD_SWITCH : VCD_COMPLEMENT,
                       switched ? at_rest : complement);
    cabc_traces_switch(&bench->traces, cycle, at_rest);
    bench->complement = complement;
    bench->flipped = bench->flipped || !at_rest;
}

static void on_serial(uint8_t byte, void *user)
{
    struct cabc_bench *bench = user;
    if (bench->pty.link != NULL) {
        /* As on a wire, what nobody takes is lost. */
        (void)!write(bench->pty.master, &byte, 1);
    } else if (bench->reply_length + 1 < sizeof bench->reply) {
        bench->reply[bench->reply_length++] = (char)byte;
    }
}

static void run_for(struct cabc_bench *bench, uint64_t cycles)
{
    bench->running = bench->running &&
                     cabc_board_run_until(bench->board, cabc_board_cycle(bench->board) + cycles);
}

static enum cabc_status configure_tag(struct cabc_bench *bench, struct cabc_error *error)
{
    struct cabc_set_line line;
    if (cabc_tag_set_line(&bench->tag, true, &line, error) != CABC_OK) {
        return CABC_INVALID;
    }
    run_for(bench, SETTLING_CYCLES);
    cabc_board_send(bench->board, line.text, strlen(line.text));
    for (uint64_t waited = 0; waited < REPLY_CYCLES && strchr(bench->reply, '\n') == NULL;
         waited += STEP_CYCLES) {
        run_for(bench, STEP_CYCLES);
    }
    if (strncmp(bench->reply, "ok", 2) != 0) {
        return CABC_FAIL(error, CABC_FAILED, "the firmware did not take its settings: \"%.*s\"",
                         (int)strcspn(bench->reply, "\r\n"), bench->reply);
    }
    run_for(bench, SETTLING_CYCLES);
    bench->started_s = cabc_now_s() - (double)cabc_board_cycle(bench->board) / CABC_BOARD_HZ;
    return CABC_OK;
}

enum cabc_status cabc_bench_boot(struct cabc_bench *bench, const char *elf_path,
                                 const uint8_t *eeprom, struct cabc_error *error)
{
    bench->traces.state = 1;
    bench->running = true;
    bench->board = cabc_board_create(elf_path, eeprom,
                                     (struct cabc_board_probe){on_pins, on_serial, bench}, error);
    if (bench->board == NULL) {
        return error->status;
    }
    cabc_board_set_sensor(bench->board, bench->tag.channel.tag_sensor_v);
    return configure_tag(bench, error);
}

/* Passes on what a client wrote, and holds the board to real time. It reads the bytes first and
 * checks for an opening second, so that the reset for an opening never follows that client's bytes.
 */
static void serve_pty(struct cabc_bench *bench)
{
    uint8_t bytes[16];
    const ssize_t count = read(bench->pty.master, bytes, sizeof bytes);
    if (cabc_pty_was_opened(&bench->pty)) {
        bench->running = bench->running && cabc_board_reset(bench->board);
    }
    if (bench->running && count > 0) {
        cabc_board_send(bench->board, bytes, (size_t)count);
    }
    cabc_sleep_until(bench->started_s + (double)cabc_board_cycle(bench->board) / CABC_BOARD_HZ);
}

/* Lets the board catch up with the source, also while there is no packet. */
static void run_to_sample(struct cabc_bench *bench, uint64_t sample)
{
    const struct cabc_traces *traces = &bench->traces;
    bench->running = bench->running &&
                     cabc_board_run_until(
                         bench->board, traces->first_cycle +
                                           (uint64_t)((double)sample * traces->cycles_per_sample));
}

static void print_summary(const struct cabc_bench *bench, uint64_t slept_before)
{
    const uint64_t airtime = bench->sent_on.cycles + bench->sat_out.cycles;
    const uint64_t cycles = cabc_board_cycle(bench->board) - bench->traces.first_cycle;
    const uint64_t slept = cabc_board_health(bench->board).sleeping_cycles - slept_before;
    cabc_note("the tag sent on %" PRIu64 " of %" PRIu64
              " packets, %.1f%% of their airtime, and was awake for %.2f%% of its cycles",
              bench->sent_on.packets, bench->sent_on.packets + bench->sat_out.packets,
              100 * (double)bench->sent_on.cycles / (double)CABC_MAX(airtime, 1),
              100 - 100 * (double)slept / (double)CABC_MAX(cycles, 1));
}

static void set_detector(struct cabc_bench *bench, uint64_t cycle, bool high)
{
    bench->running = bench->running && cabc_board_set_detector(bench->board, cycle, high);
    cabc_traces_signal(&bench->traces, cycle, VCD_DETECTOR, high);
    if (high) {
        bench->rose_at = cycle;
        bench->flipped = false;
    } else {
        /* A packet near the threshold breaks up into many pulses, which count only as airtime. */
        const bool is_packet = bench->rose_at - bench->fell_at >= bench->chip_cycles &&
                               cycle - bench->rose_at > CABC_TAG_LEAD_CHIPS * bench->chip_cycles;
        struct cabc_airtime *airtime = bench->flipped ? &bench->sent_on : &bench->sat_out;
        airtime->packets += is_packet || bench->flipped;
        airtime->cycles += cycle - bench->rose_at;
        bench->fell_at = cycle;
    }
}

/* Gives the board each edge of the comparator in the segment, delayed as the detector would. */
static void follow_envelope(struct cabc_bench *bench, const struct cabc_source_segment *segment)
{
    const struct cabc_channel_config *channel = &bench->tag.channel;
    const struct cabc_traces *traces = &bench->traces;
    for (size_t at = 0; at < segment->count; at++) {
        const float complex *heard = segment->samples != NULL ? segment->samples + at : NULL;
        at += cabc_envelope_run(&bench->envelope, heard, segment->count - at);
        if (at == segment->count) {
            break;
        }
        const bool high = bench->envelope.high;
        const double jitter_us =
            high ? channel->tag_jitter_us * (2 * cabc_draw_uniform(&bench->draws) - 1) : 0;
        const double late = 1e-6 * bench->clock_hz * CABC_MAX(channel->tag_late_us + jitter_us, 0);
        const uint64_t cycle =
            traces->first_cycle +
            (uint64_t)llround((double)(segment->position + at) * traces->cycles_per_sample + late);
        bench->last_edge = CABC_MAX(cycle, bench->last_edge + 1);
        set_detector(bench, bench->last_edge, high);
    }
}

static void start_playing(struct cabc_bench *bench)
{
    const struct cabc_source_info *source = cabc_source_info(cabc_simulation_source(bench->air));
    struct cabc_traces *traces = &bench->traces;
    bench->clock_hz = CABC_BOARD_HZ * (1 + 1e-6 * bench->tag.channel.tag_clock_ppm);
    traces->cycles_per_sample = bench->clock_hz / source->rate_hz;
    traces->ns_per_cycle = 1e9 / bench->clock_hz;
    cabc_traces_start(traces, cabc_board_cycle(bench->board));
    bench->envelope = cabc_envelope_for(&bench->tag, source);
    bench->draws = cabc_draws_of(bench->tag.general.seed, CABC_DRAWS_TAG);
    bench->chip_cycles = (uint64_t)(cabc_chip_samples(source) * traces->cycles_per_sample);
    bench->last_edge = traces->first_cycle;
}

/* Runs the board against the whole source. */
static enum cabc_status play(struct cabc_bench *bench, struct cabc_error *error)
{
    struct cabc_traces *traces = &bench->traces;
    start_playing(bench);
    const uint64_t slept_before = cabc_board_health(bench->board).sleeping_cycles;
    struct cabc_source_segment segment = {.count = 1};
    uint64_t next_look = 0;
    while (segment.count > 0 && bench->running && !cabc_interrupted()) {
        if (cabc_simulate_incident(bench->air, &segment, error) != CABC_OK) {
            return CABC_FAILED;
        }
        traces->limit = segment.position + segment.count;
        follow_envelope(bench, &segment);
        if (bench->pty.link != NULL && traces->limit >= next_look) {
            next_look = traces->limit + (uint64_t)((double)PTY_CYCLES / traces->cycles_per_sample);
            run_to_sample(bench, segment.position);
            serve_pty(bench);
        }
    }
    run_to_sample(bench, traces->limit);
    cabc_traces_fill(traces, traces->limit);
    print_summary(bench, slept_before);
    return CABC_OK;
}

enum cabc_status cabc_bench_run(struct cabc_bench *bench, const char *link,
                                struct cabc_error *error)
{
    if (link != NULL && cabc_pty_open(&bench->pty, link, error) != CABC_OK) {
        return CABC_FAILED;
    }
    if (bench->air != NULL) {
        if (play(bench, error) != CABC_OK) {
            return CABC_FAILED;
        }
    } else if (link != NULL) {
        cabc_note("the tag's serial port is %s; Ctrl-C stops it", link);
        while (bench->running && !cabc_interrupted()) {
            run_for(bench, PTY_CYCLES);
            serve_pty(bench);
        }
    }
    return bench->running ? CABC_OK : CABC_FAIL(error, CABC_FAILED, "the firmware crashed");
}

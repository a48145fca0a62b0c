/* cabc-tagsim: runs the real firmware against the envelope of a source. */
#include "base/clock.h"
#include "base/draws.h"
#include "base/locate.h"
#include "base/same_file.h"
#include "cli/files.h"
#include "cli/interrupt.h"
#include "cli/program.h"
#include "cli/source_flags.h"
#include "cli/tag_line.h"
#include "sim/envelope.h"
#include "sim/simulation.h"
#include "sim/tags.h"
#include "tagsim/board.h"
#include "tagsim/eeprom_file.h"
#include "tagsim/pty.h"
#include "tagsim/traces.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Cycles to boot or to fill the queue; to wait for a reply, and between looks at it; and between
 * looks at the pty. */
static const uint64_t SETTLING_CYCLES = 200000;
static const uint64_t REPLY_CYCLES = 16000000;
static const uint64_t STEP_CYCLES = 16000;
static const uint64_t PTY_CYCLES = 64000;

struct bench {
    struct cabc_config tag; /* as it applies to the first of channel.tags */
    struct cabc_board *board;
    struct cabc_simulation *air; /* NULL if there is only a pty */
    struct cabc_traces traces;
    struct cabc_pty pty;
    char reply[CABC_TAG_LINE_BYTES + 32];
    size_t reply_length;
    bool complement;
    bool running;
    double started_s; /* when the board's clock would have read 0, had it run in real time */

    /* The detector's pulses that the tag sat out, and those that it sent on. */
    uint64_t chip_cycles;
    uint64_t fell_at;
    uint64_t rose_at;
    bool flipped;
    uint64_t packets[2];
    uint64_t cycles[2];
};

static void on_pins(uint64_t cycle, bool at_rest, bool complement, void *user)
{
    struct bench *bench = user;
    const bool switched = complement == bench->complement;
    cabc_traces_signal(&bench->traces, cycle, switched ? VCD_SWITCH : VCD_COMPLEMENT,
                       switched ? at_rest : complement);
    cabc_traces_switch(&bench->traces, cycle, at_rest);
    bench->complement = complement;
    bench->flipped = bench->flipped || !at_rest;
}

static void on_serial(uint8_t byte, void *user)
{
    struct bench *bench = user;
    if (bench->pty.link != NULL) {
        /* As on a wire, what nobody takes is lost. */
        (void)!write(bench->pty.master, &byte, 1);
    } else if (bench->reply_length + 1 < sizeof bench->reply) {
        bench->reply[bench->reply_length++] = (char)byte;
    }
}

static void run_for(struct bench *bench, uint64_t cycles)
{
    bench->running = bench->running &&
                     cabc_board_run_until(bench->board, cabc_board_cycle(bench->board) + cycles);
}

static enum cabc_status configure_tag(struct bench *bench, const struct cabc_config *config,
                                      struct cabc_error *error)
{
    struct cabc_set_line line;
    if (cabc_tag_set_line(config, true, &line, error) != CABC_OK) {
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

/* Passes on what a client wrote, and holds the board to real time. The port is read before its
 * openings are, so that no byte goes to the board just before the reset that it came after. */
static void serve_pty(struct bench *bench)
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
static void run_to_sample(struct bench *bench, uint64_t sample)
{
    const struct cabc_traces *traces = &bench->traces;
    bench->running = bench->running &&
                     cabc_board_run_until(
                         bench->board, traces->first_cycle +
                                           (uint64_t)((double)sample * traces->cycles_per_sample));
}

static void print_summary(const struct bench *bench, uint64_t slept_before)
{
    const uint64_t airtime = bench->cycles[0] + bench->cycles[1];
    const uint64_t cycles = cabc_board_cycle(bench->board) - bench->traces.first_cycle;
    const uint64_t slept = cabc_board_health(bench->board).sleeping_cycles - slept_before;
    cabc_note("the tag sent on %" PRIu64 " of %" PRIu64
              " packets, %.1f%% of their airtime, and was awake for %.2f%% of its cycles",
              bench->packets[1], bench->packets[0] + bench->packets[1],
              100 * (double)bench->cycles[1] / (double)CABC_MAX(airtime, 1),
              100 - 100 * (double)slept / (double)CABC_MAX(cycles, 1));
}

static void set_detector(struct bench *bench, uint64_t cycle, bool high)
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
        bench->packets[bench->flipped] += is_packet || bench->flipped;
        bench->cycles[bench->flipped] += cycle - bench->rose_at;
        bench->fell_at = cycle;
    }
}

static enum cabc_status play(struct bench *bench, const struct cabc_config *config,
                             struct cabc_error *error)
{
    const struct cabc_source_info *source = cabc_source_info(cabc_simulation_source(bench->air));
    const struct cabc_channel_config *channel = &config->channel;
    const double hz = CABC_BOARD_HZ * (1 + 1e-6 * channel->tag_clock_ppm);
    struct cabc_traces *traces = &bench->traces;
    struct cabc_envelope envelope = cabc_envelope_for(config, source);
    struct cabc_draws draws = cabc_draws_of(config->general.seed, CABC_DRAWS_TAG);
    struct cabc_source_segment segment = {.count = 1};
    traces->cycles_per_sample = hz / source->rate_hz;
    bench->chip_cycles = (uint64_t)(cabc_chip_samples(source) * traces->cycles_per_sample);
    traces->ns_per_cycle = 1e9 / hz;
    cabc_traces_start(traces, cabc_board_cycle(bench->board));
    const uint64_t slept_before = cabc_board_health(bench->board).sleeping_cycles;
    uint64_t last = traces->first_cycle;
    uint64_t next_look = 0;
    while (segment.count > 0 && bench->running && !cabc_interrupted()) {
        if (cabc_simulate_incident(bench->air, &segment, error) != CABC_OK) {
            return CABC_FAILED;
        }
        traces->limit = segment.position + segment.count;
        for (size_t at = 0; at < segment.count; at++) {
            const float complex *heard = segment.samples != NULL ? segment.samples + at : NULL;
            at += cabc_envelope_run(&envelope, heard, segment.count - at);
            if (at == segment.count) {
                break;
            }
            const double jitter_us =
                envelope.high ? channel->tag_jitter_us * (2 * cabc_draw_uniform(&draws) - 1) : 0;
            const double late = 1e-6 * hz * CABC_MAX(channel->tag_late_us + jitter_us, 0);
            const uint64_t cycle =
                traces->first_cycle +
                (uint64_t)llround((double)(segment.position + at) * traces->cycles_per_sample +
                                  late);
            last = CABC_MAX(cycle, last + 1);
            set_detector(bench, last, envelope.high);
        }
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

static enum cabc_status open_outputs(struct bench *bench, const struct cabc_invocation *invocation,
                                     const char *elf, struct cabc_error *error)
{
    const char *const paths[] = {cabc_flag_value(invocation, "save-switch"),
                                 cabc_flag_value(invocation, "vcd"),
                                 cabc_flag_value(invocation, "eeprom")};
    enum cabc_status status = cabc_check_not_terminal(paths[0], error);
    status = status != CABC_OK ? status
                               : cabc_check_distinct_outputs(paths, CABC_COUNT_OF(paths), error);
    for (size_t i = 0; i < CABC_COUNT_OF(paths) && status == CABC_OK; i++) {
        if (paths[i] != NULL) {
            status = cabc_check_output(&invocation->config, paths[i], error);
            status = status != CABC_OK ? status : cabc_check_not_input(paths[i], elf, error);
            status =
                status != CABC_OK || bench->air == NULL
                    ? status
                    : cabc_source_check_output(cabc_simulation_source(bench->air), paths[i], error);
        }
    }
    if (status == CABC_OK &&
        ((paths[0] != NULL &&
          (bench->traces.switch_file = cabc_outfile_open(paths[0], error)) == NULL) ||
         (paths[1] != NULL && (bench->traces.vcd = cabc_outfile_open(paths[1], error)) == NULL))) {
        return CABC_FAILED;
    }
    return status;
}

static enum cabc_status set_up(struct bench *bench, struct cabc_invocation *invocation,
                               struct cabc_error *error)
{
    const bool traced = cabc_flag_value(invocation, "save-switch") != NULL ||
                        cabc_flag_value(invocation, "vcd") != NULL;
    if (!traced && cabc_flag_value(invocation, "pty") == NULL &&
        cabc_flag_value(invocation, "eeprom") == NULL) {
        return CABC_FAIL(error, CABC_INVALID,
                         "nothing to do; give --save-switch FILE, --vcd FILE or --pty LINK");
    }
    if (cabc_check_may_replace(cabc_flag_value(invocation, "save-switch"), CABC_HOLDS_SWITCH_STATES,
                               error) != CABC_OK ||
        cabc_check_may_replace(cabc_flag_value(invocation, "vcd"), CABC_HOLDS_RESULTS, error) !=
            CABC_OK) {
        return CABC_INVALID;
    }
    char built[PATH_MAX];
    const char *elf = cabc_flag_value(invocation, "firmware");
    if (elf == NULL &&
        !cabc_locate("firmware/cabc-tag.elf", "../share/cabc/firmware/cabc-tag.elf", built)) {
        return CABC_FAIL(
            error, CABC_FAILED,
            "the firmware is not with this program; run `make firmware`, or give --firmware");
    }
    elf = elf != NULL ? elf : built;
    uint8_t eeprom[CABC_BOARD_EEPROM_BYTES];
    const bool ready =
        cabc_apply_source_flags(invocation, error) == CABC_OK &&
        cabc_tag_settings(&invocation->config, 0, &bench->tag, error) == CABC_OK &&
        (!traced || (bench->air = cabc_simulation_create(
                         &invocation->config, &(struct cabc_simulation_plan){.external_tag = true},
                         error)) != NULL) &&
        cabc_eeprom_load(cabc_flag_value(invocation, "eeprom"), eeprom, error) == CABC_OK &&
        (bench->board = cabc_board_create(
             elf, eeprom, (struct cabc_board_probe){on_pins, on_serial, bench}, error)) != NULL;
    if (!ready) {
        return error->status;
    }
    cabc_board_set_sensor(bench->board, bench->tag.channel.tag_sensor_v);
    const enum cabc_status status = configure_tag(bench, &bench->tag, error);
    return status != CABC_OK ? status : open_outputs(bench, invocation, elf, error);
}

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    const char *link = cabc_flag_value(invocation, "pty");
    const char *eeprom = cabc_flag_value(invocation, "eeprom");
    struct bench bench = {.traces.state = 1, .running = true};
    enum cabc_status status = set_up(&bench, invocation, error);
    cabc_catch_interrupts();
    status = status != CABC_OK || link == NULL ? status : cabc_pty_open(&bench.pty, link, error);
    status = status != CABC_OK || bench.air == NULL ? status : play(&bench, &bench.tag, error);
    if (status == CABC_OK && link != NULL && bench.air == NULL) {
        cabc_note("the tag's serial port is %s; Ctrl-C stops it", link);
        while (bench.running && !cabc_interrupted()) {
            run_for(&bench, PTY_CYCLES);
            serve_pty(&bench);
        }
    }
    status = status != CABC_OK || bench.running
                 ? status
                 : CABC_FAIL(error, CABC_FAILED, "the firmware crashed");
    status =
        status != CABC_OK || eeprom == NULL ? status : cabc_eeprom_save(bench.board, eeprom, error);

    struct cabc_outfile *const files[] = {bench.traces.switch_file, bench.traces.vcd};
    for (size_t i = 0; i < CABC_COUNT_OF(files); i++) {
        const enum cabc_status closed =
            cabc_outfile_close(files[i], status == CABC_OK ? error : NULL);
        status = status != CABC_OK ? status : closed;
    }
    cabc_pty_close(&bench.pty);
    cabc_board_destroy(bench.board);
    cabc_simulation_destroy(bench.air);
    return status;
}

static const struct cabc_flag flags[] = {
    CABC_SOURCE_FLAGS,
    CABC_TAG_FLAGS,
    {"threshold", .argument = "DB", .key = "channel.tag_threshold_db"},
    {"delay", .argument = "US", .key = "channel.tag_late_us"},
    {"jitter", .argument = "US", .key = "channel.tag_jitter_us"},
    {"ppm", .argument = "PPM", .key = "channel.tag_clock_ppm"},
    {"seed", .argument = "N", .key = "seed"},
    {"save-switch", .argument = "FILE", .help = "write the load state for `cabc synth --switch`"},
    {"vcd", .argument = "FILE", .help = "write the pins for a waveform viewer"},
    {"pty", .argument = "LINK",
     .help = "run in real time, with the serial port as a pseudo-terminal of this name"},
    {"eeprom", .argument = "FILE", .help = "keep the tag's EEPROM in this file from run to run"},
    {"firmware", .argument = "ELF",
     .help = "run this image, not the one that came with the program"},
    {0},
};

static const struct cabc_command command = {
    .program = "cabc-tagsim",
    .usage = "[--source FILE] --save-switch FILE | --pty LINK [options]",
    .summary = "run the tag's real firmware, cycle by cycle, on the envelope of a source",
    .examples = "cabc-tagsim --source router.cs16 --message 'hello' --save-switch tag.i8\n"
                "cabc synth --source router.cs16 --switch tag.i8 -o air.cs16\n"
                "cabc-tagsim --pty tty --eeprom tag.eeprom & cabc tag --port tty --id 7; kill $!\n",
    .flags = flags,
    .run = run,
};

static enum cabc_status run_arguments(char *const *arguments, size_t count,
                                      struct cabc_error *error)
{
    return cabc_run_command(&command, arguments, count, error);
}

int main(int argc, char **argv)
{
    return cabc_main(command.program, run_arguments, argc, argv);
}

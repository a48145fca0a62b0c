/* cabc-tagsim: runs the real firmware against the envelope of a source. */
#include "base/locate.h"
#include "base/same_file.h"
#include "cli/files.h"
#include "cli/interrupt.h"
#include "cli/program.h"
#include "cli/source_flags.h"
#include "cli/tag_line.h"
#include "sim/tags.h"
#include "tagsim/bench.h"
#include "tagsim/eeprom_file.h"

#include <stdio.h>

/* An output, which may be NULL, must be neither the firmware nor any other input. */
static enum cabc_status check_output(const struct cabc_bench *bench,
                                     const struct cabc_config *config, const char *elf,
                                     const char *path, struct cabc_error *error)
{
    if (path == NULL) {
        return CABC_OK;
    }
    if (cabc_check_output(config, path, error) != CABC_OK ||
        cabc_check_not_input(path, elf, error) != CABC_OK) {
        return error->status;
    }
    return bench->air != NULL
               ? cabc_source_check_output(cabc_simulation_source(bench->air), path, error)
               : CABC_OK;
}

static enum cabc_status open_outputs(struct cabc_bench *bench,
                                     const struct cabc_invocation *invocation, const char *elf,
                                     struct cabc_error *error)
{
    const char *switch_path = cabc_flag_value(invocation, "save-switch");
    const char *vcd_path = cabc_flag_value(invocation, "vcd");
    const char *const paths[] = {switch_path, vcd_path, cabc_flag_value(invocation, "eeprom")};
    enum cabc_status status = cabc_check_not_terminal(switch_path, error);
    status = status != CABC_OK ? status
                               : cabc_check_distinct_outputs(paths, CABC_COUNT_OF(paths), error);
    for (size_t i = 0; i < CABC_COUNT_OF(paths) && status == CABC_OK; i++) {
        status = check_output(bench, &invocation->config, elf, paths[i], error);
    }
    if (status != CABC_OK) {
        return status;
    }
    struct cabc_traces *traces = &bench->traces;
    const bool opened =
        (switch_path == NULL ||
         (traces->switch_file = cabc_outfile_open(switch_path, error)) != NULL) &&
        (vcd_path == NULL || (traces->vcd = cabc_outfile_open(vcd_path, error)) != NULL);
    return opened ? CABC_OK : CABC_FAILED;
}

static enum cabc_status set_up(struct cabc_bench *bench, struct cabc_invocation *invocation,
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
        cabc_bench_boot(bench, elf, eeprom, error) == CABC_OK;
    return ready ? open_outputs(bench, invocation, elf, error) : error->status;
}

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    const char *eeprom = cabc_flag_value(invocation, "eeprom");
    struct cabc_bench bench = {0};
    enum cabc_status status = set_up(&bench, invocation, error);
    cabc_catch_interrupts();
    if (status == CABC_OK) {
        status = cabc_bench_run(&bench, cabc_flag_value(invocation, "pty"), error);
    }
    if (status == CABC_OK && eeprom != NULL) {
        status = cabc_eeprom_save(bench.board, eeprom, error);
    }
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

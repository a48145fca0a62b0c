#include "report/outputs.h"

#include "base/numeric.h"
#include "measure/level.h"
#include "measure/meter.h"
#include "report/json_run.h"
#include "report/npy.h"
#include "report/pcap.h"
#include "report/text.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum file_role {
    JSON,
    PCAP,
    ESTIMATES,
    SYMBOLS,
    TEXT,
    FILE_ROLES
};

struct cabc_outputs {
    const struct cabc_origin *origin;
    struct cabc_outfile *file[FILE_ROLES]; /* NULL where not wanted */
    bool prints_events;
    bool writes_stdout;
    struct cabc_pcap *pcap;
    struct cabc_npy_file estimates;
    struct cabc_npy_file symbols;
    struct cabc_log truth;
    struct cabc_level_meter square;
    struct cabc_timestamp last_packet;
    struct cabc_meter *meter; /* the DSP thread's, while the stream runs */
    struct cabc_rates rates;
    double next_line_s[CABC_ITEM_ESTIMATES]; /* per type of item, where lines are rationed */
};

/* Beside JSON or a piped pcap, the readable summary goes to stderr; beside JSON on stdout, nowhere.
 */
static bool open_files(struct cabc_outputs *outputs, struct cabc_error *error)
{
    const struct cabc_output_config *config = &outputs->origin->config->output;
    const char *paths[FILE_ROLES] = {config->json, config->pcap, config->estimates, config->symbols,
                                     "-"};
    const bool stdout_taken = strcmp(config->json, "-") == 0 || strcmp(config->pcap, "-") == 0;
    outputs->prints_events = !stdout_taken && config->json[0] == '\0' && !config->console;
    outputs->writes_stdout = stdout_taken || outputs->prints_events;
    for (enum file_role role = 0; role < FILE_ROLES; role++) {
        if (paths[role][0] == '\0' || (role == TEXT && strcmp(config->json, "-") == 0)) {
            continue;
        }
        const bool aside = role == TEXT && (stdout_taken || config->json[0] != '\0');
        outputs->file[role] =
            aside ? cabc_outfile_on_stderr(error) : cabc_outfile_open(paths[role], error);
        if (outputs->file[role] == NULL) {
            return false;
        }
        cabc_outfile_limit_patience(outputs->file[role], outputs->origin->interrupted);
    }
    return true;
}

static bool create_meter(struct cabc_outputs *outputs, struct cabc_error *error)
{
    const struct cabc_origin *origin = outputs->origin;
    const char *path = origin->config->output.truth;
    struct cabc_log *truth = &outputs->truth;
    if (path[0] != '\0' && cabc_log_load(truth, path, error) != CABC_OK) {
        return false;
    }
    const struct cabc_meter_plan plan = {
        .config = origin->config,
        .rate_hz = origin->feed->rate_hz,
        .first_sample = origin->first_sample,
        .tags_only = !cabc_measures(origin->config),
        .truth = truth,
        .truth_has_tags = truth->messages.count + truth->bursts.count > 0,
    };
    outputs->meter = cabc_meter_create(&plan, error);
    return outputs->meter != NULL;
}

struct cabc_outputs *cabc_outputs_open(const struct cabc_origin *origin, struct cabc_error *error)
{
    struct cabc_outputs *outputs = calloc(1, sizeof *outputs);
    if (outputs == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    outputs->origin = origin;
    if (!create_meter(outputs, error) || !open_files(outputs, error) ||
        (outputs->file[PCAP] != NULL &&
         (outputs->pcap = cabc_pcap_create(outputs->file[PCAP], origin, error)) == NULL)) {
        cabc_outputs_close(outputs, NULL, "", NULL);
        return NULL;
    }
    outputs->estimates =
        (struct cabc_npy_file){outputs->file[ESTIMATES], origin, .type = CABC_ITEM_ESTIMATES};
    outputs->symbols =
        (struct cabc_npy_file){outputs->file[SYMBOLS], origin, .type = CABC_ITEM_SYMBOLS};
    return outputs;
}

static void put_line(struct cabc_outputs *outputs, const struct cabc_item *item)
{
    const int64_t per_s = outputs->origin->config->output.lines_per_s;
    const double time_s = cabc_air_time_s(outputs->origin, item);
    if (per_s == 0 || time_s >= outputs->next_line_s[item->type]) {
        outputs->next_line_s[item->type] = per_s > 0 ? time_s + 1 / (double)per_s : 0;
        cabc_put_text(outputs->file[TEXT], cabc_item_text(outputs->origin, item).text);
        cabc_put_text(outputs->file[TEXT], "\n");
    }
}

static struct cabc_timestamp timestamp_of(const struct cabc_origin *origin,
                                          const struct cabc_item *item)
{
    const double time_s = cabc_air_time_s(origin, item);
    return (struct cabc_timestamp){cabc_input_sample(origin, item), time_s,
                                   origin->start_utc_s > 0 ? origin->start_utc_s + time_s : 0};
}

static void put_json(struct cabc_outfile *file, struct cabc_timestamp when,
                     const struct cabc_item *item)
{
    if (item->type == CABC_ITEM_FRAME) {
        cabc_json_frame(file, when, &item->frame);
    } else if (item->type == CABC_ITEM_TAG) {
        cabc_json_tag(file, when, &item->tag);
    } else {
        cabc_json_gap(file, when, item->gap);
    }
}

static void count_item(void *self, const struct cabc_item *item)
{
    const struct cabc_outputs *outputs = self;
    const struct cabc_event event = {
        .type = item->type == CABC_ITEM_FRAME   ? CABC_EVENT_FRAME
                : item->type == CABC_ITEM_TAG   ? CABC_EVENT_TAG
                : item->type == CABC_ITEM_BURST ? CABC_EVENT_BURST
                                                : CABC_EVENT_ESTIMATES,
        .sample = cabc_input_sample(outputs->origin, item) + item->losses.samples,
        .frame = &item->frame,
        .tag = &item->tag,
        .burst = &item->burst,
    };
    cabc_meter_take(outputs->meter, &event);
}

static struct cabc_totals totals_at(void *self, uint64_t position)
{
    const struct cabc_outputs *outputs = self;
    const struct cabc_rates *rates =
        cabc_meter_rates(outputs->meter, outputs->origin->first_sample + position, false);
    return (struct cabc_totals){.data = rates, .bytes = cabc_rates_bytes(rates)};
}

void cabc_outputs_measure(struct cabc_outputs *outputs, struct cabc_stream *stream)
{
    const struct cabc_config *config = outputs->origin->config;
    const double interval_s = cabc_measures(config) ? config->output.measure_interval_s : INFINITY;
    cabc_stream_set_meter(stream,
                          &(struct cabc_stream_meter){outputs, count_item, totals_at, interval_s});
}

static void take_rates(struct cabc_outputs *outputs, const struct cabc_item *item)
{
    const struct cabc_timestamp when = timestamp_of(outputs->origin, item);
    memcpy(&outputs->rates, item->totals.data, item->totals.bytes);
    if (item->totals.periodic && outputs->file[JSON] != NULL) {
        cabc_json_rates(outputs->file[JSON], when, &outputs->rates);
    } else if (item->totals.periodic && outputs->prints_events) {
        cabc_text_rates(outputs->file[TEXT], when.time_s, &outputs->rates);
    }
}

static void take_event(struct cabc_outputs *outputs, const struct cabc_item *item)
{
    const enum cabc_only only = outputs->origin->config->output.only;
    if (outputs->pcap != NULL && item->type == CABC_ITEM_FRAME) {
        cabc_pcap_frame(outputs->pcap, item);
    }
    if ((only == CABC_ONLY_TAG && item->type == CABC_ITEM_FRAME) ||
        (only == CABC_ONLY_FRAME && item->type == CABC_ITEM_TAG)) {
        return;
    }
    if (outputs->file[JSON] != NULL) {
        put_json(outputs->file[JSON], timestamp_of(outputs->origin, item), item);
    }
    if (outputs->prints_events) {
        put_line(outputs, item);
    }
}

static void follow_level(struct cabc_outputs *outputs, double time_s)
{
    if (!cabc_level_advance(&outputs->square, time_s) ||
        outputs->origin->config->output.only == CABC_ONLY_FRAME) {
        return;
    }
    const struct cabc_level level = outputs->square.last;
    struct cabc_outfile *json = outputs->file[JSON];
    if (json != NULL) {
        cabc_json_begin(json, "level", &outputs->last_packet);
        cabc_json_fixed(json, "level_db", level.present ? level.db : NAN, 1);
        cabc_json_end(json);
    } else if (outputs->prints_events) {
        cabc_put_format(outputs->file[TEXT], "%10.6f square wave %s\n", outputs->last_packet.time_s,
                        level.present ? cabc_level_bar(level.db).text : "lost");
    }
}

bool cabc_outputs_heard_square(struct cabc_outputs *outputs, double *loudest_db)
{
    if (outputs->square.squares > 0) {
        follow_level(outputs, INFINITY);
    }
    *loudest_db = outputs->square.loudest_db;
    return outputs->square.ever_present;
}

void cabc_outputs_take(struct cabc_outputs *outputs, const struct cabc_item *item)
{
    if (item->type == CABC_ITEM_FRAME || item->type == CABC_ITEM_BURST) {
        outputs->last_packet = timestamp_of(outputs->origin, item);
        follow_level(outputs, outputs->last_packet.time_s);
    }
    if (item->type == CABC_ITEM_FRAME || item->type == CABC_ITEM_TAG ||
        item->type == CABC_ITEM_GAP) {
        take_event(outputs, item);
    } else if (item->type == CABC_ITEM_BURST) {
        cabc_level_take(&outputs->square, &item->burst);
    } else if (item->type == CABC_ITEM_GAINS && outputs->file[JSON] != NULL) {
        cabc_json_gains(outputs->file[JSON], timestamp_of(outputs->origin, item), item->gains);
    } else if (item->type == CABC_ITEM_TOTALS) {
        take_rates(outputs, item);
    } else if (item->type == CABC_ITEM_ESTIMATES && outputs->estimates.file != NULL) {
        cabc_npy_put(&outputs->estimates, item);
    } else if (item->type == CABC_ITEM_SYMBOLS) {
        cabc_npy_put(&outputs->symbols, item);
    }
}

/* An array's shape is not known before its first record, so an empty one waits for the end. */
static void sync_arrays(struct cabc_outputs *outputs, bool ended)
{
    struct cabc_npy_file *const arrays[] = {&outputs->estimates, &outputs->symbols};
    for (size_t i = 0; i < CABC_COUNT_OF(arrays); i++) {
        if (arrays[i]->file != NULL && (ended || arrays[i]->records > 0)) {
            cabc_npy_sync(arrays[i]);
        }
    }
}

enum cabc_status cabc_outputs_flush(struct cabc_outputs *outputs, struct cabc_error *error)
{
    sync_arrays(outputs, false);
    for (enum file_role role = 0; role < FILE_ROLES; role++) {
        if (outputs->file[role] != NULL &&
            cabc_outfile_flush(outputs->file[role], error) != CABC_OK) {
            return CABC_FAILED;
        }
    }
    return CABC_OK;
}

const struct cabc_rates *cabc_outputs_rates(const struct cabc_outputs *outputs)
{
    return &outputs->rates;
}

bool cabc_outputs_lack_symbols(const struct cabc_outputs *outputs)
{
    return outputs->symbols.file != NULL && outputs->symbols.records == 0;
}

bool cabc_outputs_use_terminal(const struct cabc_outputs *outputs)
{
    return outputs->writes_stdout && isatty(STDOUT_FILENO);
}

static const struct cabc_rates *final_rates(struct cabc_outputs *outputs,
                                            const struct cabc_stream_status *status)
{
    return cabc_meter_rates(outputs->meter,
                            outputs->origin->first_sample + status->counts[CABC_COUNT_SAMPLES] +
                                status->losses.samples,
                            true);
}

bool cabc_outputs_doubt_truth(struct cabc_outputs *outputs, const struct cabc_stream_status *status)
{
    const struct cabc_rates *rates = final_rates(outputs, status);
    return 2 * rates->frames_unexpected > status->counts[CABC_COUNT_FRAMES] ||
           2 * rates->messages_unexpected > status->counts[CABC_COUNT_TAG_MESSAGES];
}

static void summarise(struct cabc_outputs *outputs, const struct cabc_stream_status *status,
                      const char *advice)
{
    const struct cabc_origin *origin = outputs->origin;
    const struct cabc_rates *rates = final_rates(outputs, status);
    const struct cabc_timestamp end =
        timestamp_of(origin, &(struct cabc_item){.sample = status->counts[CABC_COUNT_SAMPLES],
                                                 .losses = status->losses});
    if (outputs->file[JSON] != NULL) {
        if (cabc_measures(origin->config)) {
            cabc_json_rates(outputs->file[JSON], end, rates);
        }
        cabc_json_summary(outputs->file[JSON], origin, status, rates, advice);
    }
    if (outputs->file[TEXT] != NULL) {
        if (cabc_measures(origin->config)) {
            cabc_text_rates(outputs->file[TEXT], end.time_s, rates);
        }
        cabc_text_summary(outputs->file[TEXT], origin, status, rates);
    }
    sync_arrays(outputs, true);
}

enum cabc_status cabc_outputs_close(struct cabc_outputs *outputs,
                                    const struct cabc_stream_status *status, const char *advice,
                                    struct cabc_error *error)
{
    if (outputs == NULL) {
        return CABC_OK;
    }
    if (status != NULL) {
        summarise(outputs, status, advice);
    }
    cabc_pcap_destroy(outputs->pcap);
    cabc_meter_destroy(outputs->meter);
    cabc_log_free(&outputs->truth);
    enum cabc_status result = CABC_OK;
    for (enum file_role role = 0; role < FILE_ROLES; role++) {
        const enum cabc_status closed =
            cabc_outfile_close(outputs->file[role], result == CABC_OK ? error : NULL);
        result = result != CABC_OK ? result : closed;
    }
    free(outputs);
    return result;
}

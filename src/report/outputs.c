#include "report/outputs.h"

#include "base/numeric.h"
#include "report/estimates.h"
#include "report/json_run.h"
#include "report/pcap.h"
#include "report/text.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum file_role {
    JSON,
    PCAP,
    ESTIMATES,
    TEXT,
    FILE_ROLES
};

struct cabc_outputs {
    const struct cabc_origin *origin;
    struct cabc_outfile *file[FILE_ROLES]; /* NULL where not wanted */
    bool prints_events;
    bool writes_stdout;
    struct cabc_pcap *pcap;
    struct cabc_estimates_file estimates;
    struct cabc_meter *meter; /* the DSP thread's, while the stream runs */
    struct cabc_rates rates;
    double next_line_s[CABC_ITEM_ESTIMATES]; /* per type of item, where lines are rationed */
};

/* Beside JSON or a piped pcap, the readable summary goes to stderr; beside JSON on stdout, nowhere.
 */
static bool open_files(struct cabc_outputs *outputs, struct cabc_error *error)
{
    const struct cabc_output_config *config = &outputs->origin->config->output;
    const char *paths[FILE_ROLES] = {config->json, config->pcap, config->estimates, "-"};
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

struct cabc_outputs *cabc_outputs_open(const struct cabc_origin *origin, struct cabc_error *error)
{
    const struct cabc_output_config *config = &origin->config->output;
    struct cabc_outputs *outputs = calloc(1, sizeof *outputs);
    if (outputs == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    outputs->origin = origin;
    const bool measures = config->measure || config->truth[0] != '\0';
    if ((measures && (outputs->meter = cabc_meter_create(origin, error)) == NULL) ||
        !open_files(outputs, error) ||
        (outputs->file[PCAP] != NULL &&
         (outputs->pcap = cabc_pcap_create(outputs->file[PCAP], origin, error)) == NULL)) {
        cabc_outputs_close(outputs, NULL, "", NULL);
        return NULL;
    }
    outputs->estimates =
        (struct cabc_estimates_file){.file = outputs->file[ESTIMATES], .origin = origin};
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

static void put_json(struct cabc_outfile *file, uint64_t sample, const struct cabc_item *item)
{
    if (item->type == CABC_ITEM_FRAME) {
        cabc_json_frame(file, sample, &item->frame);
    } else if (item->type == CABC_ITEM_TAG) {
        cabc_json_tag(file, sample, &item->tag);
    } else {
        cabc_json_gap(file, sample, item->gap);
    }
}

static void count_item(void *self, const struct cabc_item *item)
{
    cabc_meter_take(((struct cabc_outputs *)self)->meter, item);
}

static struct cabc_totals totals_at(void *self, uint64_t position)
{
    const struct cabc_outputs *outputs = self;
    const struct cabc_rates *rates =
        cabc_meter_rates(outputs->meter, outputs->origin->first_sample + position);
    return (struct cabc_totals){.data = rates, .bytes = sizeof *rates};
}

void cabc_outputs_measure(struct cabc_outputs *outputs, struct cabc_stream *stream)
{
    if (outputs->meter != NULL) {
        const double interval_s = outputs->origin->config->output.measure_interval_s;
        cabc_stream_set_meter(
            stream, &(struct cabc_stream_meter){outputs, count_item, totals_at, interval_s});
    }
}

static void take_rates(struct cabc_outputs *outputs, const struct cabc_item *item)
{
    const struct cabc_origin *origin = outputs->origin;
    outputs->rates = *(const struct cabc_rates *)item->totals.data;
    if (item->totals.periodic && outputs->file[JSON] != NULL) {
        cabc_json_rates(outputs->file[JSON], cabc_input_sample(origin, item), &outputs->rates);
    } else if (item->totals.periodic && outputs->prints_events) {
        cabc_text_rates(outputs->file[TEXT], cabc_air_time_s(origin, item), &outputs->rates);
    }
}

void cabc_outputs_take(struct cabc_outputs *outputs, const struct cabc_item *item)
{
    if (item->type == CABC_ITEM_ESTIMATES && outputs->estimates.file != NULL) {
        cabc_estimates_put(&outputs->estimates, item);
    }
    if (item->type == CABC_ITEM_TOTALS) {
        take_rates(outputs, item);
    }
    if (item->type == CABC_ITEM_ESTIMATES || item->type == CABC_ITEM_SAMPLES ||
        item->type == CABC_ITEM_TOTALS) {
        return;
    }
    if (outputs->file[JSON] != NULL) {
        put_json(outputs->file[JSON], cabc_input_sample(outputs->origin, item), item);
    }
    if (outputs->prints_events) {
        put_line(outputs, item);
    }
    if (outputs->pcap != NULL && item->type == CABC_ITEM_FRAME) {
        cabc_pcap_frame(outputs->pcap, item);
    }
}

enum cabc_status cabc_outputs_flush(struct cabc_outputs *outputs, struct cabc_error *error)
{
    if (outputs->estimates.file != NULL && outputs->estimates.records > 0) {
        cabc_estimates_sync(&outputs->estimates);
    }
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
    return outputs->meter != NULL ? &outputs->rates : NULL;
}

bool cabc_outputs_use_terminal(const struct cabc_outputs *outputs)
{
    return outputs->writes_stdout && isatty(STDOUT_FILENO);
}

static void summarise(struct cabc_outputs *outputs, const struct cabc_stream_status *status,
                      const char *advice)
{
    const uint64_t end = outputs->origin->first_sample + status->counts[CABC_COUNT_SAMPLES];
    if (outputs->meter != NULL) {
        const struct cabc_rates *rates =
            cabc_meter_finish(outputs->meter, end + status->losses.samples);
        if (outputs->file[JSON] != NULL) {
            cabc_json_rates(outputs->file[JSON], end, rates);
        }
        if (outputs->file[TEXT] != NULL) {
            cabc_text_rates(outputs->file[TEXT], (double)end / outputs->origin->feed->rate_hz,
                            rates);
        }
    }
    if (outputs->file[JSON] != NULL) {
        cabc_json_summary(outputs->file[JSON], status, advice);
    }
    if (outputs->file[TEXT] != NULL) {
        cabc_text_summary(outputs->file[TEXT], outputs->origin, status);
    }
    if (outputs->estimates.file != NULL) {
        cabc_estimates_sync(&outputs->estimates);
    }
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
    enum cabc_status result = CABC_OK;
    for (enum file_role role = 0; role < FILE_ROLES; role++) {
        const enum cabc_status closed =
            cabc_outfile_close(outputs->file[role], result == CABC_OK ? error : NULL);
        result = result != CABC_OK ? result : closed;
    }
    free(outputs);
    return result;
}

#include "sweep/grid.h"

#include "base/number.h"
#include "base/numeric.h"
#include "config/print.h"
#include "sweep/trial.h"

#include <string.h>
#include <zlib.h>

#define SNR_KEY "channel.snr_db"
#define TAG_LEVEL_KEY "channel.tag_level_db"

/* Unless told, a draw has up to so much: enough for most tags to send tens of messages, against
 * which the receiver's start from nothing weighs little. */
static const double DRAW_PACKETS = 100;
static const double DRAW_PASSES = 10;
static const double DRAW_SECONDS = 10;

struct axis_reader {
    struct cabc_grid_axis *axis;
    struct cabc_config *scratch;
    const char *label;
};

static enum cabc_status add_value(const char *value, void *user, struct cabc_error *error)
{
    const struct axis_reader *reader = user;
    struct cabc_grid_axis *axis = reader->axis;
    const enum cabc_status status = cabc_config_set(reader->scratch, axis->key, value, error);
    if (status != CABC_OK) {
        return status;
    }
    /* A value becomes a field of the CSV as it stands, and must not pass for a formula there. */
    double number = 0;
    bool plain = strlen(value) < sizeof axis->values[0] &&
                 (strchr("=+-@", value[0]) == NULL || cabc_parse_number(value, &number));
    for (const char *c = value; *c != '\0'; c++) {
        plain = plain && *c > ' ' && *c <= '~' && *c != '"';
    }
    if (!plain) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: a value in a list is a number, or a word of up to %zu ASCII "
                         "characters without quotes; give others with --set",
                         reader->label, sizeof axis->values[0] - 1);
    }
    memcpy(axis->values[axis->count++], value, strlen(value) + 1);
    return CABC_OK;
}

static enum cabc_status add_axis(struct cabc_grid *grid, const char *key, const char *list,
                                 const char *label, struct cabc_error *error)
{
    struct cabc_config scratch = grid->config;
    struct axis_reader reader = {&grid->axes[grid->axis_count++], &scratch, label};
    reader.axis->key = key;
    return cabc_list_visit(list, label, add_value, &reader, error);
}

enum cabc_status cabc_grid_vary(struct cabc_grid *grid, const char *assignment,
                                struct cabc_error *error)
{
    const char *equals = strchr(assignment, '=');
    if (equals == NULL) {
        return CABC_FAIL(error, CABC_INVALID,
                         "--vary takes a key and a list, as in channel.paths=1,2,4, not \"%.80s\"",
                         assignment);
    }
    char name[128];
    snprintf(name, sizeof name, "%.*s", (int)CABC_MIN(equals - assignment, 100), assignment);
    const struct cabc_key *key = cabc_config_find_key(name);
    if (key == NULL) {
        /* This names the nearest key. */
        return cabc_config_set(&grid->config, name, "", error);
    }
    if (strcmp(name, SNR_KEY) == 0 || strcmp(name, TAG_LEVEL_KEY) == 0) {
        return CABC_FAIL(error, CABC_INVALID, "give the list for %s with %s", name,
                         strcmp(name, SNR_KEY) == 0 ? "--snr" : "--tag-level");
    }
    for (size_t i = 0; i < grid->axis_count; i++) {
        if (grid->axes[i].key == key->name) {
            return CABC_FAIL(error, CABC_INVALID, "%s is varied twice; join the lists", name);
        }
    }
    if (grid->axis_count == CABC_MAX_AXES_VARIED) {
        return CABC_FAIL(error, CABC_INVALID, "at most %d keys can be varied; split the sweep",
                         CABC_MAX_AXES_VARIED);
    }
    return add_axis(grid, key->name, equals + 1, key->name, error);
}

const char *cabc_grid_value(const struct cabc_grid *grid, size_t axis, size_t point)
{
    for (size_t faster = axis + 1; faster < grid->axis_count; faster++) {
        point /= grid->axes[faster].count;
    }
    return grid->axes[axis].values[point % grid->axes[axis].count];
}

static void set_point(const struct cabc_grid *grid, size_t point, struct cabc_config *config)
{
    *config = grid->config;
    for (size_t axis = 0; axis < grid->axis_count; axis++) {
        cabc_config_set(config, grid->axes[axis].key, cabc_grid_value(grid, axis, point), NULL);
    }
}

/* The count of passes or packets that ends the source, or 0 if something else does. */
static int64_t counted_amount(const struct cabc_config *config)
{
    const struct cabc_source_config *source = &config->source;
    if (source->file[0] != '\0') {
        return source->duration_s == 0 || cabc_config_given(config, "source.passes")
                   ? source->passes
                   : 0;
    }
    const bool ends_otherwise =
        source->duration_s > 0 || source->networks > 0 || source->data[0] != '\0';
    return !ends_otherwise || cabc_config_given(config, "source.packets") ? source->packets : 0;
}

static uint64_t usual_draws(const struct cabc_config *config)
{
    const double per_draw = config->source.file[0] != '\0' ? DRAW_PASSES : DRAW_PACKETS;
    const double draws = config->source.duration_s > 0 ? config->source.duration_s / DRAW_SECONDS
                                                       : (double)counted_amount(config) / per_draw;
    return (uint64_t)CABC_CLAMP(ceil(draws), 1, CABC_MAX_DRAWS);
}

static int64_t share_of(int64_t amount, uint64_t draw, uint64_t draws)
{
    return (int64_t)(((uint64_t)amount + draws - 1 - draw) / draws);
}

void cabc_grid_configure(const struct cabc_grid *grid, size_t point, uint64_t draw,
                         struct cabc_config *config)
{
    set_point(grid, point, config);
    config->general.seed += (int64_t)draw;
    config->source.packets = share_of(config->source.packets, draw, grid->draws);
    config->source.passes = share_of(config->source.passes, draw, grid->draws);
    config->source.duration_s /= (double)grid->draws;
}

static enum cabc_status check_point(const struct cabc_grid *grid, size_t point,
                                    struct cabc_error *error)
{
    struct cabc_config config;
    set_point(grid, point, &config);
    const int64_t amount = counted_amount(&config);
    if (amount > 0 && (uint64_t)amount < grid->draws) {
        return CABC_FAIL(error, CABC_INVALID, "the draws share out the %s; lower --draws to %lld",
                         config.source.file[0] != '\0' ? "passes" : "packets", (long long)amount);
    }
    if (strcmp(config.source.file, "-") == 0 || strcmp(config.channel.switch_file, "-") == 0) {
        return CABC_FAIL(error, CABC_INVALID,
                         "each point reads its input anew, which stdin cannot do; name a file");
    }
    return cabc_trial_check(&config, error);
}

enum cabc_status cabc_grid_complete(struct cabc_grid *grid, const char *snrs_db,
                                    const char *tag_levels_db, uint64_t draws,
                                    struct cabc_error *error)
{
    const struct cabc_number_text snr = cabc_format_number(grid->config.channel.snr_db);
    const struct cabc_number_text level = cabc_format_number(grid->config.channel.tag_level_db);
    if (add_axis(grid, SNR_KEY, snrs_db != NULL ? snrs_db : snr.text, "--snr", error) != CABC_OK ||
        add_axis(grid, TAG_LEVEL_KEY, tag_levels_db != NULL ? tag_levels_db : level.text,
                 "--tag-level", error) != CABC_OK) {
        return CABC_INVALID;
    }
    double points = 1;
    for (size_t axis = 0; axis < grid->axis_count; axis++) {
        points *= (double)grid->axes[axis].count;
    }
    enum cabc_status status = cabc_check_point_count(points, error);
    grid->points = status == CABC_OK ? (size_t)points : 0;
    grid->draws = draws > 0 ? draws : usual_draws(&grid->config);

    /* No SNR or level makes a point impossible. */
    const size_t alike =
        grid->axes[grid->axis_count - 2].count * grid->axes[grid->axis_count - 1].count;
    for (size_t point = 0; point < grid->points && status == CABC_OK; point += alike) {
        status = check_point(grid, point, error);
    }
    return status;
}

uint32_t cabc_grid_digest(const struct cabc_grid *grid)
{
    uLong digest = grid->draws;
    const struct cabc_key *key = NULL;
    for (size_t i = 0; (key = cabc_config_key_at(i)) != NULL; i++) {
        const struct cabc_value_text value = cabc_config_text(&grid->config, key);
        if (grid->config.given[i] && strcmp(key->name, "ber.threads") != 0) {
            digest = crc32_z(digest, (const Bytef *)key->name, strlen(key->name));
            digest = crc32_z(digest, (const Bytef *)value.text, strlen(value.text));
        }
    }
    return (uint32_t)digest;
}

#include "console/console.h"

#include "base/arena.h"
#include "base/clock.h"
#include "console/panels.h"
#include "iq/diagnose/advice.h"
#include "radio/soapy.h"

#include <curses.h>
#include <langinfo.h>
#include <locale.h>
#include <pthread.h>
#include <string.h>

static const double REDRAW_S = 0.1;

/* Load and advice describe the last so many seconds, so that they follow what the user changes. */
static const double REVIEW_S = 2;

struct cabc_console {
    struct cabc_view view;
    struct cabc_arena arena;
    struct cabc_stream *stream;
    FILE *terminal;
    SCREEN *screen;
    struct cabc_scene scene;
    struct cabc_advice advice;
    struct cabc_stream_status reviewed;
    double reviewed_s;
    double next_draw_s;
    bool quitting;
};

/* A driver's warning would tear the screen, so the last one is kept for the foot of it. */
static pthread_mutex_t warning_lock = PTHREAD_MUTEX_INITIALIZER;
static struct cabc_advice driver_warning;

static void keep_warning(const char *line)
{
    pthread_mutex_lock(&warning_lock);
    snprintf(driver_warning.text, sizeof driver_warning.text, "driver: %s", line);
    pthread_mutex_unlock(&warning_lock);
}

static void take_warning(struct cabc_advice *advice)
{
    pthread_mutex_lock(&warning_lock);
    *advice = driver_warning.text[0] != '\0' ? driver_warning : *advice;
    driver_warning.text[0] = '\0';
    pthread_mutex_unlock(&warning_lock);
}

static enum cabc_status open_screen(struct cabc_console *console, struct cabc_error *error)
{
    console->terminal = fopen("/dev/tty", "r+");
    if (console->terminal == NULL) {
        return CABC_FAIL(error, CABC_INVALID,
                         "--console needs a terminal; leave it out for plain lines");
    }
    /* Only characters follow the locale; numbers never do. */
    setlocale(LC_CTYPE, "");
    console->scene.braille = strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
    console->screen = newterm(NULL, console->terminal, console->terminal);
    if (console->screen == NULL) {
        return CABC_FAIL(error, CABC_INVALID, "--console does not know this terminal; check TERM");
    }
    cbreak();
    noecho();
    nodelay(stdscr, TRUE);
    keypad(stdscr, TRUE);
    curs_set(0);
    cabc_inks_init();
    endwin();
    return CABC_OK;
}

struct cabc_console *cabc_console_create(const struct cabc_origin *origin,
                                         struct cabc_stream *stream, struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_console *console = cabc_arena_alloc(&arena, 1, sizeof *console);
    if (console == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    console->arena = arena;
    console->stream = stream;
    console->scene.view = &console->view;
    console->scene.advice = console->advice.text;
    console->reviewed_s = cabc_now_s();
    if ((cabc_view_init(&console->view, origin) ? open_screen(console, error)
                                                : CABC_OUT_OF_MEMORY(error)) != CABC_OK) {
        cabc_console_close(console, false);
        return NULL;
    }
    cabc_soapy_log_to(keep_warning);
    return console;
}

void cabc_console_take(struct cabc_console *console, const struct cabc_item *item)
{
    if (!console->scene.paused) {
        cabc_view_take(&console->view, item);
    }
}

static void follow_key(struct cabc_console *console, int key)
{
    if (key == 'q' || key == 'Q') {
        console->quitting = true;
        cabc_stream_stop(console->stream);
    } else if (key == ' ' || key == 'p') {
        console->scene.paused = !console->scene.paused;
        cabc_stream_pause(console->stream, console->scene.paused);
    } else if (key == '+' || key == '=' || key == KEY_UP) {
        cabc_stream_step_gain(console->stream, 1);
    } else if (key == '-' || key == KEY_DOWN) {
        cabc_stream_step_gain(console->stream, -1);
    } else if (key == 't') {
        console->scene.tags_only = !console->scene.tags_only;
    } else if (key == 'd') {
        cabc_stream_next_detector(console->stream);
    }
    console->next_draw_s = 0;
}

/* A recording that has ended is judged as a whole. */
static void review(struct cabc_console *console, double now_s)
{
    const struct cabc_stream_status *status = &console->scene.status;
    const struct cabc_origin *origin = console->view.origin;
    const double elapsed_s = now_s - console->reviewed_s;
    if (elapsed_s > REDRAW_S / 2) {
        console->scene.dsp_load = (status->dsp_cpu_s - console->reviewed.dsp_cpu_s) / elapsed_s;
    }
    if (elapsed_s >= REVIEW_S || status->ended) {
        uint64_t counts[CABC_COUNTERS];
        for (size_t counter = 0; counter < CABC_COUNTERS; counter++) {
            counts[counter] =
                status->counts[counter] - (status->ended ? 0 : console->reviewed.counts[counter]);
        }
        struct cabc_general_config settings = origin->config->general;
        settings.detector = status->detector;
        console->advice = cabc_advise(counts, &settings, origin->feed->live);
        console->reviewed = *status;
        console->reviewed_s = now_s;
    }
    if (console->view.square.last.present) {
        console->advice.text[0] = '\0'; /* a tag in square mode is not meant to send messages */
    }
    take_warning(&console->advice);
}

void cabc_console_update(struct cabc_console *console, const struct cabc_rates *rates)
{
    const double now_s = cabc_now_s();
    if (now_s < console->next_draw_s) {
        return;
    }
    for (int key; (key = getch()) != ERR;) {
        follow_key(console, key);
    }
    console->next_draw_s = now_s + REDRAW_S;
    console->scene.status = cabc_stream_status(console->stream);
    console->scene.rates = rates;
    review(console, now_s);
    erase();
    cabc_draw_scene(&console->scene, LINES, COLS);
    refresh();
}

void cabc_console_close(struct cabc_console *console, bool linger)
{
    if (console == NULL) {
        return;
    }
    const struct cabc_origin *origin = console->view.origin;
    linger = linger && !origin->feed->live && origin->config->rx.duration_s == 0;
    while (linger && !console->quitting && !origin->interrupted()) {
        cabc_console_update(console, console->scene.rates);
        cabc_sleep_until(console->next_draw_s);
    }
    if (console->screen != NULL) {
        endwin();
        delscreen(console->screen);
    }
    if (console->terminal != NULL) {
        fclose(console->terminal);
    }
    cabc_view_release(&console->view);
    cabc_arena_free(&console->arena);
}

/* cabc tag: sets a tag over its serial port, and reads its settings back. */
#include "base/clock.h"
#include "cli/tag_line.h"
#include "config/print.h"

#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

_Static_assert(CABC_TAG_BAUD == 38400, "the port is opened at B38400");

/* Opening the port resets an Arduino, whose bootloader then listens for up to two seconds. */
static const double GREETING_S = 0.6;
static const int GREETINGS = 7;
static const double REPLY_S = 10;

/* The port of a board that was just plugged in, or of an emulator just started, takes a moment. */
static const double PORT_APPEARS_S = 2;

/* Time enough for a message on one router's beacons, and as much again for a sensor to wake. */
static const double SENDING_S = 3;
static const double POLL_S = 0.05;

/* Firmware without the `queued` command starts from sequence number 0 after every reset. Only after
 * this pause does a receiver take the same text for a new message. */
static const double OLD_FIRMWARE_PAUSE_S = 2;

struct port {
    const char *path;
    int descriptor;
    bool old_firmware; /* which knows neither `queued` nor interval_ms */
    char reply[CABC_TAG_LINE_BYTES + 32];
};

static enum cabc_status open_port(struct port *port, struct cabc_error *error)
{
    struct termios mode;
    const double deadline_s = cabc_now_s() + PORT_APPEARS_S;
    while (access(port->path, F_OK) != 0 && errno == ENOENT && cabc_now_s() < deadline_s) {
        cabc_sleep_until(cabc_now_s() + POLL_S);
    }
    port->descriptor = open(port->path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (port->descriptor < 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s%s", port->path, strerror(errno),
                         errno == EACCES ? "; join the group dialout" : "");
    }
    if (tcgetattr(port->descriptor, &mode) != 0) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s is not a serial port; try /dev/ttyACM0 or /dev/ttyUSB0", port->path);
    }
    cfmakeraw(&mode);
    cfsetspeed(&mode, B38400);
    /* Without a hang-up at the end, most drivers do not reset the tag at the next opening. */
    mode.c_cflag = (mode.c_cflag | CLOCAL | CREAD) & ~(tcflag_t)(HUPCL | CRTSCTS | CSTOPB);
    if (tcsetattr(port->descriptor, TCSANOW, &mode) != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", port->path, strerror(errno));
    }
    return CABC_OK;
}

/* Returns whether a whole line came in time. */
static bool read_reply(struct port *port, double timeout_s)
{
    const double deadline_s = cabc_now_s() + timeout_s;
    size_t length = 0;
    for (char c = 0; c != '\n' || length == 0;) {
        const double left_s = deadline_s - cabc_now_s();
        if (left_s <= 0 ||
            poll(&(struct pollfd){port->descriptor, POLLIN, 0}, 1, (int)(1e3 * left_s) + 1) <= 0 ||
            read(port->descriptor, &c, 1) != 1) {
            return false;
        }
        if (c != '\r' && c != '\n' && length + 1 < sizeof port->reply) {
            port->reply[length++] = c;
        }
    }
    port->reply[length] = '\0';
    return true;
}

static bool write_line(const struct port *port, const char *line)
{
    return write(port->descriptor, line, strlen(line)) == (ssize_t)strlen(line);
}

/* The first newline ends whatever the tag had heard before. Answers to earlier attempts are read
 * and dropped. */
static enum cabc_status greet(struct port *port, struct cabc_error *error)
{
    for (int attempt = 0; attempt < GREETINGS; attempt++) {
        bool answered = false;
        tcflush(port->descriptor, TCIFLUSH);
        write_line(port, "\nget\n");
        while ((!answered || attempt > 0) && read_reply(port, GREETING_S)) {
            answered = answered || strncmp(port->reply, "ok id=", 6) == 0;
        }
        if (answered) {
            return CABC_OK;
        }
    }
    return CABC_FAIL(error, CABC_FAILED, "no tag answers on %s; check the port, and `make flash`",
                     port->path);
}

static enum cabc_status ask(struct port *port, const char *line, struct cabc_error *error)
{
    port->reply[0] = '\0';
    if (!write_line(port, line) || !read_reply(port, REPLY_S)) {
        return CABC_FAIL(error, CABC_FAILED, "the tag on %s stopped answering; check its cable",
                         port->path);
    }
    if (strncmp(port->reply, "ok", 2) != 0) {
        return CABC_FAIL(error, CABC_FAILED, "the tag on %s answered \"%s\"", port->path,
                         port->reply);
    }
    return CABC_OK;
}

/* Finds out what the firmware knows, and writes the `set` line to suit. */
static enum cabc_status prepare_line(struct port *port, const struct cabc_config *config,
                                     struct cabc_set_line *line, struct cabc_error *error)
{
    if (ask(port, "queued\n", error) != CABC_OK) {
        port->old_firmware = strcmp(port->reply, "error unknown command") == 0;
        if (!port->old_firmware) {
            return CABC_FAILED;
        }
    }
    if (port->old_firmware && config->tag.interval_s > 0) {
        return CABC_FAIL(error, CABC_FAILED,
                         "the firmware on %s is too old for tag.interval_s; `make flash` updates "
                         "it and keeps its settings",
                         port->path);
    }
    return cabc_tag_set_line(config, !port->old_firmware, line, error);
}

/* The next opening of the port may reset the tag and empty its queue, so this stays until the
 * message has been sent. */
static enum cabc_status send_message(struct port *port, const char *text, bool has_interval,
                                     struct cabc_error *error)
{
    char line[sizeof "send \n" + CABC_TAG_MAX_PAYLOAD];
    snprintf(line, sizeof line, "send %s\n", text);
    if (ask(port, line, error) != CABC_OK) {
        return CABC_FAILED;
    }
    if (port->old_firmware) {
        cabc_sleep_until(cabc_now_s() + OLD_FIRMWARE_PAUSE_S);
        return CABC_OK;
    }
    const double deadline_s = cabc_now_s() + (has_interval ? 2 : 1) * SENDING_S;
    do {
        cabc_sleep_until(cabc_now_s() + POLL_S);
        if (ask(port, "queued\n", error) != CABC_OK) {
            return CABC_FAILED;
        }
        if (strcmp(port->reply, "ok queued=0") == 0) {
            return CABC_OK;
        }
    } while (cabc_now_s() < deadline_s);
    cabc_note("the message is still queued, for want of %s; a reset before it is sent, as by "
              "opening the port again, would drop it",
              has_interval ? "packets or of its turn" : "packets");
    return CABC_OK;
}

/* Prints them as a configuration file has them. */
static enum cabc_status print_settings(struct port *port, struct cabc_tag_settings *settings,
                                       struct cabc_error *error)
{
    if (cabc_tag_parse_settings(port->reply + 2, settings) != NULL) {
        return CABC_FAIL(
            error, CABC_FAILED,
            "the tag on %s has settings that this cabc does not know; use the cabc of its firmware",
            port->path);
    }
    const int32_t *number = settings->number;
    printf("tag = {\n    id = %" PRId32 ";\n    mode = \"%s\";\n    message = ",
           number[CABC_TAG_ID], cabc_config_find_key("tag.mode")->choices[number[CABC_TAG_MODE]]);
    cabc_print_quoted(stdout, (const char *)settings->message.data, settings->message.length);
    printf(";\n    prbs_length = %" PRId32 ";\n    spreading = %" PRId32 ";\n    repeats = %" PRId32
           ";\n",
           number[CABC_TAG_PRBS_LENGTH], number[CABC_TAG_SPREADING], number[CABC_TAG_REPEATS]);
    if (number[CABC_TAG_INTERVAL_MS] > 0) {
        printf("    interval_s = %.8g;\n", number[CABC_TAG_INTERVAL_MS] / 1e3);
    }
    printf("    delay_trim_us = %g;\n    clock_trim_ppm = %" PRId32
           ";\n    # its chips last %g us\n};\n",
           number[CABC_TAG_DELAY_TRIM_NS] / 1e3, number[CABC_TAG_CLOCK_TRIM_PPM],
           number[CABC_TAG_CHIP_NS] / 1e3);
    return CABC_OK;
}

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    struct port port = {.path = cabc_flag_value(invocation, "port")};
    const char *text = cabc_flag_value(invocation, "send");
    struct cabc_set_line line;
    struct cabc_tag_settings settings = {0};
    if (port.path == NULL) {
        return CABC_FAIL(error, CABC_INVALID,
                         "name the tag's serial port, as in --port /dev/ttyACM0");
    }
    if (text != NULL && (strlen(text) > CABC_TAG_MAX_PAYLOAD || strpbrk(text, "\r\n") != NULL)) {
        return CABC_FAIL(error, CABC_INVALID, "--send takes one line of at most %d bytes",
                         CABC_TAG_MAX_PAYLOAD);
    }
    if (cabc_tag_set_line(&invocation->config, true, &line, error) != CABC_OK) {
        return CABC_INVALID;
    }
    enum cabc_status status = open_port(&port, error);
    status = status != CABC_OK ? status : greet(&port, error);
    status = status != CABC_OK ? status : prepare_line(&port, &invocation->config, &line, error);
    status = status != CABC_OK ? status : ask(&port, line.text, error);
    status = status != CABC_OK ? status : print_settings(&port, &settings, error);
    if (status == CABC_OK && text != NULL) {
        status = send_message(&port, text, settings.number[CABC_TAG_INTERVAL_MS] > 0, error);
    }
    if (port.descriptor >= 0) {
        close(port.descriptor);
    }
    return status;
}

static const struct cabc_flag flags[] = {
    {"port", .argument = "TTY", .help = "the tag's serial port"},
    CABC_TAG_FLAGS,
    {"send", .argument = "TEXT",
     .help = "send one message from a tag in the uart mode, and wait until it has gone"},
    {0},
};

const struct cabc_command cabc_tag_command = {
    .name = "tag",
    .usage = "--port TTY [options]",
    .summary = "set a tag over its serial port, and read its settings back",
    .examples = "cabc tag --port /dev/ttyACM0 --id 7 --message 'hello'   # also selects that mode\n"
                "cabc tag --port /dev/ttyACM0 -c weak-tag\n"
                "cabc tag --port /dev/ttyACM0 --id 3 --mode adc --interval 2\n"
                "cabc tag --port /dev/ttyACM0 --delay-trim 0.65 --clock-trim -1800\n",
    .flags = flags,
    .run = run,
};

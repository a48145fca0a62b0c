#include "core/command.h"

#include <string.h>

static const char *const KEYS[CABC_TAG_NUMBERS] = {
    "id",      "mode",          "spreading",      "repeats",    "prbs_length",
    "chip_ns", "delay_trim_ns", "clock_trim_ppm", "interval_ms"};
static const char *const MODES[CABC_TAG_MODES] = {"message", "prbs", "uart", "adc", "square"};
static const char HEX[] = "0123456789abcdef";
static const char BAD_VALUE[] = "bad value";

static void put_text(void (*put)(void *user, char c), void *user, const char *text)
{
    while (*text != '\0') {
        put(user, *text++);
    }
}

static void put_number(void (*put)(void *user, char c), void *user, int32_t value)
{
    char digits[12];
    char *first = digits + sizeof digits - 1;
    uint32_t rest = value < 0 ? 0 - (uint32_t)value : (uint32_t)value;
    *first = '\0';
    do {
        *--first = (char)('0' + rest % 10);
        rest /= 10;
    } while (rest > 0);
    if (value < 0) {
        *--first = '-';
    }
    put_text(put, user, first);
}

void cabc_tag_put_settings(const struct cabc_tag_settings *settings,
                           void (*put)(void *user, char c), void *user)
{
    for (uint8_t which = 0; which < (uint8_t)CABC_TAG_NUMBERS; which++) {
        if (which == CABC_TAG_INTERVAL_MS && settings->number[which] == 0) {
            continue;
        }
        put(user, ' ');
        put_text(put, user, KEYS[which]);
        put(user, '=');
        if (which == CABC_TAG_MODE) {
            put_text(put, user, MODES[settings->number[which]]);
        } else {
            put_number(put, user, settings->number[which]);
        }
    }
    put_text(put, user, " message=");
    for (uint8_t i = 0; i < settings->message.length; i++) {
        put(user, HEX[settings->message.data[i] >> 4]);
        put(user, HEX[settings->message.data[i] & 15]);
    }
}

/* `count` if it is not there. */
static uint8_t index_in(const char *const *names, uint8_t count, const char *name)
{
    uint8_t index = 0;
    while (index < count && strcmp(names[index], name) != 0) {
        index++;
    }
    return index;
}

static bool parse_number(const char *text, int32_t *value)
{
    const bool negative = *text == '-';
    const char *digits = text + negative;
    const size_t count = strlen(digits);
    *value = 0;
    for (size_t i = 0; i < count; i++) {
        if (digits[i] < '0' || digits[i] > '9' || i >= 9) {
            return false;
        }
        *value = 10 * *value + (negative ? '0' - digits[i] : digits[i] - '0');
    }
    return count > 0;
}

static bool parse_hex(const char *text, struct cabc_tag_payload *payload)
{
    const size_t count = strlen(text);
    if (count % 2 != 0 || count > 2 * CABC_TAG_MAX_PAYLOAD || strspn(text, HEX) != count) {
        return false;
    }
    payload->length = (uint8_t)(count / 2);
    for (uint8_t i = 0; i < payload->length; i++, text += 2) {
        payload->data[i] =
            (uint8_t)((strchr(HEX, text[0]) - HEX) << 4 | (strchr(HEX, text[1]) - HEX));
    }
    return true;
}

static const char *parse_pair(const char *key, const char *value,
                              struct cabc_tag_settings *settings)
{
    if (strcmp(key, "message") == 0) {
        return parse_hex(value, &settings->message) ? NULL : BAD_VALUE;
    }
    const uint8_t which = index_in(KEYS, CABC_TAG_NUMBERS, key);
    if (which == CABC_TAG_NUMBERS) {
        return "unknown key";
    }
    int32_t *number = &settings->number[which];
    if (which == CABC_TAG_MODE) {
        *number = index_in(MODES, CABC_TAG_MODES, value);
    } else if (!parse_number(value, number)) {
        return BAD_VALUE;
    }
    return cabc_tag_number_ok((enum cabc_tag_number)which, *number) ? NULL : BAD_VALUE;
}

const char *cabc_tag_parse_settings(char *text, struct cabc_tag_settings *settings)
{
    const char *fault = NULL;
    char *rest = NULL;
    for (char *pair = strtok_r(text, " ", &rest); pair != NULL && fault == NULL;
         pair = strtok_r(NULL, " ", &rest)) {
        char *equals = strchr(pair, '=');
        if (equals == NULL) {
            return "expected key=value";
        }
        *equals = '\0';
        fault = parse_pair(pair, equals + 1, settings);
    }
    return fault;
}

/* Settings that are already in force cost neither a write to the EEPROM nor the queued messages. */
static const char *execute_set(char *pairs, const struct cabc_tag_device *device)
{
    const struct cabc_tag_settings *old = device->settings;
    struct cabc_tag_settings changed = *old;
    const char *fault = cabc_tag_parse_settings(pairs, &changed);
    if (fault == NULL && (memcmp(changed.number, old->number, sizeof old->number) != 0 ||
                          memcmp(&changed.message, &old->message, sizeof old->message) != 0)) {
        *device->settings = changed;
        device->apply(device->user);
    }
    return fault;
}

static const char *execute_send(const char *text, uint8_t length,
                                const struct cabc_tag_device *device)
{
    if (device->settings->number[CABC_TAG_MODE] != CABC_TAG_UART) {
        return "not in uart mode";
    }
    if (length > CABC_TAG_MAX_PAYLOAD) {
        return "too long";
    }
    struct cabc_tag_payload payload = {.length = length};
    memcpy(payload.data, text, length);
    return device->send(device->user, &payload) ? NULL : "busy";
}

static void reply(const struct cabc_tag_device *device, const char *fault, bool shows_settings)
{
    put_text(device->put, device->user, fault != NULL ? "error " : "ok");
    if (fault != NULL) {
        put_text(device->put, device->user, fault);
    } else if (shows_settings) {
        cabc_tag_put_settings(device->settings, device->put, device->user);
    }
}

static void execute(struct cabc_tag_line *line, const struct cabc_tag_device *device)
{
    line->text[line->length] = '\0';
    const bool is_text = strlen(line->text) == line->length;
    if (line->fault != NULL) {
        reply(device, line->fault, false);
    } else if (strncmp(line->text, "send ", 5) == 0) {
        reply(device, execute_send(line->text + 5, (uint8_t)(line->length - 5), device), false);
    } else if (is_text && strncmp(line->text, "set ", 4) == 0) {
        reply(device, execute_set(line->text + 4, device), true);
    } else if (is_text && strcmp(line->text, "get") == 0) {
        reply(device, NULL, true);
    } else if (is_text && strcmp(line->text, "queued") == 0) {
        put_text(device->put, device->user, "ok queued=");
        put_number(device->put, device->user, device->queued(device->user));
    } else {
        reply(device, "unknown command", false);
    }
    put_text(device->put, device->user, "\r\n");
}

void cabc_tag_take_byte(struct cabc_tag_line *line, uint8_t byte,
                        const struct cabc_tag_device *device)
{
    if (byte == '\n' || byte == '\r') {
        if (line->length > 0 || line->fault != NULL) {
            execute(line, device);
        }
        line->length = 0;
        line->fault = NULL;
    } else if (line->length < CABC_TAG_LINE_BYTES) {
        line->text[line->length++] = (char)byte;
    } else if (line->fault == NULL) {
        line->fault = "too long";
    }
}

void cabc_tag_take_loss(struct cabc_tag_line *line)
{
    line->fault = "bytes lost";
}

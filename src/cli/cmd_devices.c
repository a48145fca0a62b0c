/* cabc devices: lists the radios, and what each can be set to. */
#include "base/number.h"
#include "cli/radio_flags.h"
#include "radio/soapy.h"
#include "radio/usb.h"

#include <stdio.h>
#include <string.h>

/* Names come from the devices, so they are cleaned as an error's text is. */
static void print_line(const char *indented_label, const char *text)
{
    struct cabc_error line;
    cabc_error_set(&line, CABC_OK, "%-18s%s", indented_label, text);
    puts(line.message);
}

static void print_span(const char *label, SoapySDRRange *ranges, size_t count, const char *unit)
{
    char text[128] = "unknown";
    const SoapySDRRange span = cabc_soapy_take_span(ranges, count);
    if (count > 0) {
        snprintf(text, sizeof text, "%s%s to %s%s", cabc_format_si(span.minimum).text, unit,
                 cabc_format_si(span.maximum).text, unit);
    }
    print_line(label, text);
}

static void print_names(const char *label, char **names, size_t count)
{
    char text[256];
    cabc_soapy_take_names(names, count, NULL, text, sizeof text);
    print_line(label, text);
}

static void print_direction(const SoapySDRDevice *device, int direction, const char *label)
{
    char text[160];
    const size_t channels = SoapySDRDevice_getNumChannels(device, direction);
    snprintf(text, sizeof text, "%zu channel%s", channels, channels == 1 ? "" : "s");
    print_line(label, text);
    if (channels == 0) {
        return;
    }
    size_t count = 0;
    SoapySDRRange *ranges = SoapySDRDevice_getFrequencyRange(device, direction, 0, &count);
    print_span("    frequency", ranges, count, "Hz");
    ranges = SoapySDRDevice_getSampleRateRange(device, direction, 0, &count);
    print_span("    rate", ranges, count, "S/s");
    char **names = SoapySDRDevice_listAntennas(device, direction, 0, &count);
    print_names("    antennas", names, count);
    names = SoapySDRDevice_listGains(device, direction, 0, &count);
    for (size_t i = 0; i < count; i++) {
        const SoapySDRRange range = cabc_soapy_gain_range(device, direction, 0, names[i]);
        const int used = snprintf(text, sizeof text, "%.40s %g to %g dB", names[i], range.minimum,
                                  range.maximum);
        if (range.step > 0) {
            snprintf(text + used, sizeof text - (size_t)used, " in steps of %g", range.step);
        }
        print_line(i == 0 ? "    gains" : "", text);
    }
    SoapySDRStrings_clear(&names, count);
}

static void print_device(const SoapySDRKwargs *found)
{
    char arguments[400] = "";
    for (size_t i = 0; i < found->size; i++) {
        const size_t used = strlen(arguments);
        if (strcmp(found->keys[i], "label") != 0 && strpbrk(found->vals[i], " ,") == NULL &&
            found->vals[i][0] != '\0') {
            snprintf(arguments + used, sizeof arguments - used, "%s%s=%s", used > 0 ? "," : "",
                     found->keys[i], found->vals[i]);
        }
    }
    print_line("--device", arguments);
    SoapySDRDevice *device = SoapySDRDevice_make(found);
    if (device == NULL) {
        print_line("  cannot open", SoapySDRDevice_lastError());
        const struct cabc_driver *driver = cabc_driver_named(SoapySDRKwargs_get(found, "driver"));
        print_line("", cabc_usb_advise(driver, "").text);
        return;
    }
    char *hardware = SoapySDRDevice_getHardwareKey(device);
    print_line("  hardware", hardware != NULL ? hardware : "unknown");
    SoapySDR_free(hardware);
    size_t count = 0;
    char **clocks = SoapySDRDevice_listClockSources(device, &count);
    print_names("  clocks", clocks, count);
    print_direction(device, SOAPY_SDR_RX, "  receive");
    print_direction(device, SOAPY_SDR_TX, "  transmit");
    SoapySDRDevice_unmake(device);
}

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    if (cabc_apply_device_flag(invocation, error) != CABC_OK) {
        return CABC_INVALID;
    }
    const struct cabc_config *config = &invocation->config;
    const char *arguments = cabc_config_given(config, "radio.device") ? config->radio.device : "";
    cabc_soapy_log_to(cabc_note_driver);
    size_t count = 0;
    SoapySDRKwargs *found = cabc_soapy_find(arguments, &count);
    for (size_t i = 0; i < count; i++) {
        fputs(i > 0 ? "\n" : "", stdout);
        print_device(&found[i]);
    }
    SoapySDRKwargsList_clear(found, count);
    return count > 0 ? CABC_OK : cabc_soapy_no_match(arguments, error);
}

static const struct cabc_flag flags[] = {
    {"device", .argument = "ARGS", .help = "list only the radios that match"},
    {0},
};

const struct cabc_command cabc_devices_command = {
    .name = "devices",
    .usage = "[--device ARGS]",
    .summary = "list the radios and their ranges",
    .examples = "cabc devices\ncabc devices --device driver=uhd,addr=192.168.10.2\n",
    .flags = flags,
    .run = run,
};

/* Why a radio cannot be opened, from a made-up copy of Linux's files on USB. */
#include "support/program.h"

#include "radio/usb.h"

#include <unistd.h>

#define DEVICE "sys/bus/usb/devices/1-2"

static void assert_advice(const char *driver, const char *phrase)
{
    assert_contains(cabc_usb_advise(cabc_driver_named(driver), scratch_path("")).text, phrase);
}

static void plug_in(const char *vendor, const char *product)
{
    run_ok("rm -rf sys dev; umask 22; chmod 755 .; mkdir -p " DEVICE "{,:1.0} dev/bus/usb/001 && "
           "touch dev/bus/usb/001/007 && cd " DEVICE " && echo %s >idVendor && echo %s >idProduct "
           "&& echo 1 >busnum && echo 7 >devnum",
           vendor, product);
}

static void without_the_files_every_cause_is_listed(void **state)
{
    (void)state;
    assert_advice("hackrf", "if it is absent, check its cable");
    assert_advice("hackrf", "if busy, close the program");
    assert_advice("hackrf", "join the group plugdev");
}

static void an_absent_radio_is_told_from_one_that_is_there(void **state)
{
    (void)state;
    plug_in("1d50", "6089");
    assert_advice("rtlsdr", "no RTL-SDR is plugged in");
    assert_advice("bladerf", "no bladeRF is plugged in");
    assert_advice("hackrf", "the HackRF is plugged in and free");
    run_ok("rm dev/bus/usb/001/007");
    assert_advice("hackrf", "/dev/bus/usb/001/007 is missing");
}

static void a_busy_radio_names_what_holds_it(void **state)
{
    (void)state;
    plug_in("0bda", "2838");
    run_ok("ln -s ../../../bus/usb/drivers/usbfs " DEVICE ":1.0/driver");
    assert_advice("rtlsdr", "is busy; close the program that uses it");
    assert_advice("rtlsdr", "fuser -v /dev/bus/usb/001/007");
    run_ok("ln -sfn ../../../bus/usb/drivers/dvb_usb_rtl28xxu " DEVICE ":1.0/driver");
    assert_advice("rtlsdr", "modprobe -r dvb_usb_rtl28xxu");
}

/* Nothing is forbidden to root, so root asks as nobody. */
static void a_forbidden_radio_names_its_file_and_the_group(void **state)
{
    (void)state;
    plug_in("2500", "0020");
    run_ok("chmod 444 dev/bus/usb/001/007");
    const uid_t user = geteuid();
    require(user != 0 || seteuid(65534) == 0);
    const struct cabc_usb_advice advice =
        cabc_usb_advise(cabc_driver_named("b200"), scratch_path(""));
    require(seteuid(user) == 0);
    assert_contains(advice.text,
                    "/dev/bus/usb/001/007 is forbidden to you; join the group plugdev");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_the_files_every_cause_is_listed),
        cmocka_unit_test(an_absent_radio_is_told_from_one_that_is_there),
        cmocka_unit_test(a_busy_radio_names_what_holds_it),
        cmocka_unit_test(a_forbidden_radio_names_its_file_and_the_group),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "radio/usb.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CHECK_CABLE "check its cable, which must carry data"
#define CLOSE_OTHERS "close the program that uses it"
#define GET_PERMISSION "join the group plugdev, log in again and replug it"

/* A number from one of a device's files in sysfs, or -1. */
static long attribute(const char *device, const char *name, int base)
{
    char text[PATH_MAX];
    snprintf(text, sizeof text, "%s/%s", device, name);
    FILE *file = fopen(text, "re");
    if (file == NULL) {
        return -1;
    }
    const long value = fgets(text, sizeof text, file) != NULL ? strtol(text, NULL, base) : -1;
    fclose(file);
    return value;
}

static bool belongs_to(const struct cabc_driver *driver, const char *device)
{
    const long vendor = attribute(device, "idVendor", 16);
    const long product = attribute(device, "idProduct", 16);
    for (const struct cabc_usb_id *id = driver->usb_ids; id->vendor != 0; id++) {
        if (id->vendor == vendor && id->product == product) {
            return true;
        }
    }
    return false;
}

/* Returns false if nothing is wrong with this device. A program that holds a device appears as the
 * kernel driver "usbfs" of its first interface. */
static bool find_fault(const char *product, const char *root, const char *device,
                       struct cabc_usb_advice *advice)
{
    char node[64];
    char path[PATH_MAX];
    char holder[PATH_MAX] = "";
    snprintf(node, sizeof node, "/dev/bus/usb/%03ld/%03ld", attribute(device, "busnum", 10),
             attribute(device, "devnum", 10));
    snprintf(path, sizeof path, "%s%s", root, node);
    if (faccessat(AT_FDCWD, path, R_OK | W_OK, AT_EACCESS) != 0) {
        snprintf(advice->text, sizeof advice->text, "the %s is plugged in, but %s %s", product,
                 node,
                 errno == ENOENT ? "is missing; pass it into this container"
                                 : "is forbidden to you; " GET_PERMISSION);
        return true;
    }
    snprintf(path, sizeof path, "%s:1.0/driver", device);
    if (readlink(path, holder, sizeof holder - 1) < 0) {
        return false;
    }
    const char *name = basename(holder);
    if (strcmp(name, "usbfs") == 0) {
        snprintf(advice->text, sizeof advice->text,
                 "the %s is busy; " CLOSE_OTHERS ", which `fuser -v %s` names", product, node);
    } else {
        snprintf(advice->text, sizeof advice->text,
                 "the %s is busy with a kernel driver; run `sudo modprobe -r %.60s`", product,
                 name);
    }
    return true;
}

struct cabc_usb_advice cabc_usb_advise(const struct cabc_driver *driver, const char *root)
{
    struct cabc_usb_advice advice = {"if it is absent, " CHECK_CABLE "; if busy, " CLOSE_OTHERS
                                     "; if permission is lacking, " GET_PERMISSION};
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "%s/sys/bus/usb/devices/*", root);
    glob_t devices;
    if (driver->product == NULL || glob(pattern, 0, NULL, &devices) != 0) {
        return advice;
    }
    snprintf(advice.text, sizeof advice.text, "no %s is plugged in; " CHECK_CABLE, driver->product);
    for (size_t i = 0; i < devices.gl_pathc; i++) {
        if (!belongs_to(driver, devices.gl_pathv[i])) {
            continue;
        }
        if (find_fault(driver->product, root, devices.gl_pathv[i], &advice)) {
            break;
        }
        snprintf(advice.text, sizeof advice.text,
                 "the %s is plugged in and free; check the arguments with `cabc devices`, or "
                 "replug it",
                 driver->product);
    }
    globfree(&devices);
    return advice;
}

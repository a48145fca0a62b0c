#include "iq/file/lazy_library.h"

#include <dlfcn.h>
#include <pthread.h>
#include <string.h>

static bool load(const struct cabc_lazy_library *library)
{
    void *handle = dlopen(library->soname, RTLD_LAZY | RTLD_LOCAL);
    for (size_t i = 0; handle != NULL && library->names[i] != NULL; i++) {
        void *function = dlsym(handle, library->names[i]);
        if (function == NULL) {
            return false;
        }
        memcpy((char *)library->pointers + i * sizeof function, &function, sizeof function);
    }
    return handle != NULL;
}

enum cabc_status cabc_lazy_load(struct cabc_lazy_library *library, const char *file_name,
                                struct cabc_error *error)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    const bool loaded = library->loaded = library->loaded || load(library);
    pthread_mutex_unlock(&lock);
    return loaded ? CABC_OK
                  : CABC_FAIL(error, CABC_FAILED, "%s: reading it needs %s, so install that: %s",
                              file_name, library->soname, dlerror());
}

/* Lays out and draws the console's panels. */
#ifndef CABC_CONSOLE_PANELS_H
#define CABC_CONSOLE_PANELS_H

#include "console/canvas.h"
#include "console/view.h"

struct cabc_scene {
    const struct cabc_view *view;
    struct cabc_stream_status status;
    const struct cabc_rates *rates;
    double dsp_load;
    const char *advice; /* may be empty */
    bool paused;
    bool tags_only; /* their table takes the place of the plots and the lists */
    bool braille;
};

void cabc_draw_scene(const struct cabc_scene *scene, int rows, int columns);

#endif

# Takes the layers from the table in the first file, and reports each include in the others that does
# not point down them.

NR == FNR {
    in_table = /^\| folders in/ || (in_table && /^\|/)
    if (in_table && split($0, cells, "|") > 2) {
        for (i = split(cells[2], names, "`") - 1; i > 0; i -= 2) {
            layer[names[i]] = FNR
        }
    }
    next
}

/^#include "/ {
    split(FILENAME, own, "/")
    split($0, other, "[\"/]")
    if (other[2] != own[2] && other[2] != "core" && !(0 < layer[other[2]] && layer[other[2]] < layer[own[2]])) {
        printf "%s:%d: %s may not include from %s\n", FILENAME, FNR, own[2], other[2]
        failed = 1
    }
}

END { exit failed }

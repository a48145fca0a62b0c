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

function folder_of(path) {
    sub(/^src\//, "", path)
    sub(/\/[^\/]*$/, "", path)
    return path
}

/^#include "/ {
    split($0, quoted, "\"")
    own = folder_of(FILENAME)
    other = folder_of(quoted[2])
    if (other != own && other != "core" && !(0 < layer[other] && layer[other] < layer[own])) {
        printf "%s:%d: %s may not include from %s\n", FILENAME, FNR, own, other
        failed = 1
    }
}

END { exit failed }

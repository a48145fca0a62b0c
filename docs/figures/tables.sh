# What the scripts beside this file use to read the CSV tables of the current folder.
export LC_ALL=C

# rows TABLE COLUMNS NAME=VALUE...: those columns, of the rows that match.
rows() {
    table=$1 columns=$2
    shift 2
    awk -F, -v columns="$columns" -v filters="$*" '
        NR == 1 { for (i = 1; i <= NF; i++) place[$i] = i; next }
        {
            for (i = split(filters, filter, "[ =]"); i > 0; i -= 2)
                if ($place[filter[i - 1]] != filter[i]) next
            count = split(columns, column, " ")
            for (i = 1; i <= count; i++) printf "%s%s", $place[column[i]], i < count ? " " : "\n"
        }' "$table.csv"
}

# Turns the programs' --help texts, that of `cabc` itself first, into the manual page.

function roff(text) {
    gsub(/\\/, "\\e", text)
    gsub(/-/, "\\-", text)
    gsub(/'/, "\\(aq", text)
    gsub(/`/, "\\(ga", text)
    sub(/^ +/, "", text)
    return "\\&" text
}

function end_part() {
    if (part == "Examples:") print ".EE"
    part = ""
}

# Two or more spaces part an option or a command from its help.
function entry(line) {
    sub(/^ +/, "", line)
    if (!match(line, /  +/)) {
        print ".TP\n.B " roff(line)
        return
    }
    print ".TP\n.B " roff(substr(line, 1, RSTART - 1)) "\n" roff(substr(line, RSTART))
}

NR == 1 {
    print ".TH CABC 1 \"\" \"cabc " version "\"\n.nh\n.ad l"
    print ".SH NAME\ncabc, cabc\\-tagsim \\- receiver for cooperative ambient backscatter"
    print ".SH SYNOPSIS\n.B " roff(substr($0, 8)) "\n.SH DESCRIPTION"
    next
}
/^Usage: / {
    end_part()
    print ".SH " roff(toupper($2 == "cabc" ? $2 " " $3 : $2)) "\n.B " roff(substr($0, 8)) "\n.PP"
    next
}
/^(Commands|Options):$/ { part = $0; next }
/^Examples:$/ { part = $0; print ".SS Examples\n.EX"; next }
/^ *$/ { end_part(); print ".PP"; next }
part == "Commands:" || (part == "Options:" && /^(  -., |      )--/) { entry($0); next }
{ print roff($0) }

END {
    end_part()
    print ".SH EXIT STATUS\n0 on success, 2 for a wrong argument or setting, 1 for any other failure."
    print ".SH FILES\nUnder the prefix of the installation:"
    print ".TP\n.I share/cabc/conf\ncommented configurations"
    print ".TP\n.I share/cabc/firmware\nthe tag's firmware"
    print ".TP\n.I share/doc/cabc\nthe full manual"
}

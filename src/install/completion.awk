# Turns the programs' --help texts into bash completion. Where it offers nothing, bash offers files.

/^Usage: / {
    name = $2 == "cabc" ? $3 : $2
    if (NR > 1) names[++count] = name
    if (NR > 1 && $2 == "cabc") commands = commands " " name
}
/^(  -., |      )--/ {
    match($0, /--[a-z0-9-]+/)
    flags[name] = flags[name] " " substr($0, RSTART, RLENGTH)
}

END {
    print "# Completion for cabc and cabc-tagsim, generated from their --help."
    print "_cabc() {"
    print "    local word=${COMP_WORDS[COMP_CWORD]} command=${COMP_WORDS[1]} words="
    print "    [[ ${COMP_WORDS[0]} == *cabc-tagsim ]] && command=cabc-tagsim"
    print "    if [[ $command != cabc-tagsim && $COMP_CWORD == 1 ]]; then"
    print "        words='--help --version" commands "'"
    print "    elif [[ $word == -* ]]; then"
    print "        case $command in"
    for (i = 1; i <= count; i++) {
        print "        " names[i] ") words='" substr(flags[names[i]], 2) "' ;;"
    }
    print "        esac"
    print "    fi"
    print "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$word\")"
    print "}"
    print "complete -o default -F _cabc cabc cabc-tagsim"
}

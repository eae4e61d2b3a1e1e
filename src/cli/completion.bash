# Bash completion for softmesh. It asks the program for its commands, options, keys and files.
# shellcheck shell=bash

# The first column of `softmesh list SUBJECT`.
_softmesh_names() {
    "$1" list "$2" --format json --table "$2" 2>/dev/null |
        sed -nE 's/^ *\{? *"(name|key)": "([[:alnum:]][[:alnum:]_.-]*)".*/\2/p'
}

# Lines of "NAME ALIAS ARGUMENT SETTING" for a command's options, with a dot for what is missing.
_softmesh_options() {
    "$1" list commands --table options --format csv 2>/dev/null |
        awk -F, -v command="$2" '$1 == command {
            for (i = 2; i <= 5; i++) printf "%s%s", ($i == "" ? "." : $i), (i < 5 ? "\t" : "\n")
        }' | tr -d "'\""
}

# The words that a setting takes, if it is a choice.
_softmesh_choices() {
    "$1" list settings --format csv 2>/dev/null |
        awk -F, -v key="$2" '$1 == key { gsub(/\|/, " ", $4); print $4 }'
}

_softmesh_offer() {
    local word
    for word in $1; do
        if [[ $word == "$2"* ]]; then
            COMPREPLY+=("$word")
        fi
    done
}

_softmesh_files() {
    compopt -o filenames 2>/dev/null
    mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -f -- "$1")
}

# Completes the value of an option, given the ARGUMENT and SETTING of its help.
_softmesh_value() {
    local program=$1 argument=$2 setting=$3 typed=$4
    if [[ $argument == KEY=* && $typed == *=* ]]; then
        _softmesh_offer "$(_softmesh_choices "$program" "${typed%%=*}")" "${typed#*=}"
    elif [[ $argument == KEY=* ]]; then
        compopt -o nospace 2>/dev/null
        _softmesh_offer "$(_softmesh_names "$program" settings | sed 's/$/=/')" "$typed"
    elif [[ $argument == *'|'* ]]; then
        _softmesh_offer "${argument//|/ }" "$typed"
    elif [[ $argument == FILE || $argument == DIR ]]; then
        _softmesh_files "$typed"
    elif [[ $argument == MODE* ]]; then
        _softmesh_offer "$(_softmesh_choices "$program" sim.mode)" "$typed"
    elif [[ $setting != . ]]; then
        _softmesh_offer "$(_softmesh_choices "$program" "$setting")" "$typed"
    fi
}

# Completes operand number $3, from 0, of command $2.
_softmesh_operand() {
    local program=$1 position=$3 typed=$4 operands operand
    read -ra operands < <("$program" help "$2" 2>/dev/null |
        sed -nE '1{s/^Usage: softmesh [^ ]+//; s/ (-|\[OPTION).*//; s/[][]//g; p;}')
    operand=${operands[position]-}
    if [[ -z $operand && ${operands[*]} == *... ]]; then
        operand=${operands[${#operands[@]} - 1]}
    fi
    case $operand in
    TOPOLOGY*) _softmesh_offer "$(_softmesh_names "$program" topologies)" "$typed" ;;&
    WORKLOAD*) _softmesh_offer "$(_softmesh_names "$program" workloads)" "$typed" ;;&
    *'|'*) _softmesh_offer "${operand//|/ }" "$typed" ;;
    ?*) _softmesh_files "$typed" ;;
    esac
}

_softmesh() {
    local program=${1/#\~/$HOME} line=${COMP_LINE:0:COMP_POINT} words
    COMPREPLY=()
    # COMP_WORDS is split at "=", which keys and values must not be.
    read -ra words <<<"$line"
    if [[ $line == *' ' ]]; then
        words+=('')
    fi
    local last=$((${#words[@]} - 1))
    local typed=${words[last]} command=${words[1]}
    if ((last == 1)) || [[ $command == help ]]; then
        _softmesh_offer "$(_softmesh_names "$program" commands) --help --version" "$typed"
        return
    fi

    local -A arguments=() settings=()
    local names='' name alias argument setting
    while IFS=$'\t' read -r name alias argument setting; do
        names+=" $name"
        arguments[$name]=$argument arguments[$alias]=$argument
        settings[$name]=$setting settings[$alias]=$setting
    done < <(_softmesh_options "$program" "$command")

    local option='' position=0 i
    for ((i = 2; i < last; i++)); do
        if [[ -n $option ]]; then
            option=''
        elif [[ ${words[i]} != -* ]]; then
            position=$((position + 1))
        elif [[ ${arguments[${words[i]}]-.} != . ]]; then
            option=${words[i]}
        fi
    done
    if [[ -z $option && $typed == --?*=* ]]; then
        option=${typed%%=*} typed=${typed#*=}
    fi
    if [[ -n $option ]]; then
        _softmesh_value "$program" "${arguments[$option]-.}" "${settings[$option]-.}" "$typed"
    elif [[ $typed == -* ]]; then
        _softmesh_offer "$names" "$typed"
    else
        _softmesh_operand "$program" "$command" "$position" "$typed"
    fi
}

complete -F _softmesh softmesh

#!/bin/sh
# Solves each model of this pack, and exits with 1 if an optimum is wrong and is not in known-failures.txt.
#
#   sh run.sh SOLVER RELEASE [PROGRAM]        as in: sh run.sh highs 1.15.1 build/bin/highs
#
# For a SOLVER other than highs, scip, cbc and glpk, `PROGRAM MODEL` must end its output with the optimum, or with
# the word "stopped". LIMIT sets the seconds for each model, and MODELS a pattern for their names.
solver=${1:?name the solver} release=${2:?name its release}
[ "$solver" = glpk ] && program=${3:-glpsol} || program=${3:-$solver}
command -v "$program" > /dev/null || { echo "$program: no such program" >&2; exit 2; }
pack=$(cd "$(dirname "$0")" && pwd) && work=$(mktemp -d) || exit 2
trap 'rm -r "$work"' EXIT
trap 'exit 130' INT TERM
limit=${LIMIT:-60} out=$work/out set=$work/options.set

# Takes the model and its options. Prints the optimum, "stopped", or anything else for a failure.
solve() {
    model=$1; shift; : > "$out"
    case $solver in
    highs) printf '%s\n' mip_rel_gap=0 mip_abs_gap=0 "time_limit=$limit" "$@" > "$set"
        "$program" --options_file "$set" --solution_file "$out" "$model" >&2
        awk 'NR == 2 { s = $0 } /^Objective/ { v = $2 } END { print s == "Optimal" ? v : s ~ /limit/ ? "stopped" : s }' "$out" ;;
    scip) printf '%s\n' "limits/time=$limit" "$@" | sed 's/=/ = /' > "$set"
        "$program" -s "$set" -f "$model" |
        awk -F '[][]' '/^SCIP Status/ { s = $2 } /^Primal Bound/ && !v { split($0, w, " "); v = w[4] }
            END { print s ~ /^optimal/ ? v : s ~ /limit/ ? "stopped" : s }' ;;
    cbc) "$program" "$model" -ratioGap 0 -allowableGap 0 -seconds "$limit" $(for o; do echo "-${o%=*} ${o#*=}"; done) \
            -solve -solution "$out" >&2
        awk 'NR == 1 { print $1 == "Optimal" ? $NF : $1 == "Stopped" ? "stopped" : $0 }' "$out" ;;
    glpk) "$program" --freemps "$model" --tmlim "$limit" $(for o; do echo "--$o"; done) --output "$out" |
        grep -q 'TIME LIMIT' && echo stopped ||
        awk '/^Status/ { s = $NF } /^Objective/ { print s == "OPTIMAL" ? $4 : s }' "$out" ;;
    *) "$program" "$model" | tail -n 1 ;;
    esac
}

right=0 wrong=0 known=0 stopped=0
while read -r _ name optimum; do
    case $name in ${MODELS:-*}) ;; *) continue ;; esac
    options=$(awk -v key="$solver $name" '$1 " " $2 == key { $1 = $2 = ""; print }' "$pack/options.txt")
    answer=$(solve "$pack/$name.mps" $options < /dev/null 2> /dev/null)
    if echo "$answer" | awk -v z="$optimum" '{ exit !(/^[-+]?[0-9.]+([eE][-+]?[0-9]+)?$/ && ($0 - z)^2 <= (1e-5 * (1 + sqrt(z^2)))^2) }'
    then verdict=right right=$((right + 1))
    elif [ "$answer" = stopped ]; then verdict=stopped stopped=$((stopped + 1))
    elif grep -qxF "$solver $release $name" "$pack/known-failures.txt"; then verdict=known known=$((known + 1))
    else verdict=WRONG wrong=$((wrong + 1))
    fi
    echo "$verdict $name: ${answer:-no answer}; the optimum is $optimum"
done < "$pack/mesbench.solu"
echo "$wrong wrong, $known known to be wrong, $stopped stopped, $right right"
[ "$wrong" = 0 ] && [ "$right" -gt "$stopped" ]

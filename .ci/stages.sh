# shellcheck shell=bash
# Runs timed stages, in lanes that run side by side. It is sourced by a script that has `set -e`.

logs=$(mktemp -d)
declare -A lanes

# Each lane is a process group, so that all of it can be stopped when another has failed.
stop_lanes() {
    for leader in "${lanes[@]}"; do kill -- "-$leader" 2>/dev/null || true; done
    rm -rf "$logs"
}
trap stop_lanes EXIT

# stage NAME COMMAND...
# Runs a command, and then prints all of its output at once, so that the output of two stages is never mixed.
stage() {
    local name=$1 log=$logs/$1.log status=0 wall user system verdict=passed TIMEFORMAT='%0R %0U %0S'
    # In a shell of its own, `time` does not count the lanes that end meanwhile.
    (time "${@:2}" >"$log" 2>&1 </dev/null) 2>"$log.time" || status=$? verdict=FAILED
    read -r wall user system < <(tail -n 1 "$log.time")
    printf '%-22s %s in %4d s, with %4d s of processor time\n' "$name" "$verdict" "$wall" $((user + system)) |
        tee -a "$logs/times" >>"$log"
    flock "$logs" cat "$log"
    return "$status"
}

# lane NAME COMMAND...
# Starts a command in the background.
lane() {
    set -m
    "${@:2}" &
    lanes[$1]=$!
    set +m
}

# finish NAME...
# Waits for these lanes. If one has failed, the whole run ends.
finish() {
    for name in "$@"; do
        wait "${lanes[$name]}" || { print_times && exit 1; }
        unset "lanes[$name]"
    done
}

print_times() {
    printf '\n%s\nIn all: %d min %d s\n' "$(cat "$logs/times")" $((SECONDS / 60)) $((SECONDS % 60))
}

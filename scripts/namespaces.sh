# Three network namespaces in a line, sender -- router -- receiver, for tests on real kernel queues. Source this file.
#
# All traffic stays inside them, and they are removed on exit. The queue under test is on the router's device `to_d`.
name=linkq$$
on() { ip netns exec "$name$1" "${@:2}"; }

remove_hosts() {
    jobs -p | xargs -r kill 2>/dev/null || true
    for host in s r d; do ip netns del "$name$host" 2>/dev/null || true; done
}
trap remove_hosts EXIT

build_hosts() {
    for host in s r d; do
        ip netns add "$name$host" || return
        on "$host" sh -c 'echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6' || true
    done
    on r ip link add bridge type bridge mcast_snooping 0 && on r ip link set bridge up || return
    for end in s:1:2 d:2:1; do
        IFS=: read -r host own other <<<"$end"
        # A full queue must not lose the address resolution: hence the fixed neighbour.
        on r ip link add "to_$host" master bridge up type veth peer name wire netns "$name$host" &&
            on "$host" ip address add "192.0.2.$own/24" dev wire &&
            on "$host" ip link set wire address "02:00:00:00:00:0$own" gso_max_segs 1 up &&
            on "$host" ip neighbour add "192.0.2.$other" lladdr "02:00:00:00:00:0$other" dev wire || return
    done
    on r tc qdisc add dev to_d root handle 1: tbf rate 1mbit burst 1600 limit 10000
}

# It needs root, and otherwise fails with a word on why.
need_hosts() {
    build_hosts && return
    echo "this needs root, and a kernel that allows network namespaces with a token-bucket queue" >&2
    exit 1
}

# A virtual machine can take milliseconds to wake an idle processor, which stalls the link. Keeps them all awake.
stay_awake_for() {
    for _ in $(seq "$(nproc)"); do
        timeout "$1" chrt --idle 0 sh -c 'while :; do :; done' >/dev/null 2>&1 &
    done
}

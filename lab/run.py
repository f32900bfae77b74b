#!/usr/bin/env python3
"""Real Linux TCP through real Linux queues, in a guest that runs on virtual time and has no network device.

lab/run.py < cases.jsonl > results.jsonl

See README.md for a case's fields. It needs Debian's qemu-system-x86, busybox-static, cpio, kmod and iproute2.
"""

import fcntl
import hashlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import Case

HERE = Path(__file__).resolve().parent
CACHE = HERE.parent / "target/lab"
MODULES = (
    "veth sch_netem sch_prio sch_tbf sch_htb sch_codel sch_fq_codel sch_cake sch_pie sch_red sch_drr sch_ingress "
    "sch_sfq sch_fq sch_hfsc ifb act_mirred act_police cls_matchall cls_u32 cls_fw tcp_bbr tcp_dctcp"
)
BUILD = f"""
apt-get download -qq $(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ {{ print $2 }}')
dpkg-deb -x linux-image*.deb kernel; cp kernel/boot/vmlinuz* vmlinuz
version=$(ls kernel/lib/modules); depmod -b kernel $version
mkdir -p root/bin root/proc root/sys root/run root/dev root/var root/mod; ln -sf /run root/var/run
cp /bin/busybox $(which ip tc) root/bin
for library in $(ldd $(which ip tc) | grep -o '/lib[^ ]*'); do install -D $library root$library; done
modprobe -d kernel -S $version -a --show-depends {MODULES} >needed
for module in $(awk '/^insmod/ && !seen[$2]++ {{ print $2 }}' needed); do
    cp $module root/mod; echo "busybox insmod /mod/$(basename $module)" >>root/modules
done
(cd root; find . | cpio -o -H newc --quiet) >base.cpio; rm -r kernel root needed *.deb
"""
PACK = """
chmod +x init; cc -O2 -Wall -Wextra -Werror -static "$1" -o load -lm
(cat "$2"; ls init load | cpio -o -H newc --quiet) >initrd
"""
# Linux seeds its random generator from RDRAND. An unseeded one is so slow that CAKE, which draws a number in every
# round, takes the whole processor.
QEMU = """qemu-system-x86_64 -accel tcg -cpu qemu64,+rdrand -icount shift=0,sleep=off -m 768 -nodefaults -nic none
-display none -serial stdio -no-reboot"""
KERNEL_OPTIONS = (
    "console=ttyS0 quiet loglevel=1 panic=-1 mitigations=off init_on_alloc=0 tsc=reliable cryptomgr.notests "
    "random.trust_cpu=on"
)
BOOT = """#!/bin/busybox sh
busybox mount -t proc proc /proc; busybox mount -t sysfs sys /sys; . /modules
on() { space=$1; shift; busybox nsenter -n/run/netns/$space "$@"; }
set_in() { on $1 busybox sysctl -qw "$2"; }
# `end SPACE DEVICE NET OWN OTHER` gives a device the address NET.OWN, and the neighbour NET.OTHER.
end() {
    /bin/ip -n $1 link set $2 address 02:00:00:00:00:0$4; /bin/ip -n $1 address add $3.$4/24 dev $2
    /bin/ip -n $1 link set $2 up; /bin/ip -n $1 neighbour add $3.$5 lladdr 02:00:00:00:00:0$5 dev $2
}
# `cable SPACE DEVICE SPACE DEVICE NET` joins two namespaces.
cable() { /bin/ip -n $1 link add $2 type veth peer name $4 netns $3; end $1 $2 $5 1 2; end $3 $4 $5 2 1; }
# `wire LAST_ROUTER` makes the whole path, where the last router is r or q.
wire() {
    spaces="s r d $([ $1 = r ] || echo $1)"
    for space in $spaces; do
        /bin/ip netns add $space
        set_in $space net.ipv6.conf.default.disable_ipv6=1; set_in $space net.ipv4.ip_forward=1
    done
    cable r in s wire 192.0.2; cable $1 out d wire 198.51.100
    if [ $1 != r ]; then
        cable r out $1 in 203.0.113
        /bin/ip -n r route add default via 203.0.113.2; /bin/ip -n $1 route add default via 203.0.113.1
    fi
    for host in 3 4 5; do
        /bin/ip -n d address add 198.51.100.$host/24 dev wire
        /bin/ip -n $1 neighbour add 198.51.100.$host lladdr 02:00:00:00:00:02 dev out
    done
    /bin/ip -n s route add default via 192.0.2.1; /bin/ip -n d route add default via 198.51.100.1
    for space in s d; do
        set_in $space 'net.ipv4.tcp_rmem=4096 131072 33554432'
        set_in $space 'net.ipv4.tcp_wmem=4096 16384 16777216'
        set_in $space net.ipv4.tcp_no_metrics_save=1
    done
}
"""
COMMANDS_OF_SPACE = {"s": "tc0", "r": "tc", "q": "tc2"}


def built_guest() -> Path:
    """The folder with the guest's kernel and files. It is built once for each recipe, and appears only when whole."""
    guest = CACHE / hashlib.sha256(BUILD.encode()).hexdigest()[:16]
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not guest.exists():
            with tempfile.TemporaryDirectory(dir=CACHE) as folder:
                unfinished = Path(folder, "guest")
                unfinished.mkdir()
                subprocess.run(["sh", "-ec", BUILD], cwd=unfinished, check=True, stdout=sys.stderr)
                unfinished.rename(guest)
    return guest


def end_settings(case: Case) -> Iterator[str]:
    for space in "sd":
        if not case.get("offload"):
            yield f"/bin/ip -n {space} link set wire gso_max_segs 1"
        if case.get("stock"):
            yield f"set_in {space} 'net.ipv4.tcp_rmem=4096 131072 6291456'"
            yield f"set_in {space} 'net.ipv4.tcp_wmem=4096 16384 4194304'"
        if case.get("ecn"):
            yield f"set_in {space} net.ipv4.tcp_ecn=1"


def round_trips(groups: list[Case]) -> Iterator[str]:
    """The commands that add each group's round trip to its acknowledgments, at its receiver."""
    receivers = ["s" if group.get("reverse") else "d" for group in groups]
    for space in sorted(set(receivers)):
        yield f"/bin/tc -n {space} qdisc add dev wire root handle 1: prio bands 16 priomap" + " 0" * 16
    for k, (group, space) in enumerate(zip(groups, receivers, strict=True)):
        band, tc = f"1:{k + 2:x}", f"/bin/tc -n {space}"
        yield f"{tc} qdisc add dev wire parent {band} netem delay {group['rtt'] * 1e6:.0f}us limit 100000"
        yield f"{tc} filter add dev wire parent 1: protocol ip u32 match ip sport {5000 + k} 0xffff flowid {band}"


def in_space(space: str, line: str) -> str:
    """A line of `tc` or `ip` as it is run in a namespace. A line that names neither program is for `tc`."""
    program = "ip" if line.startswith("ip ") else "tc"
    return f"/bin/{program} -n {space} {line.removeprefix(program + ' ')}"


def way(source: Case) -> str:
    return f"{int(source.get('reverse', False))}:{source.get('host', 0)}"


def flows(case: Case) -> Iterator[str]:
    """The flows, as the arguments of load.c."""
    for k, group in enumerate(case.get("tcp", [])):
        yield from [f"{way(group)}:tcp:{5000 + k}:{group['algorithm']}"] * group.get("flows", 0)
        if "senders" in group:
            rounds = f"{group['bytes']}:{1 / group['period']}:{group['algorithm']}:{group['senders']}"
            yield f"{way(group)}:incast:{5000 + k}:{rounds}"
        if "per_second" in group:
            yield f"{way(group)}:web:{5000 + k}:{group['bytes']}:{group['per_second']}:{group['algorithm']}"
    for k, udp in enumerate(case.get("udp", [])):
        yield f"{way(udp)}:{udp['kind']}:{6000 + k}:{udp['bytes']}:{udp['per_second']}:{udp.get('tos', 0)}"


def script(case: Case) -> str:
    """The guest's commands for one case."""
    load = f"/load {case['seconds']} {case['warm_up']} {case.get('seed', 1)} {' '.join(flows(case))}"
    lines = [
        "wire q" if "tc2" in case else "wire r",
        *end_settings(case),
        *round_trips(case.get("tcp", [])),
        *(in_space(space, line) for space, field in COMMANDS_OF_SPACE.items() for line in case.get(field, [])),
        "busybox cat >/changes <<END",
        *(f"{time} {line}" for time, line in case.get("changes", [])),
        "END",
        f"{load} </changes | /bin/tc -n r -force -batch -",
        *(in_space(space, line) for space, line in case.get("show", [])),
        "for space in $spaces; do /bin/ip netns del $space; done",
        "echo DONE",
    ]
    return "\n".join(lines) + "\n"


def take_off_fixed_delays(case: Case, got: list[Case]) -> None:
    """Leaves only the time in queues, for each stream that has a `fixed_delay`. The streams come last in `got`."""
    for stream, measured in zip(reversed(case.get("udp", [])), reversed(got), strict=False):
        if "fixed_delay" in stream:
            measured |= {key: round(measured[key] - stream["fixed_delay"], 6) for key in ["mean", "p50", "p99"]}


def output_fields(case: Case, printed: list[str]) -> Case:
    """What a case's commands printed, as fields of its result."""
    if case.get("verbatim"):
        return {"printed": "".join(printed)}
    messages = [line.strip() for line in printed if line.strip()]
    return {"messages": messages} if messages else {}


def main() -> None:
    cases = [json.loads(line) for line in sys.stdin if line.strip()]
    built = built_guest()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "init").write_text(BOOT + "".join(map(script, cases)) + "busybox reboot -f\n")
        subprocess.run(["sh", "-ec", PACK, "pack", HERE / "load.c", built / "base.cpio"], cwd=folder, check=True)
        files = ["-kernel", f"{built}/vmlinuz", "-initrd", f"{folder}/initrd", "-append", KERNEL_OPTIONS]
        guest = subprocess.Popen(
            [*QEMU.split(), *files], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, errors="replace"
        )
        assert guest.stdout is not None
        waiting = iter(cases)
        result: Case = {}
        printed: list[str] = []
        for line in guest.stdout:
            if line.startswith("FLOWS "):
                result["got"] = json.loads(line[6:])
            elif line.strip() == "DONE":
                case = next(waiting)
                take_off_fixed_delays(case, result.get("got", []))
                print(json.dumps(case | result | output_fields(case, printed)), flush=True)
                result, printed = {}, []
            else:
                printed.append(line)
        if next(waiting, None) is not None:
            sys.exit(f"the guest stopped early: {''.join(printed)}")


if __name__ == "__main__":
    main()

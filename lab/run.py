#!/usr/bin/env python3
"""Real Linux TCP through real Linux queues, in a guest that runs on virtual time and has no network device.

lab/run.py < cases.jsonl > results.jsonl

See README.md for a case's fields. It needs Debian's qemu-system-x86, busybox-static, cpio, kmod and iproute2.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from cases import Case

HERE = Path(__file__).resolve().parent
CACHE = HERE.parent / "target/lab"
MODULES = (
    "veth sch_netem sch_prio sch_tbf sch_htb sch_codel sch_fq_codel sch_cake sch_pie "
    "sch_red sch_drr sch_ingress act_police cls_matchall cls_u32 tcp_bbr tcp_dctcp"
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
rm -r kernel *.deb; (cd root; find . | cpio -o -H newc --quiet) >base.cpio
"""
PACK = f"""
chmod +x init; cc -O2 -Wall -Wextra -Werror -static {HERE}/load.c -o load -lm
(cat {CACHE}/base.cpio; ls init load | cpio -o -H newc --quiet) >initrd
"""
QEMU = """qemu-system-x86_64 -accel tcg -icount shift=0,sleep=off -m 768 -nodefaults -nic none -display none
-serial stdio -no-reboot"""
KERNEL_OPTIONS = (
    "console=ttyS0 quiet loglevel=1 panic=-1 mitigations=off init_on_alloc=0 tsc=reliable cryptomgr.notests"
)
BOOT = """#!/bin/busybox sh
busybox mount -t proc proc /proc; busybox mount -t sysfs sys /sys; . /modules
on() { space=$1; shift; busybox nsenter -n/run/netns/$space "$@"; }
set_in() { on $1 busybox sysctl -qw "$2"; }
wire() {
    for space in s r d; do /bin/ip netns add $space; set_in $space net.ipv6.conf.default.disable_ipv6=1; done
    for end in s:192.0.2:in d:198.51.100:out; do
        IFS=: read space net name <<END
$end
END
        /bin/ip -n r link add $name address 02:00:00:00:00:01 \
            type veth peer name wire address 02:00:00:00:00:02 netns $space
        /bin/ip -n r address add $net.1/24 dev $name; /bin/ip -n $space address add $net.2/24 dev wire
        /bin/ip -n r link set $name up; /bin/ip -n $space link set wire up
        /bin/ip -n r neighbour add $net.2 lladdr 02:00:00:00:00:02 dev $name
        /bin/ip -n $space neighbour add $net.1 lladdr 02:00:00:00:00:01 dev wire
        /bin/ip -n $space route add default via $net.1
        set_in $space 'net.ipv4.tcp_rmem=4096 131072 33554432'
        set_in $space 'net.ipv4.tcp_wmem=4096 16384 16777216'
        set_in $space net.ipv4.tcp_no_metrics_save=1
    done
    set_in r net.ipv4.ip_forward=1
    /bin/tc -n d qdisc add dev wire root handle 1: prio bands 16 priomap 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0
}
"""


def script(case: Case) -> str:
    """The guest's commands for one case. Each group of senders has its round trip added on the way back."""
    lines, flows = ["wire"], []
    if not case.get("offload"):
        lines.append("/bin/ip -n s link set wire gso_max_segs 1")
    if case.get("ecn"):
        lines.append("set_in s net.ipv4.tcp_ecn=1")
    for k, group in enumerate(case.get("tcp", [])):
        band, tc = f"1:{k + 2:x}", "/bin/tc -n d"
        lines += [
            f"{tc} qdisc add dev wire parent {band} netem delay {group['rtt'] * 1e6:.0f}us limit 100000",
            f"{tc} filter add dev wire parent 1: protocol ip u32 match ip sport {5000 + k} 0xffff flowid {band}",
        ]
        flows += [f"tcp:{5000 + k}:{group['algorithm']}"] * group.get("flows", 0)
        if "per_second" in group:
            flows.append(f"web:{5000 + k}:{group['bytes']}:{group['per_second']}:{group['algorithm']}")
    for k, udp in enumerate(case.get("udp", [])):
        flows.append(f"{udp['kind']}:{6000 + k}:{udp['bytes']}:{udp['per_second']}:{udp.get('tos', 0)}")
    lines += ["/bin/tc -n r " + re.sub(r"^tc ", "", line) for line in case["tc"]]
    lines += [
        f"/load {case['seconds']} {case['warm_up']} {case.get('seed', 1)} {' '.join(flows)}",
        "for space in s r d; do /bin/ip netns del $space; done",
        "echo DONE",
    ]
    return "\n".join(lines) + "\n"


def main() -> None:
    cases = [json.loads(line) for line in sys.stdin if line.strip()]
    if not (CACHE / "base.cpio").exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        subprocess.run(["sh", "-ec", BUILD], cwd=CACHE, check=True, stdout=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "init").write_text(BOOT + "".join(map(script, cases)) + "busybox reboot -f\n")
        subprocess.run(["sh", "-ec", PACK], cwd=folder, check=True)
        files = ["-kernel", f"{CACHE}/vmlinuz", "-initrd", f"{folder}/initrd", "-append", KERNEL_OPTIONS]
        guest = subprocess.Popen(
            [*QEMU.split(), *files], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, errors="replace"
        )
        assert guest.stdout is not None
        waiting = iter(cases)
        result: Case = {}
        for line in map(str.strip, guest.stdout):
            if line.startswith("FLOWS "):
                result["got"] = json.loads(line[6:])
            elif line == "DONE":
                print(json.dumps(next(waiting) | result), flush=True)
                result = {}
            elif line:
                result.setdefault("messages", []).append(line)
        if next(waiting, None) is not None:
            sys.exit(f"the guest stopped early: {result}")


if __name__ == "__main__":
    main()

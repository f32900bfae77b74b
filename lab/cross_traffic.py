#!/usr/bin/env python3
"""Prints the drop-tail case of examples/ns3/cross-traffic.cc, for run.py. It takes about five minutes there.

The lab cannot send frames, so the stream's packets are evenly spaced.
"""

import json

RATE, LIMIT_PACKETS, FLOWS, RTT = 50_000_000, 170, 4, 0.04
STREAM_BYTES, STREAM_PER_SECOND = 1242, 180


def main() -> None:
    queues = [
        line
        for device in ("out", "in")
        for line in (
            f"qdisc add dev {device} root handle 1: tbf rate {RATE} burst 3100 limit 1000000",
            f"qdisc add dev {device} parent 1:1 pfifo limit {LIMIT_PACKETS}",
        )
    ]
    flows = f"tcp=cubic,flows={FLOWS},rtt={RTT}s,offload=off"
    stream = f"rate={8 * STREAM_BYTES * STREAM_PER_SECOND}bit,bytes={STREAM_BYTES}"
    path = [
        "--rate",
        f"{RATE}bit",
        "--limit",
        f"{LIMIT_PACKETS}p",
        "--reverse",
        f"rate={RATE}bit,limit={LIMIT_PACKETS}p",
    ]
    group = {"algorithm": "cubic", "flows": FLOWS, "rtt": RTT}
    case = {
        "family": "duplex",
        "tc": queues,
        "words": [*path, "--source", flows, "--source", f"{flows},reverse=on", "--source", stream],
        "tcp": [group, {**group, "reverse": True}],
        "udp": [{"kind": "cbr", "bytes": STREAM_BYTES, "per_second": STREAM_PER_SECOND}],
        "seconds": 40,
        "warm_up": 8,
        "seed": 1,
    }
    print(json.dumps(case))


if __name__ == "__main__":
    main()

#!/bin/bash
# Three classes on the upload and a policer on the download, in the manner of wondershaper.
PORT=ppp0
UP=900
DOWN=8000

tc qdisc del dev $PORT root    2> /dev/null > /dev/null
tc qdisc del dev $PORT ingress 2> /dev/null > /dev/null
if [ "$1" = "off" ]; then
    exit
fi

tc qdisc add dev $PORT root handle 1: htb default 20
tc class add dev $PORT parent 1: classid 1:1 htb rate ${UP}kbit burst 6k
tc class add dev $PORT parent 1:1 classid 1:10 htb rate $[2*$UP/10]kbit ceil ${UP}kbit burst 6k prio 1
tc class add dev $PORT parent 1:1 classid 1:20 htb rate $((6*UP/10))kbit ceil ${UP}kbit \
    burst 6k prio 2
tc class add dev $PORT parent 1:1 classid 1:30 htb rate $[2*$UP/10]kbit ceil ${UP}kbit burst 6k prio 3
tc qdisc add dev $PORT parent 1:10 handle 10: sfq perturb 10
tc qdisc add dev $PORT parent 1:20 handle 20: sfq perturb 10
tc qdisc add dev $PORT parent 1:30 handle 30: sfq perturb 10

tc filter add dev $PORT parent 1:0 protocol ip prio 10 u32 match ip tos 0x10 0xff flowid 1:10
for port in $SLOW_PORTS; do
    tc filter add dev $PORT parent 1: protocol ip prio 14 u32 match ip dport $port 0xffff flowid 1:30
done

tc qdisc add dev $PORT handle ffff: ingress
tc filter add dev $PORT parent ffff: protocol ip prio 50 u32 match ip src 0.0.0.0/0 \
    police rate ${DOWN}kbit burst 10k drop flowid :1

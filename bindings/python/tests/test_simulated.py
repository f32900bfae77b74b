"""TCP, queue disciplines, video and codes."""

import math
import pickle

import linkq
import numpy as np
import pytest
from pytest import approx


def test_tcp_fills_a_deep_queue_and_fq_codel_empties_it():
    sources = ["tcp=cubic,flows=2,rtt=40ms", "rate=80kbit,bytes=200"]
    bloated, managed = (
        linkq.ask(rate="10Mbit", source=sources, **link) for link in [{"limit": "300ms"}, {"queue": "fq_codel"}]
    )
    assert bloated.utilization == approx(1, abs=0.01)
    assert managed.classes[1].mean_delay < 0.002 < 0.15 < bloated.classes[1].mean_delay
    assert pickle.loads(pickle.dumps(managed)).loss == managed.loss


def test_the_text_of_tc_is_a_link():
    answer = linkq.ask(tc="qdisc tbf 1: dev wan root refcnt 2 rate 5Mbit burst 3000b lat 400ms")
    assert answer.bits_per_second == 5e6
    assert answer.p99_delay == approx(0.4, rel=0.05)


def test_independent_losses_are_binomial():
    losses = pickle.loads(pickle.dumps(linkq.Losses(0.1, 1 / 0.9)))
    chances = [math.comb(6, k) * 0.1**k * 0.9 ** (6 - k) for k in range(7)]
    assert losses.in_block(6) == approx(chances)
    assert losses.repair("4+2")[0] == approx(sum(chances[3:]))
    assert losses.repair(losses.least_code(1e-4, 40))[1] <= 1e-4
    assert linkq.Losses.from_delays([1, math.nan, math.nan, 1]).mean_run == 2
    with pytest.raises(linkq.InvalidArgumentError):
        losses.in_block(0)


def test_a_links_blocks_and_its_code():
    link = {"rate": "10Mbit", "load": 0.7, "sizes": 1000, "limit": "6p"}
    answer = linkq.ask(**link, block=10)
    assert sum(k * chance for k, chance in enumerate(answer.losses_in_block)) == approx(10 * answer.loss)
    assert "gemodel" in answer.netem()
    protected = linkq.ask(**link, fec="20+4")
    assert protected.code == "20+4"
    assert protected.load == approx(0.84)


def test_a_daemons_probes_end_in_a_cure():
    prober, probes = linkq.Prober(20, timeout=2), linkq.Probes.for_path()
    for k in [k ^ 1 for k in range(1000)]:
        prober.add(0.05 * k, 0.02 if k < 100 else 0.08 + 0.04 * (k % 100) / 99)
    prober.replied(prober.sent(50), 50.1)
    assert prober.next_time > 50
    prober.settle(math.inf, probes)
    path = probes.path("5Mbit")
    assert (path.kind, path.loss, path.added_delay) == ("drop_tail", 0, approx(0.08, rel=0.05))
    assert "dev wan root handle 1: cake" in probes.cure("5Mbit").tc("wan")
    assert "dev ifb4wan root handle 1: cake" in probes.cure("5Mbit", "docsis", "download").tc("wan")


def test_a_path_from_handles_is_the_one_in_words_and_can_be_pickled():
    traffic = linkq.Traffic.household("30ms")
    question = linkq.Question(linkq.Link("20Mbit"), traffic, "100ms").with_hop(linkq.Link("5Mbit"), "100ms", "back")
    upload = pickle.loads(pickle.dumps(question.about_hop(0, "back"))).answer()
    assert (upload.bits_per_second, upload.hops[0].bits_per_second, upload.is_reverse) == (5e6, 20e6, 1)
    assert 0.05 < upload.reverse[0].mean_delay < 0.1
    assert pickle.loads(pickle.dumps(upload.reverse[0])).loss == upload.reverse[0].loss


def test_a_homes_shapers_come_with_commands_and_the_way_back():
    advice = linkq.ask(down="20Mbit", up="5Mbit")
    assert advice.meets_goals
    assert advice.before.p99_delay > 0.2 > advice.p99_delay
    assert f"upload='{advice.upload_bits_per_second / 1e3:.0f}'" in advice.uci("wan")
    assert "ip link del dev ifb4wan" in advice.tc_undo("wan")


def test_a_tree_has_a_row_for_each_leaf_and_its_fixes():
    tree = """tc qdisc add dev wan root handle 1: htb default 2
        tc class add dev wan parent 1: classid 1:1 htb rate 10mbit
        tc class add dev wan parent 1:1 classid 1:2 htb rate 8mbit ceil 10mbit
        tc class add dev wan parent 1:1 classid 1:a htb rate 2mbit ceil 5mbit"""
    answer = linkq.ask(tc=tree)
    assert [(leaf.id, leaf.busy.bits_per_second) for leaf in answer.leaves] == [("1:2", 8e6), ("1:a", 2e6)]
    assert answer.fixed.p99_delay < 0.1 < answer.p99_delay
    assert all(line.startswith("tc qdisc replace dev wan parent 1:") for line in answer.tc().splitlines())


def test_a_class_has_a_name_and_goals_of_its_own():
    phones = linkq.Flows.periodic(5, "80kbit", 200).with_name("phones").with_setting("p99_delay", 0.01)
    traffic = pickle.loads(pickle.dumps(linkq.Traffic.from_flows("download", phones)))
    answer = linkq.ask(traffic=traffic, rate="10Mbit", limit="200ms", compare=True)
    assert [one.name for one in answer.classes] == ["download", "phones"]
    assert answer.meets_goals and not answer.compared[0].meets_goals
    assert "unlike the present queue" in answer.reason


def test_a_wrong_type_is_named_in_the_words_of_python():
    law = linkq.Ph.exponential(1)
    for mistake, words in [
        (lambda: linkq.Queue(law, linkq.Map.from_ph(law)), "type Map was given where a Ph is needed"),
        (lambda: linkq.md1_solve(np.array([0.5, 0.6]), 1, 10), "an array was given where a number is needed"),
        (lambda: linkq.md1_solve([0.5], 1, 10), "type list was given where a number is needed"),
        (lambda: linkq.md1_solve(0.5, 1, "ten"), "type str was given where a whole number is needed"),
        (lambda: linkq.Flows(7), "type int was given where text is needed"),
    ]:
        with pytest.raises(TypeError, match=words):
            mistake()


def test_a_scheme_is_named_as_in_the_paper():
    probes = linkq.Probes()
    times = np.arange(5000.0)
    probes.add(times, np.where(times % 10 == 0, np.nan, 1 + times % 7 / 2))
    assert probes.estimate(1, scheme="II") == probes.estimate(1, scheme="loss_delay")

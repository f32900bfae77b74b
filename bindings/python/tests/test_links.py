"""Links, flows, files and paths."""

import datetime
import io
import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import linkq
import numpy as np
import pytest
from linkq import Flows, Link, Ph, Probes, Traffic
from pytest import approx

DATA = Path(__file__).parents[3] / "tests/data"
MD1 = linkq.md1_solve(0.9, 1, 6)
POISSON = Traffic(Ph.exponential(900), [1500])


def test_one_size_is_md1_under_every_kind_of_limit():
    link = Link("12Mbit")
    for limit in ["9000b", "6p", (9000, "bytes"), datetime.timedelta(milliseconds=6)]:
        assert link.outcome(POISSON, limit).loss == approx(MD1.loss, rel=1e-12)
    framed = link.with_rate(12e6).with_framing("ethernet").with_bucket("policer", "9000b")
    assert framed.outcome(Traffic.from_matrices([[-900]], [[[900]]], [1476])).loss == approx(MD1.loss)
    assert link.with_framing(100).sweep(Traffic(Ph.exponential(900), [1400]), [9000])["loss"] == approx([MD1.loss])
    assert link.load(Traffic(Ph.exponential(900), Ph.exponential(1e-3))) == approx(0.6)
    with pytest.raises(linkq.InvalidArgumentError, match="needs a unit"):
        link.outcome(POISSON, 9000)

    answer = pickle.loads(pickle.dumps(link.limit_for_loss(POISSON, 0.05)))
    assert (answer.limit_bytes, answer.limit_packets, answer.basis, answer.interval) == (9000, None, "exact", None)
    assert answer.loss_by_size == approx({1500: MD1.loss}) and answer.mean_delay == approx(MD1.mean_delay / 1000)
    assert answer.delay_tail(answer.delay_quantile([0.5, 0.9])) == approx([0.5, 0.1])
    assert answer.backlog_tail(answer.backlog_quantile(0.8)) == approx(0.2)
    assert "tbf" in answer.tc() and answer.tc_fifo("wan").endswith("wan root bfifo limit 9000")
    assert answer.ns3_queue_size() == "9000B" and "<td>9000</td>" in answer._repr_html_() and "9000" in repr(answer)
    assert link.burst_for_loss(POISSON, 0.05).burst_bytes == 9000
    assert link.rate_for_loss(POISSON, MD1.loss, "9000b").bits_per_second == approx(12e6, rel=1e-3)
    assert link.rules_of_thumb("100ms", 4) == (150_000, 75_000)


def test_flows():
    link, calls = Link(13.5e6), Flows("flows=150,rate=80kbit,bytes=200")
    assert link.limit_for_loss(calls, 1e-3).limit_bytes == 3000
    others = [
        Flows.periodic(9, "1Mbit", 1000).on_off("1s", 2),
        Flows.poisson(1e6, 500),
        Flows.frames(1, 3000, 30, 1000),
    ]
    mix = pickle.loads(pickle.dumps(Traffic.from_flows(*others)))
    assert len(link.outcome(mix, "10ms").loss_by_class) == 3
    assert 0 < link.admit(calls, 1e-3, "10ms", mix) < link.admit(calls, 1e-3, "10ms") == 168
    assert link.load(Traffic.from_flows(calls).sample_flows(1, random_state=1)) == approx(8 / 9, rel=1e-2)


def test_files_models_and_paths():
    path = DATA / "cases/duplex.pcap"
    for source in [path, str(path), path.read_bytes(), io.BytesIO(path.read_bytes())]:
        assert len(linkq.read(source, direction="both").trace.packets()[0]) == 900
    reading = linkq.read(path)
    sized = Link(1e7).limit_for_loss(reading.trace, 0.01)
    assert "one direction" in reading.notes[0] and sized.limit_bytes in sized.interval

    model = pickle.loads(pickle.dumps(Link(1e7).fit(reading.trace)))
    assert Link.of_model(model).load(model) == approx(sized.load) == model.fitted_queue().load
    assert model.distance("seen_in_bytes").worst_delay_error < 0.3
    old = Traffic.load((DATA / "link-v1.json").read_text())
    assert Link.of_model(old).outcome(old, "3p").loss == approx(1 / 15)
    assert Ph.load(Ph.erlang(2, 4).save()).mean() == 0.5

    assert list(linkq.read(b"gap_ms\n1\n2\n", "samples").samples) == [1e-3, 2e-3]
    law, warnings = linkq.read(b"packets\n0\n0\n1\n3\n", "lengths").lengths.me_from_lengths()
    assert (law.cdf(0), law.mean()) == approx((0.5, 1)) and isinstance(warnings, linkq.Warnings)
    (log,) = linkq.read(DATA / "cases/ping_ref.log", "probes").probes
    probes = Probes.for_path(98 * 8 / 1.2e6)
    probes.add(log.sent, log.delay)
    found = probes.path("1.2Mbit", 1500)
    assert (found.kind, found.buffer_packets.value, np.isnan(log.delay).sum()) == ("drop_tail", 30, 106)
    assert pickle.loads(pickle.dumps(probes)).path(1.2e6, 1500) == found and math.isfinite(found.loaded_p95)


def test_the_command_comes_with_the_package():
    command = [Path(sys.executable).parent / "linkq", "solve", "--load", "0.5", "--loss", "1e-6", "--json"]
    assert b'"buffer_packets": 19' in subprocess.run(command, check=True, capture_output=True).stdout


def test_questions_in_words_and_from_parts_agree_and_pickle():
    asked = linkq.ask("rate=12Mbit load=0.9", sizes=1500, loss=0.05)
    traffic = linkq.Traffic(linkq.Ph.exponential(900), [1500])
    typed = linkq.Question(linkq.Link(12e6), traffic, find="limit_bytes").with_goal("loss", 0.05).answer()
    assert (
        asked.limit_bytes == typed.limit_bytes == linkq.ask(traffic=traffic, rate=12e6, loss=0.05).limit_bytes == 9000
    )
    assert (
        pickle.loads(pickle.dumps(asked.in_packets)).limit_packets == json.loads(asked.to_json())["buffer_packets"] == 6
    )
    assert linkq.Question.of(asked).with_option("rtt", 0.01).answer().bandwidth_delay_bytes == 15000
    with pytest.raises(linkq.InvalidArgumentError, match="nearest is load"):
        linkq.ask(laod=0.5)


def test_a_queue_and_its_delays_tell_their_progress():
    queue = linkq.Queue(linkq.Ph.exponential(1), linkq.Ph.exponential(2))
    assert queue.with_progress().delay(20).ppf(0.99) == queue.delay(20).ppf(0.99)
    with pytest.raises(ZeroDivisionError):
        queue.with_progress(lambda done: 1 / 0).solve(1000)


def test_loads_and_percentiles_go_into_tables():
    queue = linkq.Queue(Ph.exponential(0.3), Ph.exponential(1))
    assert [one.load for one in queue.with_load([0.5, 0.9])] == approx([0.5, 0.9])
    # The delay of M/M/1 is exponential, with the rate 1 - load.
    table = queue.grid([0.5, 0.8], [2000], quantiles=[0.99]).to_dataframe()
    assert list(table["p99_delay"]) == approx([math.log(100) / 0.5, math.log(100) / 0.2])
    assert queue.sweep([2000], quantiles=[0.5]).p50_delay == approx([math.log(2) / 0.7])

    link = Link("12Mbit")
    traffic = Traffic(Ph.exponential(1), [1500]).with_load(0.9, link)
    assert [link.load(traffic.with_load(0.5, rate)) for rate in ("6Mbit", 24e6)] == approx([0.25, 1])
    swept, answer = link.sweep(traffic, [9000], quantiles=[0.99]), link.outcome(traffic, "9000b")
    assert swept.to_dataframe().loc[0, ["loss", "p99_delay"]].tolist() == approx([MD1.loss, answer.p99_delay])
    assert "<table>" in swept._repr_html_()
    assert answer.to_dataframe().loc["all", "loss"] == approx(MD1.loss)

"""Rates that vary, the controller, and lent threads."""

import os
import pickle
import signal
import threading

import linkq
import numpy as np
import pytest


def test_a_chain_on_a_link_is_the_modulated_queue():
    rates = linkq.Rates.in_turn(["20Mbit", "4Mbit"], ["1s", "100ms"])
    per_second = 0.6 * rates.mean / 8000
    work = linkq.Ph.exponential(1 / 8000)
    queue = linkq.ModulatedQueue(linkq.Ph.exponential(per_second), work, rates.generator(), [20e6, 4e6])
    traffic = linkq.Traffic(linkq.Ph.exponential(per_second), linkq.Ph.exponential(1 / 1000))
    link = pickle.loads(pickle.dumps(linkq.Link(1).with_rates(rates)))
    assert link.outcome(traffic, "30p").loss == pytest.approx(queue.solve(30).loss, rel=1e-9)
    assert np.all(np.diff(pickle.loads(pickle.dumps(queue)).delay_quantile(30, [0.5, 0.99])) > 0)


def test_a_trace_is_read_pickled_asked_about_and_fitted():
    rates = linkq.read(b"time,Mbit/s\n0,3\n1,3\n2,0\n3,1\n", "rates").rates
    again = pickle.loads(pickle.dumps(rates))
    assert (again.mean, again.duration) == (1.75e6, 4) and np.array_equal(again.steps(), rates.steps())
    answer = linkq.ask(rates=rates, source="download", limit="100p")
    assert answer.bits_per_second == 1.75e6 and answer.timeline_rates()["bits_per_second"].max() <= 3.0001e6
    assert linkq.Rates.load(rates.fit(3).save()).mean == pytest.approx(1.75e6)
    with pytest.raises(linkq.InvalidArgumentError, match="trace"):
        rates.generator()


def test_the_controller_rises_and_refuses_a_time_that_goes_back():
    controller = linkq.Autorate()
    controller.set("upload", "1Mbit", "20Mbit", "30ms")
    controller.set_rate("upload", "10Mbit")
    for k in range(30):
        controller.counters(0.05 * k, 70_000 * k, 0)
        controller.sent(0.05 * k, 0, k)
        controller.replied(0.05 * k + 0.02, k)
    assert controller.decide(1.5, "upload").bits_per_second > 10e6
    with pytest.raises(linkq.InvalidArgumentError, match="goes back"):
        controller.sent(1, 0, 30)


def test_an_incast_ends_a_little_after_its_bytes_could_be_sent():
    answer = linkq.Link("1Gbit").outcome(linkq.Flows.transfers_together("cubic", 8, 1e5, "100us"), "1mb")
    assert 6.4e-3 < answer.last_completion < 8e-3 and answer.if_local is None


def test_any_number_of_threads_gives_one_answer_and_progress_stays_on_this_thread():
    question, heard = linkq.Question.parse("rate=20Mbit source=download,flows=3 compare=on"), set()
    answer = question.answer(lambda _: heard.add(threading.get_ident()), threads=4)
    with linkq.threads(1):
        assert question.answer().to_json() == answer.to_json()
    assert heard == {threading.get_ident()}
    with pytest.raises(linkq.InvalidArgumentError, match="threads"):
        linkq.ask("rate=1Mbit load=0.5", threads=0)


def test_ctrl_c_stops_all_threads():
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        linkq.ask("rate=1Gbit source=download,flows=30 limit=10ms seconds=600", threads=3)
    assert linkq.ask("rate=1Mbit load=0.5 limit=9p").loss > 0

"""A path that Python drives."""

import math
import pickle

import linkq
import pytest
from pytest import approx


def test_packets_leave_one_after_another_until_the_queue_is_full():
    question = linkq.Question(linkq.Link("8kbit"), pickle.loads(pickle.dumps(linkq.Traffic.none())), "300p")
    for path in linkq.Simulation(rate="8kbit", limit="300p"), linkq.Simulation(question):
        for number in range(301):
            path.send(0, number, 1000)
        assert path.next_time == 0
        expected = [linkq.Event(300, 0, "dropped", 0), *(linkq.Event(k, k + 1, "delivered", 0) for k in range(300))]
        assert path.run(400) == expected
        assert path.next_time == math.inf
        assert path.answer().classes[0].loss == approx(1 / 301)


def test_the_way_back_a_rate_and_a_class_can_be_chosen():
    path = linkq.Simulation("rate=1Mbit limit=50ms source=download", reverse="rate=8kbit,limit=9p")
    path.set_class(0, 0, False)
    path.set_rate(50, "16kbit", way="back")
    path.send(50, 1, 1000, way="back", dscp=46, ecn=True)
    assert path.run(60) == [linkq.Event(1, approx(50.5), "delivered", 0)]
    with pytest.raises(linkq.InvalidArgumentError, match="goes back"):
        path.send(1, 2, 100)
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(path)

"""What a user of NumPy, pandas and SciPy expects."""

import datetime
import math
import os
import pickle
import signal
import threading
import time

import linkq
import numpy as np
import pandas as pd
import pytest
from linkq import Dist, Ph, Probes, Queue, Trace
from pytest import approx
from scipy import stats

MM1 = Queue(Ph.exponential(1), Ph.exponential(2))


def test_dates_and_durations_are_seconds():
    millis = np.cumsum(np.random.default_rng(1).integers(0, 4, 300))
    durations = pd.to_timedelta(millis, unit="ms")
    dates = pd.Timestamp("2024-03-01") + durations
    zoned = pd.Series(dates.tz_localize("UTC"))
    for times in [
        durations,
        dates,
        dates.values,
        zoned,
        list(zoned),
        dates.to_pydatetime(),
        durations.to_pytimedelta(),
    ]:
        assert Trace(times, [1000] * 300).packets()[0] == approx((millis - millis[0]) / 1000, abs=1e-12)
    assert Ph.fit(durations[5:], 2).mean() == approx(millis[5:].mean() / 1000)
    for half in [np.timedelta64(500_000_000, "ns"), pd.Timedelta("500ms"), datetime.timedelta(seconds=0.5)]:
        assert Ph.exponential(1).with_mean(half).sf(half) == approx(1 / math.e)
    probes = Probes(jitter=pd.Timedelta("1ms"))
    probes.add(dates[:3], [pd.Timedelta("5ms"), pd.NaT, pd.Timedelta("7ms")])
    assert probes.counts() == (3, 1)


def test_ctrl_c_stops_a_fit():
    # A shell starts its background jobs with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    trace = Trace(np.cumsum(np.random.default_rng(1).pareto(1.3, 300_000)), np.full(300_000, 100))
    for fit in [lambda: trace.fit_with_report(500), lambda: trace.fit(500), lambda: linkq.Link(500).fit(trace)]:
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt) as caught:
            fit()
            time.sleep(5)
        assert "_native" in str(caught.traceback[-1].path) or "linkq" in str(caught.traceback[-1].path.parent.name)


def test_whole_floats_infinity_and_arrays():
    assert MM1.solve(1e1) == MM1.solve(10) == MM1.solve(np.int32(10)) == MM1.solve(np.array(10.0))
    assert MM1.solve(math.inf).mean_length == approx(1) and MM1.solve(Dist.me(0.5, 1).ppf(0.99)) == MM1.solve(6)
    assert linkq.md1_solve(0.5, 1, math.inf).mean_delay == 1.5 == approx(2 * linkq.md1_lengths(0.5, 1, math.inf).mean())
    with pytest.raises(linkq.InvalidArgumentError, match="whole number"):
        MM1.solve(2.5)
    capacities, loads = np.array([1, 2, 9]), np.array([[0.25], [0.5], [3.0]])
    loss = (1 - loads) * loads**capacities / (1 - loads ** (capacities + 1))
    assert MM1.solve(capacities).loss == approx(loss[1], rel=1e-13) and MM1.solve([3, math.inf])[1].loss == 0
    assert MM1.solve(capacities, loads).loss == approx(loss, rel=1e-13) == MM1.grid(loads[:, 0], capacities).loss
    assert MM1.solve(capacities, loads[:, 0]).loss == approx(loss.diagonal()) and MM1.solve(2, 3).loss == approx(
        loss[2, 1]
    )
    assert list(MM1.capacity_for_loss([1e-3, 1e-6])) == [9, 19]
    assert MM1.delay_quantile(math.inf, p=np.array([0.5, 0.75])) == approx(np.log([2, 4]))


def test_results_go_into_pandas_and_notebooks():
    sweep = MM1.sweep([1, 2])
    assert list(pd.DataFrame(sweep).loss) == approx([1 / 3, 1 / 7]) and pickle.loads(pickle.dumps(sweep)) == sweep
    assert list(sweep.to_dataframe().capacity) == [1, 2] and "<td>0.333333</td>" in sweep._repr_html_()
    table = MM1.grid([0.5, 1], [1, 2, 3]).to_dataframe()
    assert table.pivot(index="load", columns="capacity", values="loss").loc[1.0, 3] == approx(0.25)
    assert "0.333333" in MM1.solve(1)._repr_html_()


@pytest.mark.parametrize(
    "ours, theirs",
    [
        (Ph.erlang(3, 2), stats.gamma(3, scale=0.5)),
        (MM1.delay(math.inf), stats.expon()),
        (Dist.me(0.5, 1), stats.geom(0.5, -1)),
    ],
)
def test_every_method_of_a_frozen_distribution(ours, theirs):
    methods = {name for name in dir(theirs) if not name.startswith("_") and callable(getattr(theirs, name))} - {"dist"}
    assert methods <= set(dir(ours))
    for name in methods & {"cdf", "sf", "logcdf", "logsf", "pdf", "logpdf", "pmf", "logpmf"}:
        assert getattr(ours, name)([1, 2, 30]) == approx(getattr(theirs, name)([1, 2, 30]), rel=1e-6, abs=1e-12), name
    assert ours.isf(1e-17) == approx(56 if isinstance(ours, Dist) else theirs.isf(1e-17))
    assert ours.stats("mvsk") == approx(theirs.stats("mvsk"), rel=1e-6) and ours.entropy() == approx(theirs.entropy())
    assert ours.expect(np.sqrt, lb=1, ub=4) == approx(theirs.expect(np.sqrt, lb=1, ub=4))
    draws = ours.rvs(20_000, random_state=1)
    assert np.mean(draws[:, None] > [0, 1, 3], axis=0) == approx(theirs.sf([0, 1, 3]), abs=0.015)
    assert np.isscalar(ours.rvs()) and ours.rvs((2, 3)).shape == (2, 3)


def test_far_tails_and_many_lengths():
    assert Ph.erlang(2, 1).logpdf(1e4) == approx(math.log(1e4) - 1e4, rel=1e-14)
    lengths = np.array([3, -1, 0.5, 0, 1e12, 7])
    assert Dist.me(0.5, 1).pmf(lengths) == approx([1 / 16, 0, 0, 0.5, 0, 1 / 256])

"""The installed package: every binding is called, and its answer checked against a closed form."""

import dataclasses
import math
import pickle
import re
import threading
import time
from pathlib import Path

import linkq
import numpy as np
import pytest
from linkq import UNBOUNDED, Dist, Map, Ph, Probes, Queue, Trace, Warnings
from pytest import approx

ROOT = Path(__file__).parents[3]
MM1 = Queue(arrivals=Ph.exponential(rate=1), service=Ph.exponential(rate=2))


def test_every_c_function_and_field_has_a_binding():
    source = "".join(path.read_text() for path in Path(linkq.__file__).parent.glob("*.py"))
    functions = set(re.findall(r"\b(linkq_\w+)\(", (ROOT / "include/linkq.h").read_text())) - {"linkq_status"}
    assert len(functions) > 100
    # `ask` parses and answers in two calls, which Ctrl-C can stop.
    functions.remove("linkq_ask")
    # `cure` makes the call that also takes a framing and a direction.
    functions.remove("linkq_path_cure")
    for name in functions:
        assert re.search(rf'"{name[:-5]}"' if name.endswith("_free") else rf"lib\.{name}\b", source), name
    results = [value for value in vars(linkq).values() if dataclasses.is_dataclass(value)]
    layouts = {tuple(field.name for field in dataclasses.fields(result)) for result in results}
    for struct in linkq._native.ffi.list_types()[1]:
        fields = linkq._native.ffi.typeof(f"struct {struct}").fields
        assert not fields or struct == "linkq_error" or tuple(field[0] for field in fields) in layouts, struct


def test_a_law_feels_like_a_frozen_distribution():
    law = Ph.erlang(2, 2)
    for same in [
        Ph([1, 0], [[-2, 2], [0, -2]]),
        Ph.from_routing([1, 0], [2, 2], [[0, 1], [0, 0]]),
        Ph.coxian([2, 2], [1]),
        Ph.from_moments([1, 1.5]),
        Ph.from_packet_mix([1], [1], 8, max_phases=2),
    ]:
        assert same.parameters()[1] == approx(law.parameters()[1])
    x = np.arange(12.0).reshape(3, 4).T[::2]
    assert law.sf(x) == approx((1 + 2 * x) * np.exp(-2 * x), rel=1e-13)
    assert isinstance(law.pdf(1), float) and law.logpdf(1) == approx(math.log(4) - 2)
    assert (law.ppf(law.cdf(3)), law.isf(law.sf(3)), law.std() ** 2) == approx((3, 3, 0.5))
    assert Ph.exponential(1).interval(0.5) == approx((math.log(4 / 3), math.log(4)))
    assert Ph.hyperexponential([0.5, 0.5], [1, 3]).with_mean(4).var() == approx(24)
    assert law.rvs((200, 100), random_state=np.random.default_rng(1)).mean() == approx(1, rel=0.03)
    assert law.rvs(random_state=5) == law.rvs(3, random_state=linkq.Random(5))[0]
    assert law.rvs(random_state=linkq.Random(lambda: 0.5)) == approx(math.log(2))
    assert repr(law) == "<Ph: 2 phases, mean 1, SCV 0.5>"


def test_fits_and_their_callbacks():
    samples, heard = Ph.erlang(3, 3).rvs(5000, random_state=1), []
    law, likelihood = Ph.fit_weighted(samples, max_phases=4, progress=heard.append)
    assert likelihood == approx(law.logpdf(samples).sum(), rel=1e-3) and heard[-1] == 1
    assert Ph.fit(samples, 4).scv() == approx(1 / 3, rel=0.1)
    assert Ph.fit_histogram([0, 1, 2], [5, 5])[0].mean() == approx(1)
    assert Ph.fit_family("lomax", shape=1.5)[1].tail < 0.05
    assert Ph.fit_cdf(lambda x: -math.expm1(-x), max_phases=1)[0].mean() == approx(1, rel=1e-3)
    with pytest.raises(linkq.CancelledError):
        Ph.fit_weighted(samples, progress=lambda done: False)
    with pytest.raises(ZeroDivisionError):
        Ph.fit_cdf(lambda x: 1 / 0)


def test_queues():
    assert MM1.solve(capacity=2).loss == approx(1 / 7) == MM1.iterate(2)[0].loss
    assert [s.mean_delay for s in MM1.sweep([1, UNBOUNDED])] == approx([0.5, 1])
    assert (MM1.capacity_for_loss(1e-6), MM1.capacity_for_delay(p=0.5, bound=9)) == (19, UNBOUNDED)
    assert (MM1.with_load(MM1.load_for_loss(9, 0.1)).load, MM1.link_rate_for_loss(8, 9, 0.1)) == approx((1, 4))
    assert MM1.conditional_rates(np.int64(5), 3)[1] == approx([0, 2, 2])
    assert MM1.lengths(UNBOUNDED, "at_arrivals").pmf([-1, 0.5, 2]) == approx([0, 0, 1 / 8])
    wait = MM1.delay(UNBOUNDED, "waiting")
    assert (wait.cdf(0), wait.sf(1), wait.mean(), wait.var(), wait.median()) == approx(
        (0.5, 0.5 / math.e, 0.5, 0.75, 0)
    )
    assert MM1.delay_quantile(500, 0.9) == approx(math.log(10))
    assert linkq.ge_solve(1, 1, 2, 1, 2).loss == approx(linkq.ge_lengths(1, 1, 2, 1, 2).sf(1))
    assert linkq.md1_solve(1, 2, 1).loss == approx(1 / 3) == linkq.md1_lengths(1, 2, 1).mean()
    source = Map.on_off(sources=1, peak_rate=2, mean_on=1, mean_off=1)
    assert source.dispersion(math.inf) == approx(Map.mmpp([[-1, 1], [1, -1]], [0, 2]).gaps().scv())
    assert source.superpose(Map.from_ph(Ph.exponential(1))).with_rate(3).rate() == approx(3)
    assert source.autocorrelation(1) == approx(0) and source.rvs(50_000, 1).mean() == approx(1, rel=0.03)


def test_distributions():
    geometric, coin = Dist.me(idle=0.5, mean_length=1), Dist([0.5, 0.5])
    assert geometric.me_parameters().x == approx(Dist.me_from_scvs(0.5, 1, 1).cdf(0))
    assert list(geometric.ppf([0.9, 1])) == [3, math.inf] and geometric.capacity_for_overflow(0.1) == 3
    assert (geometric.var(), coin.entropy(), coin.relative_entropy(Dist.from_histogram([4, 4]))) == approx(
        (2, math.log(2), 0)
    )
    assert geometric.mre(9, full=0.1).proportionality_gap(geometric, 9) == approx(0)
    assert geometric.mre_from_load(2, 0.5).mre_parameters().loss == approx(1 / 7) == geometric.mre_loss(2)
    assert geometric.mre_capacity_for_loss(1e-6) == 19
    assert Dist.mre_from_constraints([[0, 1]], [0.25])[1][1] == approx(math.log(3))
    tsallis = Dist.tsallis_from_hurst(hurst=0.75, load=0.6)
    assert tsallis.mean() == approx(linkq.norros_mean(0.75, 0.6)) and tsallis.moment(3) == math.inf
    assert linkq.norros_load(0.75, Dist.tsallis_from_beta(0.75, tsallis.tsallis_parameters().beta).mean()) == approx(
        0.6
    )
    assert tsallis.tsallis_asymptote(10**9) / tsallis.sf(10**9) == approx(1)
    assert linkq.tsallis_fit_beta(1, [0.2, 0.5, 0.8], "exponential")[0].d == approx(1)


def test_traces_and_probes():
    trace = Trace(seconds=np.cumsum(Map.on_off(1, 2, 8, 8).rvs(3000, 2)), bytes=np.ones(3000))
    queue, distance = trace.fit_with_report(12)
    assert not distance.warnings and trace.distance(12, trace.fit(12)) == distance and queue.arrivals.phases <= 64
    assert trace.lengths(12, 5).mean() == approx(trace.replay(12, 5).mean_length)
    assert trace.replay(12, trace.capacity_for_loss(12, 0)).loss == 0 and trace.hurst().finest_scale > 0
    assert linkq.hurst_from_counts(np.random.default_rng(1).normal(size=4096)).hurst.value == approx(0.5, abs=0.05)

    probes = Probes(base_delay=None, probe_service_time=1, window=1000)
    probes.add(sent=[0, 1], delay=[3, math.nan], found_busy=[False, True])
    probes.add(2, 5)
    assert probes.counts() == (3, 1) and probes.metrics(1).mean_delay == approx(2)
    probes.reset()
    assert (
        Warnings.FEW_SAMPLES in Probes().estimate(1).warnings and "too little data" in Warnings.FEW_SAMPLES.texts()[0]
    )
    metrics = linkq.metrics_from_model(8, 1, 10, 7)
    assert linkq.metrics_estimate(metrics, 1, scheme="loss_utilisation_delay").service_rate.value == approx(10)
    assert linkq.SCHEMES[2] == "loss_delay" and 4 in linkq.service_rate_from_pairs([0.25] * 20)


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: Ph.exponential(-1), linkq.InvalidArgumentError, "rate is -1"),
        (lambda: Ph([1, 0], [[-1]]), ValueError, r"generator has shape \(1, 1\)"),
        (lambda: Ph.erlang(513, 1), linkq.LimitExceededError, "phases is 513"),
        (lambda: MM1.solve(-1), linkq.InvalidArgumentError, "out of range"),
        (lambda: MM1.sweep([1, 2.5]), linkq.InvalidArgumentError, r"capacities\[1\] is 2.5"),
        (lambda: MM1.with_load(2).solve(UNBOUNDED), linkq.NoSolutionError, "unbounded"),
        (lambda: MM1.lengths(3, "sometimes"), linkq.InvalidArgumentError, "over_time, at_arrivals"),
        (lambda: MM1.iterate(9, max_sweeps=1), linkq.NoConvergenceError, "max_sweeps"),
        (lambda: Trace([0, 1], np.array([5, -5])), linkq.InvalidArgumentError, r"bytes\[1\] is -5"),
        (lambda: Queue(Dist([1]), Ph.exponential(1)), TypeError, "Dist was given where a Ph is needed"),
    ],
)
def test_errors(call, kind, words):
    with pytest.raises(kind, match=words):
        call()


def models():
    blocking = Queue(Ph.erlang(2, 3), Ph.erlang(3, 2), "block").with_load(1.5)
    return [
        Ph.coxian([2, 5], [0.25]),
        Map.on_off(2, 1, 2, 3),
        blocking,
        Queue(Map.on_off(2, 1, 2, 3), Ph.erlang(2, 2)),
        blocking.lengths(4),
        blocking.delay(4, "waiting"),
        Dist.tsallis(0.8, 3).mre(9, 0.1),
        Dist.from_histogram([1, 2]),
        linkq.md1_lengths(1, 2, 3),
        Trace([0, 1, 3], [5, 6, 7]),
        MM1.solve(3),
    ]


def test_models_pickle_and_the_first_releases_pickles_open():
    stored = (Path(__file__).parent / "models-0.1.pickle").read_bytes()
    for pickled in (pickle.dumps(models()), stored):
        assert b"linkq._" not in pickled
        for model, copy in zip(models(), pickle.loads(pickled), strict=True):
            assert repr(copy) == repr(model) or dataclasses.astuple(copy) == approx(dataclasses.astuple(model))
            assert not isinstance(model, Queue) or copy.solve(5).full == approx(model.solve(5).full, rel=1e-13)


def test_a_long_call_lets_other_threads_run():
    worker, turns = threading.Thread(target=MM1.with_load(1).lengths, args=(10_000_000,)), 0
    worker.start()
    while worker.is_alive():
        turns += 1
        time.sleep(0.001)
    assert turns > 20


def test_the_manuals_snippets_run():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    snippets = [code for page in pages for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.S)]
    assert snippets
    for code in snippets:
        exec(code, {})

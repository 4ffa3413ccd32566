import doctest
import inspect
import itertools
import math
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import finitary
import finitary.distributed
from finitary import Machine

EVEN = Machine(2, 2, 7)


def test_the_examples_in_the_manual(tmp_path, monkeypatch):
    manual = Path(__file__).parents[2] / "docs/python.md"
    monkeypatch.chdir(tmp_path)
    text = manual.read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, manual.name, str(manual), 0)
    result = doctest.DocTestRunner().run(examples)
    assert result.attempted > 10 and result.failed == 0


def test_counts_and_selections():
    assert finitary.count(6, 2) == finitary.formula(6, 2) == 1132613
    assert finitary.count_by_edges(3, 2) == finitary.formula_by_edges(3, 2) == {3: 2, 4: 22, 5: 54}
    assert finitary.count(4, 2, edges=(4, 5)) == finitary.count(4, 2, edges=range(4, 6)) == 71
    assert finitary.count(2, 3, full_alphabet=True) == 120
    assert finitary.count(3, 3, up_to_symbols=True) == 2662
    assert sum(finitary.count(5, 2, shard=(i, 3)) for i in range(3)) == 35186
    assert finitary.formula(1, 64) == 2**64 - 1


def test_every_way_to_list_agrees(tmp_path):
    indices = finitary.indices(5, 2)
    assert indices.dtype == np.uint64 and len(indices) == 35186
    assert finitary.save(tmp_path / "five.npy", 5, 2) == 35186
    assert np.array_equal(np.load(tmp_path / "five.npy"), indices)
    batches = list(finitary.batches(5, 2, 10_000))
    assert [len(batch) for batch in batches] == [10_000] * 3 + [5186]
    assert np.array_equal(np.concatenate(batches), indices)
    first = list(itertools.islice(finitary.machines(5, 2), 100))
    assert [machine.index for machine in first] == indices[:100].tolist()
    tables = next(finitary.batches(5, 2, 100, transitions=True))
    assert [Machine.from_string(table, 2) for table in tables] == first
    assert len(finitary.indices(2, 1)) == 0


def test_indices_above_64_bits():
    (machine,) = finitary.sample(15, 2, seed=1)
    window = (machine.index, machine.index + 1)
    assert machine.index > 2**64
    assert list(finitary.machines(15, 2, range=window)) == [machine]
    assert finitary.survey(15, 2, "period", range=window)["index"].tolist() == [machine.index]
    with pytest.raises(ValueError, match="64-bit"):
        finitary.indices(15, 2, range=window)


def test_what_will_not_fit_is_refused():
    for call in (
        lambda: finitary.indices(11, 2),
        lambda: finitary.indices(2, 2, max_bytes=55),
        lambda: finitary.survey(10, 2),
        lambda: finitary.sample(3, 2, 10**15),
        lambda: finitary.sample(3, 2, 1000, max_bytes=1000),
        lambda: finitary.survey(4, 2, max_bytes=1000),
    ):
        with pytest.raises(MemoryError):
            call()


def test_errors_are_ordinary_exceptions(tmp_path):
    (tmp_path / "notes").write_text("mine")
    for error, call in [
        (ValueError, lambda: finitary.count(0, 2)),
        (ValueError, lambda: finitary.count(-1, 2)),
        (ValueError, lambda: finitary.count(2, 2, kernel="fast")),
        (ValueError, lambda: finitary.machines(2, 2, range=(0, 99))),
        (ValueError, lambda: Machine(2, 2, 10)),
        (ValueError, lambda: Machine.from_string("1,1,0,0", 2)),
        (ValueError, lambda: finitary.infer([0, 1, math.nan], 2)),
        (ValueError, lambda: finitary.infer(np.zeros((3, 3)), 2)),
        (ValueError, lambda: finitary.infer([], 2)),
        (TypeError, lambda: finitary.count(2.5, 2)),
        (TypeError, lambda: finitary.count(2, 2, thread=1)),
        (FileNotFoundError, lambda: finitary.save(tmp_path / "no/where", 2, 2)),
        (RuntimeError, lambda: finitary.count(2, 2, checkpoint=tmp_path / "notes")),
    ]:
        with pytest.raises(error):
            call()


def test_a_machine_from_each_source():
    assert {
        Machine.from_name("n2k2id7"),
        Machine.from_index(2, 2, 10),
        Machine.from_string([0, 1, -1, 0], 2),
        Machine.from_string("0,1,-1,2,2,3,-1,0", 2, minimize=True),
        Machine.from_edges([("A", "a", "A"), ("A", "b", "B"), ("B", "b", "A")]),
        pickle.loads(pickle.dumps(EVEN)),
    } == {EVEN}
    assert Machine(1, 2, 3) < Machine(2, 2, 5) < EVEN
    assert EVEN._repr_svg_().startswith("<svg")
    assert EVEN.to_dot().startswith("digraph") and "tikzpicture" in EVEN.to_tikz()
    assert (EVEN.markov_order, EVEN.cryptic_order) == (math.inf, 0)
    pi = EVEN.stationary_distribution
    assert pi @ EVEN.transition_matrices().sum(axis=0) == pytest.approx(pi)


def test_conversions():
    assert EVEN.to_networkx().edges[1, 1, 0] == {"symbol": 0, "probability": 0.5}
    for machine in [*finitary.machines(1, 2), *finitary.machines(3, 2)]:
        peer = machine.to_sofic()
        assert Machine.from_sofic(peer) == machine
        assert peer.entropy_rate() == pytest.approx(machine.entropy_rate)


def test_a_survey_is_a_data_frame(tmp_path):
    frame = pd.DataFrame(finitary.survey(3, 2)).set_index("index")
    assert len(frame) == 78 and frame.loc[36].to_dict() == pytest.approx(
        Machine(3, 2, 36).measures(), abs=1e-9
    )
    kept = finitary.survey(3, 2, output=tmp_path / "rows.csv", checkpoint=tmp_path / "c")
    assert pd.DataFrame(kept).set_index("index").equals(frame)
    counts = pd.DataFrame(finitary.histogram(3, 2, "markov_order")).set_index("markov_order")
    assert counts.machines.to_dict() == frame.markov_order.value_counts().to_dict()
    assert len(pd.DataFrame(finitary.survey(2, 1))) == 0


def test_infer_takes_any_sequence():
    data = EVEN.simulate(500)
    expected = finitary.infer(data, 3)
    assert expected.models[0].machine == EVEN
    assert expected.models[0].log_evidence == finitary.fit(data, EVEN).log_evidence
    text = "".join(map(str, data))
    for spelled in (text, data.tolist(), iter(data), data * 1.0, data == 1, pd.Series(data)):
        assert finitary.infer(spelled, 3) == expected
    named = finitary.infer(np.where(data, "up", "down"), 3)
    assert [(m.name, m.log_evidence) for m in named.models] == [
        (m.name, m.log_evidence) for m in expected.models
    ]
    with pytest.warns(RuntimeWarning, match="limit of 2 states"):
        finitary.infer(data, 2)


def test_other_threads_run_during_a_call_and_an_exception_leaves_a_checkpoint(tmp_path):
    reports, answered = [], threading.Event()

    def report(progress):
        reports.append(progress)
        if answered.is_set():
            raise InterruptedError

    threading.Timer(0.2, answered.set).start()
    with pytest.raises(InterruptedError):
        finitary.count(7, 2, kernel="reference", checkpoint=tmp_path / "c", progress=report)
    assert 0 < reports[-1].share < 1
    assert finitary.count(7, 2, checkpoint=tmp_path / "c") == 43997426


@pytest.mark.parametrize("call", ["count(13, 2, progress=say)", "formula(11, 64, progress=say)"])
def test_ctrl_c_stops_a_long_call(call):
    program = f"from finitary import *\nsay = lambda _: print(flush=True)\n{call}"
    with subprocess.Popen(
        [sys.executable, "-c", program],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]


def test_the_general_class():
    general = {"class_": "general"}
    assert finitary.count(4, 2, **general) == finitary.formula(4, 2, **general) == 2508
    listed = list(finitary.machines(2, 2, **general))
    assert [t.index for t in listed] == finitary.indices(2, 2, **general).tolist()
    chain = finitary.Topology.from_string("0,1,0,1", 2)
    assert chain in listed and EVEN in listed and not isinstance(chain, Machine)
    assert set(finitary.sample(2, 2, 300, **general)) == set(listed)
    assert chain.measures()["markov_order"] == 1 and "entropy_rate" not in chain.measures()
    assert "entropy_rate" not in finitary.survey(2, 2, **general)
    for refused in (lambda: chain.entropy_rate, lambda: Machine(2, 2, 14)):
        with pytest.raises(ValueError):
            refused()

    data = chain.simulate(3000, probabilities=[0.9, 0.1, 0.2, 0.8])
    assert finitary.infer(data, 3, **general).models[0].machine == chain
    with pytest.warns(RuntimeWarning, match='class_="general"'):
        assert finitary.infer(data, 3, class_="topological").rival.topology == chain


def test_conditions_extremes_and_merged_shards(tmp_path):
    frame = pd.DataFrame(finitary.survey(4, 2, "entropy_rate,markov_order"))
    kept = frame[(frame.entropy_rate >= 0.5) & (frame.markov_order < math.inf)]
    where = ["entropy_rate >= 1/2", "markov_order < inf"]
    assert finitary.indices(4, 2, where=where).tolist() == kept["index"].tolist()
    assert [m.index for m in finitary.machines(4, 2, where=where)] == kept["index"].tolist()
    best = finitary.extremes(4, 2, "entropy_rate", max="markov_order", top=5, where=where)
    expected = kept.sort_values("markov_order", ascending=False, kind="stable").head(5)
    assert pd.DataFrame(best).equals(expected.reset_index(drop=True))
    with pytest.raises(ValueError, match="entropy_rate"):
        finitary.count(4, 2, where="entropy > 1")

    data, parts = EVEN.simulate(500), [tmp_path / "a", tmp_path / "b"]
    for i, part in enumerate(parts):
        finitary.infer_shard(data, 4, shard=(i, 2), checkpoint=part)
    assert finitary.merge(parts).posterior == finitary.infer(data, 4)


def test_processes(tmp_path):
    chain = finitary.Process("n2_k2_id14", [0.9, 0.1, "1/5", 0.8], symbols="HT")
    assert chain.entropy_rate == pytest.approx(0.553306, abs=1e-6) and chain.reverse() == chain
    chain.save(tmp_path / "chain.csv")
    peer = chain.to_sofic()
    assert peer.entropy_rate() == pytest.approx(chain.entropy_rate)
    assert {
        finitary.Process.read(tmp_path / "chain.csv"),
        finitary.Process.parse(chain.to_dot()),
        finitary.Process.parse("A A H 0.9; A B T 0.1; B A H 0.2; B B T 0.8"),
        finitary.Process.from_sofic(peer),
        pickle.loads(pickle.dumps(chain)),
    } == {chain}
    assert finitary.Process("n2_k2_id14").topology == Machine(1, 2, 3)
    assert Machine.from_name("even").common_name == "even" and EVEN.reset_threshold == 1
    with pytest.raises(ValueError, match='state "1" add up to 0.9'):
        finitary.Process(EVEN, [1, 0.4, 0.5])
    with pytest.raises(RuntimeError, match="infinitely"):
        finitary.Process("n3_k2_id72").reverse()

    best = finitary.infer(chain.simulate(20_000), 2, class_="general").models[0].process
    assert best.transition_matrices() == pytest.approx(chain.transition_matrices(), abs=0.02)
    plan = dict(class_="general", dirichlet=2.0, seed=4)
    rows = finitary.survey(3, 2, "entropy_rate,reverse_states", sample=9, **plan)
    drawn = finitary.sample(3, 2, 9, **plan)
    assert rows["entropy_rate"] == pytest.approx([process.entropy_rate for process in drawn])
    assert drawn[0].transition_matrices().sum(axis=(0, 2)) == pytest.approx([1, 1, 1])


def test_several_series(tmp_path):
    trials = np.array([EVEN.simulate(12, seed) for seed in range(60)])
    expected = finitary.infer(trials, 3, several=True)
    assert expected.models[0].machine == EVEN
    assert finitary.fit(trials, EVEN, several=True).log_evidence == expected.models[0].log_evidence
    np.save(tmp_path / "trials.npy", trials)
    np.savetxt(tmp_path / "trials.csv.gz", trials, delimiter=",")
    gapped = np.column_stack([trials, np.full(60, np.nan)]).ravel()
    for same in (
        finitary.infer(["".join(map(str, trial)) for trial in trials], 3, several=True),
        finitary.infer(pd.DataFrame(trials), 3, several=True),
        finitary.infer(finitary.read_series(tmp_path / "trials.npy", each_line=True), 3),
        finitary.infer(finitary.read_series(tmp_path / "trials.csv.gz", each_line=True), 3),
    ):
        assert same == expected
    assert finitary.infer(gapped, 3, split_at_missing=True).models == expected.models
    with pytest.raises(ValueError, match="`each_line`"):
        finitary.read_series(tmp_path / "trials.csv.gz")
    assert finitary.read_series(tmp_path / "trials.csv.gz", as_is=True).lengths == [720]
    for data in (trials, trials.tolist()):
        with pytest.raises(ValueError, match="several=True"):
            finitary.infer(data, 3)
    with pytest.raises(ValueError, match="missing"):
        finitary.infer(np.ma.masked_equal([0, 1, 9, 1], 9), 2)


@pytest.mark.parametrize("kind", ["?", "i1", ">i4", "u8", "f4", ">f8", "U2", "S1"])
def test_npy_vectors_of_every_kind(tmp_path, kind):
    data = EVEN.simulate(50)
    np.save(tmp_path / "data.npy", data.astype(kind))
    series = finitary.read_series(tmp_path / "data.npy")
    assert series.alphabet == ["0", "1"] and np.array_equal(series.symbols, data)


def test_infer_without_a_size_searches():
    source = finitary.Process("rrxor")
    data = source.simulate(4000, seed=1)
    found = finitary.infer(data)
    assert found.models[0].process.topology == source.topology
    assert found == finitary.search(data, threads=1) and not found.is_improving
    assert found.markov_chain.log_evidence < found.models[0].log_evidence
    assert found.loss == pytest.approx(2 / 3, abs=0.01)
    with pytest.warns(RuntimeWarning, match="raise `max_states`"):
        assert len(finitary.search(data, 4, effort=0.1).models[0].process.states) == 4
    with pytest.raises(ValueError, match="255"):
        finitary.search(data, 1000)


def test_advice_is_in_the_words_of_python(tmp_path):
    throws = Path(__file__).parents[2] / "tests/data/inputs/four_sided_die_100_throws.txt"
    data = finitary.read_series(throws)
    with pytest.warns(RuntimeWarning, match='prior="balanced"'):
        finitary.infer(data, 3, prior="paper")
    best = finitary.infer(data, 3).models[0]
    assert best.machine.n == 1 and best.log_prior == pytest.approx(-math.log(8))
    best.process.save(tmp_path / "die.json")
    assert finitary.Process.read(tmp_path / "die.json") == best.process
    with pytest.warns(RuntimeWarning, match="ends in .npy"):
        best.process.save(tmp_path / "die.npy")
    assert best.process.bounds("excess_entropy") == (0, 0)


def test_each_draw_has_its_own_probabilities():
    drawn = finitary.sample(2, 2, 200, class_="general", edges=(3, 4), dirichlet=1.0)
    assert len(set(drawn)) == 200


def test_large_machines_are_drawn_measured_and_surveyed():
    (machine,) = finitary.sample(40, 3, seed=2)
    assert (len(machine.states), machine.topology) == (40, None)
    (bare,) = finitary.sample(40, 3, seed=2, class_="general")
    (drawn,) = finitary.sample(40, 3, seed=2, class_="general", dirichlet=1)
    assert bare.process(edge[3] for edge in drawn.edges) == drawn
    rows = finitary.survey(40, 3, "entropy_rate", sample=2, seed=2, class_="general", dirichlet=1)
    assert rows["draw"].tolist() == [0, 1]
    assert rows["entropy_rate"][0] == pytest.approx(drawn.entropy_rate)
    with pytest.raises(ValueError, match="edges"):
        finitary.sample(40, 3, edges=50)
    with pytest.warns(RuntimeWarning, match="DOT"):
        finitary.sample(300, 2)[0].to_svg()


def test_curves_and_tolerances():
    curve = finitary.Process("n2_k2_id5").curve(3)
    assert curve["entropy_rate"] == pytest.approx([0.918296, 2 / 3, 2 / 3], abs=1e-6)
    fine, rough = (finitary.survey(4, 2, "excess_entropy", tolerance=t) for t in (None, 0.01))
    assert 1e-4 < rough["excess_entropy_error"].max() <= 0.01
    off = abs(fine["excess_entropy"] - rough["excess_entropy"])
    assert (off <= rough["excess_entropy_error"] + 1e-6).all()


def test_files_are_read_as_they_are_said_to_be(tmp_path):
    (tmp_path / "panel").write_text("by hand\nid/a/b/c\n1/x/y/*\n2/y/y/x\n")
    options = {"skip": 1, "separator": "/", "missing": "*", "split_at_missing": True}
    assert finitary.read_series(tmp_path / "panel", columns="a..c", **options).lengths == [2, 3]
    with pytest.raises(ValueError, match="chain=True"):
        finitary.Process.parse("0.8 0.2\n0.3 0.7")
    chain = finitary.Process.parse("0.8 0.2\n0.3 0.7", chain=True)
    assert chain.entropy_rate == pytest.approx(0.7857, abs=1e-4)


def test_an_option_without_an_effect_is_refused():
    data = finitary.Machine.from_name("even").simulate(100)
    for call, cause in [
        (lambda: finitary.infer(data, 2, prior="balanced", beta=2), 'prior="paper"'),
        (lambda: finitary.infer(data, 2, effort=2), "belongs to a search"),
        (lambda: finitary.infer(data, time_limit=None), "no time limit"),
        (lambda: finitary.survey(2, 2, seed=3), "`seed` belongs"),
        (lambda: finitary.histogram(2, 2, "period", seed=3), "`seed` belongs"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
    with pytest.raises(TypeError, match="no kernel"):
        finitary.formula(2, 2, kernel="packed")


def test_a_users_own_words_are_never_taken_for_advice(tmp_path):
    (tmp_path / "table").write_text("a,`chain`\n1,2\n2,1\n")
    with pytest.raises(ValueError, match='"a", "`chain`"'):
        finitary.read_series(tmp_path / "table", column="b")


def test_every_parameter_is_named_and_described():
    public = [getattr(finitary, name) for name in finitary.__all__]
    public += [getattr(finitary.distributed, name) for name in finitary.distributed.__all__]
    for kind in (finitary.Process, finitary.Topology, finitary.LargeTopology):
        public += [getattr(kind, name) for name in dir(kind) if not name.startswith("_")]
    functions = list(filter(inspect.isroutine, public))
    assert len(functions) > 50
    for function in functions:
        for name, parameter in inspect.signature(function).parameters.items():
            assert parameter.kind != parameter.VAR_KEYWORD, function
            described = f"\n{name} : " in inspect.getdoc(function).replace("\n*", "\n")
            assert described or name == "self", (function, name)


def test_each_measure_is_a_property():
    for name in {*finitary.MEASURES, *finitary.MEASURES_ON_REQUEST} - {"edges"}:
        assert isinstance(getattr(finitary.Process, name), property)

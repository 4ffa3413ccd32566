import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hmmlearn.hmm import CategoricalHMM

import finitary
from finitary import Process

EVEN, GOLDEN = Process("even"), Process("golden-mean")
COIN = Process.parse("A A 0 0.5; A A 1 0.5")


def on_edges(process):
    """The same process for hmmlearn, whose states emit: one of them for each edge."""
    froms, symbols, targets, chances = map(np.array, zip(*process.edges, strict=True))
    model = CategoricalHMM(len(froms), implementation="scaling")
    model.startprob_ = process.stationary_distribution[froms] * chances
    model.transmat_ = (targets[:, None] == froms) * chances
    model.emissionprob_ = np.eye(len(process.symbols))[symbols]
    return model, targets


@pytest.mark.parametrize("seed", range(30))
def test_likelihoods_posteriors_and_paths_are_those_of_hmmlearn(seed):
    n, k = 2 + seed % 6, 2 + seed % 2
    (process,) = finitary.sample(n, k, 1, seed=seed, class_="general", dirichlet=1.0)
    data = process.simulate([3, 12, 2000][seed % 3], seed=seed)
    (model, targets), column = on_edges(process), data.reshape(-1, 1).astype(int)
    assert process.score(data).log_likelihood == pytest.approx(model.score(column), rel=1e-9)

    posterior = model.predict_proba(column) @ np.eye(len(process.states))[targets]
    found = process.decode(data)
    assert found.certainty == pytest.approx(posterior.max(axis=1), abs=1e-9)
    assert found.certainty == pytest.approx(posterior[range(len(data)), found.states], abs=1e-9)
    assert found.surprise.sum() * math.log(2) == pytest.approx(-model.score(column), rel=1e-9)
    # The state before the first symbol is summed over, so first edges with one target are one.
    ends = [edge[1:3] for edge in process.edges]
    model.startprob_ = np.bincount([ends.index(end) for end in ends], model.startprob_, len(ends))
    path = process.decode(data, "viterbi")
    is_tied = np.isclose(path.certainty, 0.5)
    assert (is_tied | (path.states == targets[model.decode(column)[1]])).all()


def test_an_impossible_series_is_a_result():
    with pytest.warns(RuntimeWarning, match="series 2 is impossible at position 3"):
        score = EVEN.score(["0110", "01011"], several=True)
    assert (score.log_likelihood, score.impossible, score.length) == (-math.inf, 1, 9)
    assert score.by_series["impossible_at"].tolist() == [0, 3]
    assert score.by_series["log_likelihood"][0] == pytest.approx(math.log(1 / 12))
    with pytest.warns(RuntimeWarning):
        found = EVEN.decode("01011", "filter")
    assert found.states[2:].tolist() == [-1] * 3 and found.surprise[2] == math.inf
    assert math.isfinite(EVEN.score("01011", smooth=True).loss)


def test_symbols_are_matched_by_name():
    biased = Process.parse("A A b 0.75; A A a 0.25")
    for data in "bbb", ["b"] * 3, np.array(["b"] * 3), pd.Series(["b"] * 3):
        assert biased.score(data).log_likelihood == pytest.approx(3 * math.log(0.75))
    digits = Process.parse("A A 7 0.75; A A -2 0.25")
    for kind in np.int8, np.int64, float:
        assert float(digits.score(np.array([7, -2], kind))) == pytest.approx(math.log(3 / 16))
    with pytest.raises(ValueError, match="symbols 0, 1, and the machine has a, b"):
        biased.score([0, 1])


def test_predictions_and_starts():
    assert EVEN.predict("01", 2).tolist() == [[0, 1], [0.5, 0.5]]
    assert EVEN.predict(["0", "01", "011"], several=True).shape == (3, 1, 2)
    assert EVEN.score("11", start=1).log_likelihood == pytest.approx(math.log(0.5))
    with pytest.raises(ValueError, match="nowhere"):
        EVEN.score("11", start="nowhere")


def test_the_decoded_table():
    frame = pd.DataFrame(EVEN.decode(["011", "0"], several=True).columns())
    assert ",".join(frame) == "series,position,symbol,state,certainty,surprise,p_0,p_1"
    assert frame.position.tolist() == [1, 2, 3, 1] and "".join(frame.state) == "1011"


def test_a_fitted_process_keeps_its_counts_and_start(tmp_path):
    fitted = EVEN.fit(["0110", "011", "00"], several=True)
    assert sorted(fitted.edges["count"]) == [2, 2, 2]
    assert (fitted.edges["lower"] <= fitted.edges["probability"]).all()
    process = fitted.process
    process.save(tmp_path / "fitted.csv")
    for copy in pickle.loads(pickle.dumps(process)), Process.read(tmp_path / "fitted.csv"):
        assert copy == process and copy.counts == pytest.approx(process.counts)
        assert copy.start == pytest.approx(process.start)
    assert EVEN.counts is None and EVEN.start is None


def test_sets_of_data_are_told_apart(tmp_path):
    first, second = COIN.simulate(2000, seed=1), COIN.simulate(2000, seed=2)
    assert finitary.fit(first, order=1, versus=second).log_bayes_factor < 0
    other = GOLDEN.simulate(2000)
    found = finitary.fit(first, order=1, versus=other)
    assert found.log_bayes_factor > 100 and list(found.sets) == ["first", "second"]
    table = pd.DataFrame({"arm": ["a"] * 2000 + ["b"] * 2000, "x": [*first, *other]})
    table.to_csv(tmp_path / "table.csv", index=False)
    grouped = finitary.read_series(tmp_path / "table.csv", column="x", group="arm")
    assert finitary.fit(grouped, order=1).log_bayes_factor == found.log_bayes_factor
    with pytest.raises(ValueError, match="order"):
        finitary.fit(first)


def test_comparisons():
    found = GOLDEN.compare(COIN)
    assert (found.divergence, found.reverse_divergence) == (pytest.approx(1 / 3), math.inf)
    assert found.witness == ["0", "0"] and not found.same_words
    assert EVEN.compare("n2_k2_id7").same_process


def test_inference_holds_data_out_and_counts_edges():
    found = finitary.infer(EVEN.simulate(5000), 3, holdout=0.2)
    assert found.holdout.length == 1000 and found.holdout.loss < found.holdout.markov_chain_loss
    assert found.models[0].process.counts.sum() == pytest.approx(4000)


def test_series_that_end():
    songs = [["a", *["b"] * (1 + seed % 3), "c"] for seed in range(200)]
    assert finitary.infer(songs, several=True).entropy_rate is None
    process = finitary.infer(songs, several=True, end="stop").models[0].process
    process = pickle.loads(pickle.dumps(process))
    sung = {"".join(np.take(process.symbols, song)) for song in process.simulate_series(100)}
    assert process.end == "stop" and sung == {"abc", "abbc", "abbbc"}
    whole = process.score(["abc", "abbc"], several=True, end="stop")
    assert (whole.length, whole.log_likelihood) == (9, pytest.approx(2 * math.log(1 / 3), 0.02))
    with pytest.raises(ValueError, match="do not end"):
        EVEN.simulate_series(1)


def test_inference_checks_itself():
    found = finitary.infer(EVEN.simulate(3000))
    assert (found.is_settled, found.changes, found.change_at) == (True, False, None)
    data = [*COIN.simulate(1000), *GOLDEN.simulate(1000)]
    with pytest.warns(RuntimeWarning, match="the process changes"):
        found = finitary.infer(data)
    assert found.changes and abs(found.change_at.position - 1000) < 30
    found = finitary.infer(data, checks=False)
    assert (found.is_settled, found.changes) == (None, None)


def test_subjects_who_differ_keep_their_names(tmp_path):
    coins = Process.parse("from,symbol,to,probability,spread\nA,0,A,0.4,0.2\nA,1,A,0.6,0.2")
    assert pickle.loads(pickle.dumps(coins)).spreads == pytest.approx([0.2, 0.2])
    people = {f"p{seed}": coins.simulate(120, seed=seed) for seed in range(30)}
    found = finitary.infer(people, effort=0.1)
    assert found.subjects_differ and found.models[0].edge_spreads == pytest.approx([0.2] * 2, 0.3)
    assert finitary.infer(people, 1, alike=True).subjects_differ is None
    assert list(coins.score(people).by_series["name"]) == list(people)

    rows = [
        (name, at // 60, name < "p2", x) for name in people for at, x in enumerate(people[name])
    ]
    frame = pd.DataFrame(rows, columns=["who", "day", "arm", "x"])
    keywords = {"column": "x", "by": "day", "subject": "who"}
    fitted = coins.fit(frame, group="arm", each_subject=True, draw=tmp_path / "a.svg", **keywords)
    assert fitted.sets_differ is False and fitted.p_value > 0.05 and (tmp_path / "a.svg").exists()
    table = pd.DataFrame(fitted.by_subject)
    assert list(table.subject) == list(people) and set(table.length) == {120}
    assert table.p_1_in_A.mean() == pytest.approx(frame.x.mean(), abs=0.01)
    decoded = pd.DataFrame(coins.decode(frame, **keywords).columns())
    assert list(frame.who[decoded.row - 2]) == list(decoded.subject)

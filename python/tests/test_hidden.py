"""Hidden Markov models, beside hmmlearn."""

import pickle

import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM

import finitary
from finitary import HiddenMarkovModel, Process

SNS = [("A", 1, "A", 0.5), ("A", 1, "B", 0.5), ("B", 1, "B", 0.5), ("B", 0, "A", "1/2")]


@pytest.mark.parametrize("n, k", [(1, 2), (3, 3), (4, 2), (9, 12), (32, 4)])
def test_a_fitted_model_of_hmmlearn_scores_and_decodes_alike(n, k):
    data = np.random.default_rng(n).integers(k, size=(2500, 1))
    peer = CategoricalHMM(n, n_iter=3, random_state=k).fit(data)
    for model in HiddenMarkovModel(peer), pickle.loads(pickle.dumps(HiddenMarkovModel(peer))):
        assert len(model.states) == n
        assert model.score(data.ravel()).log_likelihood == pytest.approx(peer.score(data), 1e-10)
        # Paths can tie, so their probabilities are compared.
        path = model.decode(data.ravel(), "viterbi").states
        steps = peer.startprob_[path[:1]], peer.transmat_[path[:-1], path[1:]]
        chances = np.concatenate([*steps, peer.emissionprob_[path, data.ravel()]])
        assert np.log(chances).sum() == pytest.approx(peer.decode(data)[0], 1e-10)
        found = model.decode(data.ravel())
        assert found.certainty == pytest.approx(peer.predict_proba(data).max(axis=1), abs=1e-8)
    again = HiddenMarkovModel.parse(model.to_csv())
    assert again.score(data.ravel()).log_likelihood == pytest.approx(peer.score(data), 1e-10)


def test_every_form_gives_the_same_model():
    model = HiddenMarkovModel(SNS)
    stack = HiddenMarkovModel(model.transition_matrices(), states="AB")
    assert model.edges == stack.edges == HiddenMarkovModel("sns").edges
    assert not model.is_unifilar and model.epsilon_machine() is None
    assert float(model.entropy_rate()) == pytest.approx(0.677867181, abs=1e-8)
    steps, emission = 0.05 + 0.85 * np.eye(3), 0.075 + 0.775 * np.eye(3)
    mess3 = HiddenMarkovModel(steps, emission).transition_matrices()
    assert mess3 == pytest.approx(HiddenMarkovModel("mess3").transition_matrices())


def test_mixed_states_and_the_machine():
    split = [("A", 0, "A", 0.5), ("A", 1, "B", 0.1), ("A", 1, "C", 0.4)]
    model = HiddenMarkovModel([*split, ("B", 1, "A", 1), ("C", 1, "A", 1)])
    assert model.epsilon_machine() == Process("even")
    mixed = Process("even").mixed_states()
    assert (mixed.count, mixed.is_transient.sum(), mixed.beliefs.shape) == (4, 2, (4, 2))
    assert "dash" in mixed.to_svg() and "<path" in model.beliefs_svg()


def test_trajectories_have_their_shapes():
    found = HiddenMarkovModel("sns").trajectories(200, 30, seed=1)
    assert found["symbols"].shape == found["states"].shape == (200, 30)
    assert (found["beliefs"][found["symbols"] == 0] == [1, 0]).all()
    assert found["predictions"][..., 0] == pytest.approx(found["beliefs"][..., 1] / 2)


@pytest.mark.parametrize(
    "given, cause",
    [
        ((np.eye(2),), "both a transition"),
        ((np.ones((2, 2, 3)),), "shape"),
        ((np.ones((2, 2)), np.eye(2)), "add up to 2"),
        (([[[np.nan]]],), "NaN"),
        ((CategoricalHMM(2),), "no fitted"),
    ],
)
def test_bad_models_are_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        HiddenMarkovModel(*given)


@pytest.mark.parametrize("seed", range(12))
def test_transient_states_starts_and_gaps_go_as_in_hmmlearn(seed):
    random = np.random.default_rng(seed)
    n, k = 2 + seed % 4, 3
    steps = np.triu(random.random((n, n)))
    if seed % 2:
        steps[-2, -1] = 0
    peer = CategoricalHMM(n, n_features=k)
    peer.transmat_ = steps / steps.sum(axis=1, keepdims=True)
    peer.emissionprob_ = random.dirichlet(np.ones(k), n)
    peer.startprob_ = random.dirichlet(np.ones(n))
    data = peer.sample(30, random_state=seed)[0]
    given = HiddenMarkovModel(peer)
    saved = [HiddenMarkovModel.parse(text) for text in (given.to_csv(), given.to_dot())]
    for model in given, pickle.loads(pickle.dumps(given)), *saved:
        assert model.score(data.ravel()).log_likelihood == pytest.approx(peer.score(data), 1e-10)
        assert model.decode(data.ravel(), "viterbi").states.tolist() == peer.predict(data).tolist()
        found = model.decode(data.ravel()).certainty
        assert found == pytest.approx(peer.predict_proba(data).max(axis=1), abs=1e-8)

    # A gap is the sum over what could have stood there.
    at = [0, 7]
    filled = []
    for symbols in np.ndindex(k, k):
        data[at, 0] = symbols
        filled.append(peer.score(data))
    gaps = data.ravel().astype(float)
    gaps[at] = np.nan
    assert given.score(gaps).log_likelihood == pytest.approx(np.logaddexp.reduce(filled), 1e-10)
    assert given.decode(gaps).columns()["symbol"][7] is None
    firsts = np.bincount(given.trajectories(4000, 1, seed)["states"].ravel(), minlength=n) / 4000
    assert firsts == pytest.approx(peer.startprob_, abs=0.035)


def test_a_chain_that_is_absorbed_keeps_its_states():
    chain = Process([[0.5, 0.25, 0.25], [0, 1, 0], [0, 0, 1]], symbols="abc")
    found = chain.absorption()
    assert found.closed_classes == [["b"], ["c"]] and found.transient_states == ["a"]
    assert found.probabilities.tolist() == [[0.5, 0.5]] and found.mean_steps.tolist() == [2]
    assert chain.score("aab").log_likelihood == pytest.approx(np.log(0.5 * 0.25))
    assert set(chain.simulate(5, start="b")) == {chain.symbols.index("b")}
    assert pickle.loads(pickle.dumps(chain)) == chain and np.isnan(chain.entropy_rate)
    with pytest.raises(ValueError, match="start"):
        chain.simulate(5)


def test_series_that_end_give_a_model_that_ends():
    cases = ["wwiwd", "wiiiwwwd", "wwww", "wid", "wwiiw", "wiwiid"] * 20
    report = finitary.infer(cases, several=True)
    assert report.entropy_rate is None and report.markov_chain.entropy_rate is None
    fitted = finitary.fit(cases, order=1, several=True)
    assert np.isnan(fitted.entropy_rate) and fitted.first_symbols["count"].max() == 120
    for model in report.models[0].process, pickle.loads(pickle.dumps(fitted.process)):
        drawn = model.simulate(10_000, seed=1).tolist()
        assert drawn.index(model.symbols.index("d")) == len(drawn) - 1

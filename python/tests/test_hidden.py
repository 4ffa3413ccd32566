"""Hidden Markov models, beside hmmlearn."""

import pickle

import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM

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
        ((np.eye(2), np.eye(2)), "cut off"),
        ((np.ones((2, 2)), np.eye(2)), "add up to 2"),
        (([[[np.nan]]],), "NaN"),
        ((CategoricalHMM(2),), "no fitted"),
    ],
)
def test_bad_models_are_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        HiddenMarkovModel(*given)

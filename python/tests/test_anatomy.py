"""The anatomy of a bit, correlations, beliefs and sums of measures."""

import numpy as np
import pytest

import finitary


def test_the_anatomy_agrees_with_sofic():
    pytest.importorskip("sofic")
    for name in "golden-mean", "even", "rip":
        process = finitary.Process(name)
        for part in "ephemeral_information", "bound_information":
            theirs = float(getattr(process.to_sofic(), part)())
            assert process.anatomy()[part] == pytest.approx((theirs, 0), abs=1e-9)
            assert getattr(process, part) == pytest.approx(theirs, abs=1e-9)


def test_the_data_stand_beside_the_model():
    golden = finitary.Process("golden-mean")
    found = golden.correlation(3, golden.simulate(50_000))
    assert found["autocorrelation"] == pytest.approx([1, -0.5, 0.25, -0.125])
    assert found["data_autocorrelation"] == pytest.approx(found["autocorrelation"], abs=0.02)
    cycle = finitary.Process("n2_k2_id3").spectrum()
    assert cycle["lines"] == [(0.5, 0.25)] and cycle["spectrum"].max() < 1e-12


def test_beliefs_are_those_of_the_trajectories():
    model = finitary.HiddenMarkovModel("mess3(0.15,0.6)")
    drawn = model.trajectories(1, 50)
    assert np.allclose(model.decode(drawn["symbols"][0]).beliefs, drawn["beliefs"][0], atol=1e-6)


def test_a_sum_is_a_measure():
    gap = "statistical_complexity - quantum_complexity"
    rows = finitary.survey(3, 2, measures=[gap])
    values = rows[gap.replace(" ", "")]
    assert finitary.count(3, 2, where=f"{gap} > 0.3") == (values > 0.3).sum() > 0
    assert finitary.extremes(3, 2, max=gap)[gap.replace(" ", "")][0] == values.max()
    assert finitary.Process("golden-mean").measures(["2*entropy_rate"]) == pytest.approx(
        {"2*entropy_rate": 4 / 3}
    )
    assert finitary.histogram(3, 2, "markov_order - edges")["machines"].sum() == 78

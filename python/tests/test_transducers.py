"""Processes with an input."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import finitary

INPUTS = Path(__file__).parents[2] / "tests" / "data" / "inputs"


def test_every_form_of_the_data_gives_one_transducer(tmp_path):
    frame = pd.read_csv(INPUTS / "noisy_parity.csv")
    for name in "xy":
        (tmp_path / name).write_text("".join(map(str, frame[name])))
    reports = [
        finitary.infer(frame, column="y", input="x", checks=False),
        finitary.infer(frame.y.to_numpy(), input=list(frame.x), checks=False),
        finitary.infer(frame.y, input=frame.x - 0.25, cut=0, checks=False),
        finitary.infer(
            finitary.read_series(tmp_path / "y", input_file=tmp_path / "x"), checks=False
        ),
    ]
    models = [report.models[0].process for report in reports]
    assert all(report.input_matters for report in reports) and len(set(models)) == 1
    assert len(models[0].states) == 2 and models[2].pairs.coding == "cut 0.0"
    assert models[2].score(frame.y, input=frame.x - 0.25).loss == pytest.approx(
        reports[0].loss, abs=0.01
    )
    assert models[0].entropy_rate == pytest.approx(reports[0].entropy_rate.mean, abs=0.01)
    with pytest.raises(ValueError, match="lengths differ"):
        finitary.infer([0, 1, 1], input=[0, 1])


def test_a_reward_comes_after_the_choice():
    frame = pd.read_csv(INPUTS / "bandit.csv")
    options = {"column": "choice", "input": "reward"}
    best = finitary.infer(frame, **options, input_after=True).models[0]
    model = pickle.loads(pickle.dumps(best.process))
    assert best.edge_probabilities == [edge[3] for edge in best.process.edges]
    assert model.pairs == finitary.Pairs(["loss", "win"], ["left", "right"], True)
    table = model.decode(frame, **options).columns()
    assert list(table["input"]) == list(frame.reward) and list(table["symbol"]) == list(
        frame.choice
    )
    assert np.allclose(table["p_left"] + table["p_right"], 1, atol=0.01)
    assert model.predict(frame, **options).shape == (1, 2)
    assert model.fit(frame, **options).log_evidence == pytest.approx(best.log_evidence)
    with pytest.raises(ValueError, match="never seen the input"):
        model.score(["left"], input=["draw"])


def test_a_listed_transducer_answers_its_inputs():
    mealy = list(finitary.machines(2, 2, inputs=2, edges=4))
    assert len(mealy) == finitary.count(2, 2, inputs=2, edges=4) == 54
    model = finitary.Process.transducer(mealy[-1], 2)
    inputs, outputs = model.respond("0110100").sides()
    assert list(inputs) == [0, 1, 1, 0, 1, 0, 0] and len(outputs) == 7
    assert model.respond(finitary.Process("even"), length=9, count=2).lengths == [9, 9]
    driven = model.driven_by("n1_k2_id3")
    assert driven.entropy_rate == 0 and driven.output.symbols == ["0", "1"]
    with pytest.raises(ValueError, match="has an input"):
        model.simulate(5)

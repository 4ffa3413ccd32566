"""A whole study on simulated data: do two groups of sleepers differ, and where?

Each sleeper has a night of stages, and odds of their own. In the second group, a waking is more
often more than a moment.

    python examples/two_groups.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

import finitary


def group(name: str, stays_awake: float, seeds: range) -> dict[str, list[str]]:
    """A night for each sleeper. With a spread, each seed draws one of them."""
    sleepers = finitary.Process.parse(
        f"""from,symbol,to,probability,spread
        asleep,sleep,asleep,0.9,0.04
        asleep,wake,stirred,0.1,0.04
        stirred,sleep,asleep,{1 - stays_awake},0.1
        stirred,wake,awake,{stays_awake},0.1
        awake,sleep,asleep,0.2,0.05
        awake,wake,awake,0.8,0.05"""
    )
    return {
        f"{name} {seed}": np.take(sleepers.symbols, sleepers.simulate(800, seed=seed)).tolist()
        for seed in seeds
    }


def main(folder: Path) -> None:
    controls, patients = group("control", 0.2, range(20)), group("patient", 0.4, range(20, 40))

    # Find the states that all of them share. A fifth of the sleepers are held out as a test.
    found = finitary.infer(controls | patients, holdout=0.2)
    model = found.models[0].process
    assert found.holdout is not None
    print(f"{len(model.states)} states; the sleepers differ: {found.subjects_differ}")
    print(f"held-out loss {found.holdout.loss:.3f} bits a symbol")

    # Two halves of one group show what no difference looks like.
    nights = list(controls.values())
    halves = model.fit(nights[:10], versus=nights[10:], several=True)
    print(f"between two halves of the controls: p = {halves.p_value:.3f}")

    folder.mkdir(parents=True, exist_ok=True)
    fitted = model.fit(
        controls, versus=patients, each_subject=True, draw=folder / "groups.svg", overwrite=True
    )
    print(f"between the groups: p = {fitted.p_value:.4f}")
    edge = {key: column[0] for key, column in fitted.differences.items()}
    print(
        f"most of all in {edge['symbol']} after state {fitted.states[edge['from']]}:",
        " against ".join(f"{p:.2f}" for p in edge["probabilities"]),
    )

    # Each sleeper's own measures can go into any further test.
    rows = fitted.by_subject
    for name, label in ("controls", "first"), ("patients", "second"):
        rates = rows["entropy_rate"][rows["set"] == label]
        print(f"entropy rate of the {name}: {rates.mean():.3f}, spread {rates.std(ddof=1):.3f}")
    night = model.decode(patients["patient 20"]).to_svg()
    (folder / "night.svg").write_text(night, encoding="utf-8")
    print(f"the figures are in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "two_groups"))

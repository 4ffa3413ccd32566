"""A whole study on simulated data: do two groups of sleepers differ, and where?

Each night is a series of stages. In the second group, a waking is more often more than a moment.

    python examples/two_groups.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

import finitary


def nights(stays_awake: float, seeds: range) -> list[list[str]]:
    sleeper = finitary.Process.parse(
        f"""asleep  asleep  sleep 0.9; asleep  stirred wake 0.1
            stirred awake   wake  {stays_awake}; stirred asleep sleep {1 - stays_awake}
            awake   awake   wake  0.8; awake   asleep  sleep 0.2"""
    )
    return [np.take(sleeper.symbols, sleeper.simulate(500, seed=seed)).tolist() for seed in seeds]


def main(folder: Path) -> None:
    first, second = nights(0.2, range(20)), nights(0.4, range(20, 40))

    # Find the states in the first group. A fifth of its nights are held out as a test.
    found = finitary.infer(first, several=True, holdout=0.2)
    model = found.models[0].process
    print(f"{len(model.states)} states; the size has settled: {found.is_settled}")
    assert found.holdout is not None
    print(f"held-out loss {found.holdout.loss:.3f} bits a symbol")
    print(f"that of the best Markov chain {found.holdout.markov_chain_loss:.3f}")

    # Fit those states to both groups. Two halves of one group show what no difference looks like.
    for name, one, other in ("groups", first, second), ("halves", first[:10], first[10:]):
        factor = model.fit(one, versus=other, several=True).log_bayes_factor
        print(f"log Bayes factor between the {name}: {factor:.1f}")

    # See where they differ.
    fitted = model.fit(second, several=True).process
    assert fitted is not None
    print(f"divergence {fitted.compare(model).divergence:.4f} bits a symbol")
    folder.mkdir(parents=True, exist_ok=True)
    model.save(folder / "first.svg", overwrite=True)
    fitted.save(folder / "second.svg", overwrite=True)
    (folder / "night.svg").write_text(model.decode(second[0]).to_svg(), encoding="utf-8")
    print(f"the figures are in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "two_groups"))

"""How much data does it take to find a machine?

Draws a random process of eight states, and infers it back from longer and longer series.

    python examples/how_much_data.py
"""

import finitary


def main() -> None:
    [source] = finitary.sample(8, 2, count=1, seed=1, class_="general", dirichlet=1.0)
    print(f"the source has {len(source.states)} states and {source.entropy_rate:.3f} bits a symbol")
    print("length  states  entropy rate")
    for length in (100, 1_000, 10_000, 100_000):
        found = finitary.search(source.simulate(length, seed=1))
        states, rate = len(found.models[0].process.states), found.entropy_rate
        ends = "no long run" if rate is None else f"{rate.lower:.3f} to {rate.upper:.3f}"
        print(f"{length:6}  {states:6}  {ends}")


if __name__ == "__main__":
    main()

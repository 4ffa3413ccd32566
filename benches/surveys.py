"""Times surveys: each measure alone, or some jobs beside another build of the command.

python3 benches/surveys.py PROGRAM [OTHER]
"""

import subprocess
import sys
import time

JOBS = [
    "survey 7 2 --histogram reset_threshold",
    "survey 3 5 --histogram entropy_rate,statistical_complexity",
    "survey 7 2 --histogram entropy_rate,statistical_complexity",
    "survey 7 2 --histogram topological_entropy",
    "survey 5 2 --histogram excess_entropy",
    "survey 6 2 --class general --dirichlet 1 --histogram entropy_rate",
    "count 5 2 --where quantum_complexity>reverse_complexity",
]

# The most binary states on which each measure takes about a second.
MEASURES = {
    7: "edges exact markov_order cryptic_order entropy_rate statistical_complexity period "
    "topological_entropy reset_threshold mortal_threshold",
    6: "quantum_complexity",
    5: "reverse_states excess_entropy ephemeral_information",
}


def timed(program: str, job: str) -> tuple[float, str]:
    began = time.perf_counter()
    command = [program, *job.split(), "--threads", "1", "--no-checkpoint", "--quiet"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return time.perf_counter() - began, output


def main(program: str, other: str | None = None) -> None:
    if other is None:
        for states, names in MEASURES.items():
            for name in names.split():
                seconds, output = timed(program, f"survey {states} 2 --histogram {name}")
                machines = sum(int(row.split(",")[-1]) for row in output.split()[1:])
                print(f"{name:24} ({states},2) {1e9 * seconds / machines:10.1f} ns a machine")
        return
    for job in JOBS:
        turns = [timed(each, job) for each in (program, other, program)]
        ratio = 2 * turns[1][0] / (turns[0][0] + turns[2][0])
        same = "the same output" if turns[0][1] == turns[1][1] else "another output"
        print(f"{job:68} {ratio:6.1f} times the speed, {same}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

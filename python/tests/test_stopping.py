"""Nothing hangs, and Ctrl-C ends every long call."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import finitary


def test_a_fold_may_call_the_library():
    for _ in range(300):
        assert finitary.fold(3, 2, lambda t: len(t) * finitary.count(3, 2), threads=2) == 78 * 78


@pytest.mark.parametrize("call", ["score", "decode", "predict", "trajectories"])
def test_ctrl_c_ends_one_long_series(call):
    matrices = np.random.default_rng(0).random((2, 400, 400))
    model = finitary.HiddenMarkovModel(matrices / matrices.sum(axis=(0, 2), keepdims=True))
    data = np.zeros(10**8, np.uint8)
    # A job in the background ignores Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        model.trajectories(1, 10**6) if call == "trajectories" else getattr(model, call)(data)


SCRIPT = """
import dataclasses, pathlib
import finitary
from finitary import distributed
from distributed import Client

@dataclasses.dataclass
class Total:
    machines: int
    def __add__(self, other):
        return Total(self.machines + other.machines)

def faulty(options):
    if options.shard[0] == 3:
        raise finitary._native.PanicException("a fault")
    return finitary.count(3, 2, shard=options.shard, checkpoint=options.checkpoint)

if __name__ == "__main__":
    with Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as it:
        found = distributed.fold(3, 2, lambda t: Total(len(t)), name="a", client=it, shards=2)
        assert found == Total(78)
        try:
            finitary._shards.Cluster(it, 4, "kept", 0, 1, "sliced", False).run(faulty, "a", 4)
        except RuntimeError as error:
            print(error, len(list(pathlib.Path("kept").iterdir())))
"""


def test_a_class_of_the_script_is_stored_and_a_panic_is_an_error(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    path = str(finitary.__path__[0]).removesuffix("finitary")
    environment = {**os.environ, "PYTHONPATH": path}
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert run.stdout == "shard 3 met a fault in finitary: a fault 3\n", run.stderr

"""The parameters that many functions share, each described once."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import TypeVar

Function = TypeVar("Function", bound=Callable[..., object])

_SHARED = """
n : int
    The number of states.
k : int
    The number of symbols.
class_ : {"topological", "general"}
    The class of the machines. The general one holds every finitary process.
range : range or (int, int), optional
    Only these indices; the end is excluded.
edges : int, range or (int, int), optional
    Only machines with this number of edges. A pair gives the least and the most.
inputs : int, optional
    Only transducers with this number of inputs, where `k` counts the outputs. Input x with
    output y is symbol x·k + y, and every state answers every input.
full_alphabet : bool
    Only machines that use every symbol.
up_to_symbols : bool
    Only the lowest index of each class under permutations of the symbols.
where : str or list of str, optional
    A condition such as "markov_order < inf" or "cryptic_order < markov_order", or several
    that must all hold.
sample : int, optional
    Look at this number of uniform draws, in place of every machine.
dirichlet : float, optional
    Give each machine random edge probabilities, with this Dirichlet parameter.
seed : int
    The same seed gives the same result, on any number of threads. The default is 0.
precise : bool
    Work longer on the few values whose error would stay above `tolerance`.
tolerance : float, optional
    The error to aim at in the excess entropy and its like. The default is 1e-6.
bin : float
    The width of a bin, in bits.
max, min : str, optional
    The measure whose greatest or least values are wanted. Give one of the two.
max_bytes : int, optional
    Raise MemoryError if the result needs more. The default is most of the free memory.
overwrite : bool
    Replace the file if it exists.
min_probability : float, optional
    Leave the edges that are less likely than this out of a drawing, which then says so.
minimize : bool
    Take the minimal machine of the recurrent part, where what is given is no ε-machine.
data : sequence, array, str or Series
    The symbols, a dict of series, or a DataFrame with `column`. A string is read as a file of that
    text is. `read_series` gives the data of files.
column : str or int, optional
    The column of a table, by heading or by number from 1.
columns : str, optional
    The columns of a table with a series in each row, such as "t1..t10".
by : str or int, optional
    The column that tells which series a row belongs to.
subject : str or int, optional
    The column that tells whose series a row belongs to, where a subject has several.
alike : bool
    Pool the series, as if they shared their probabilities. The default is to find out whether the
    subjects differ.
each_subject : bool
    Also give each subject's measures and probabilities, as `by_subject`.
draw : path, optional
    Draw the machine to a .svg, .dot or .tex file, with the probabilities of each set.
group : str or int, optional
    The column that tells which set a row belongs to, for `fit`.
sort_by : str or int, optional
    The column of numbers or dates that orders the rows of each series.
time_format : str, optional
    How those dates, or the times of events, are spelled, as for strftime.
durations : str or int, optional
    The column that says how long each row lasts.
input : str, int or sequence, optional
    The input of each symbol, such as a stimulus: a column beside `column`, or values in the
    shape of the data. A model of such data is a transducer.
input_after : bool
    Each input comes after its symbol, as a reward does, and only moves the state.
input_cut : float or sequence of float, optional
    As `cut`, for the input alone. By default `cut` serves whichever side is measurements.
input_quantiles : int, optional
    As `quantiles`, likewise.
symbol : object, optional
    The symbol that counts as 1, while the others count as 0. By default each has its own value.
step : float, optional
    The duration of one symbol. The default is 1, which for timedeltas is a second.
decimal : {"point", "comma"}, optional
    What stands before the fraction of a number in a text.
as_is : bool
    The data are meant as they stand, though they look wrongly ordered, joined or padded.
weights : str or int, optional
    The column that says how many times each row's series counts.
cut : float or list of float, optional
    Make symbols of real numbers: each is the number of these thresholds that it reaches.
quantiles : int, optional
    The same with the thresholds that make this number of bins equally full.
ordinal : int, optional
    Make a symbol of the order of each window of this length.
events : float, optional
    The values are times of events: make a 1 or a 0 of each slot of this width.
lengths : list of int, optional
    Cut the data into series of these lengths, as hmmlearn does.
missing : value or list of values
    These stand for no value, as None and NaN do, and as NA does in a file.
separator : str, optional
    What stands between the fields of a text.
read_as : {"characters", "words", "bytes"}, optional
    What a symbol is in a text. The default is to work it out.
alphabet : sequence, optional
    The symbols in order. The default is those of the data, sorted.
several : bool
    `data` is a list of series, or an array with one in each row.
split_at_missing : bool
    A missing value, such as None or NaN, ends a series.
end : str, optional
    The series end: put a symbol of this name after each.
checks : bool
    Find out whether the process changes, and in a search whether the size has settled.
smooth : bool, optional
    Let an edge or a symbol that the process lacks cost a finite amount. The default is to do so if
    it was fitted to data.
exact : bool
    Do not smooth a fitted process.
start : str, optional
    The state that each series is in before its first symbol, or "stationary". The default is the
    model's own start, and without one the stationary distribution. A model with transient states
    then needs one, unless each symbol of the data names its state.
versus : data, optional
    Other data, of the same form. Ask whether they have other probabilities.
holdout : float, optional
    Fit without this share of the data, and give the loss on it: the end of one series, or a
    seeded choice among the subjects.
effort : float, optional
    The factor on the default work of a search.
prior : {"paper", "balanced"}, optional
    The prior of the topologies. The default is balanced, or with `beta` the paper's.
alpha : float, optional
    The Dirichlet prior of each edge. The default is 1.
beta : float, optional
    Take the paper's prior, which is proportional to exp(-beta·states). The paper has 4.
top : int, optional
    How many of the best models to return. The default is 10.
samples : int, optional
    Posterior samples behind the credible intervals. The default is 2000.
time_limit : timedelta or None
    Refuse to score every candidate if that is expected to take longer. The default is a day.
threads : int, optional
    The default is all cores.
kernel : str
    As on the command line; all give the same result.
checkpoint : path, optional
    A file to save progress to and resume from. It is kept.
shard : (int, int), optional
    (i, m) does part i of m, with i from 0.
progress : bool or callable
    True for a line on stderr, or a function that takes a `Progress`.
function : callable
    Takes a batch of machines as int8 of shape (machines, n, k): each target, or -1 for no edge.
    It returns anything that can be pickled. Batches vary in size from run to run.
join : callable
    Makes one result of an earlier and a later one; the default is `+`. It must be associative,
    and for shards commutative too.
name : str
    With `version`, it tells this job's checkpoints from any other's. Put its parameters in it.
version : int
    Raise it whenever the functions change.
size : int
    The most machines in a batch.
client : distributed.Client, optional
    Without one, a local cluster is started on loopback.
shards : int, optional
    The number of tasks. The default depends on the job alone.
directory : path, optional
    Where finished shards are recorded, and kept. By default they go in ./checkpoints, and are
    removed on success.
retries : int
    How often a shard is repeated after an error, or after Dask has given it up because several
    workers died under it.
"""

_HEADING = "Parameters\n----------\n"


def _entries(section: str) -> dict[str, str]:
    """Each parameter's name, with the lines that describe it."""
    entries = re.findall(r"(?m)^\*?(\w+(?:, \w+)*)( : .*(?:\n    .*)*)", section)
    return {name: name + text for names, text in entries for name in names.split(", ")}


def documented(function: Function) -> Function:
    """Completes the section Parameters of a docstring with the shared ones, in their order."""
    text = inspect.getdoc(function)
    if text is None:
        return function  # Python was told to drop docstrings.
    found = re.search(rf"(?s)\n\n{_HEADING}(.*?)(?=\n\n|\Z)|(?=\n\n\w+\n---)|\Z", text)
    assert found is not None
    known = _entries(_SHARED) | _entries(found[1] or "")
    names = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    section = "\n".join(known[name] for name in names)
    function.__doc__ = f"{text[: found.start()]}\n\n{_HEADING}{section}{text[found.end() :]}"
    return function

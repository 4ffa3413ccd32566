//! Selections and run options, and the bridge from a running job back to Python.

use crate::OrRaise;
use finitary::error::Setting;
use finitary::running::Shard;
use finitary::{Ensemble, Observer, Progress, Run, Selection, Shape};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

#[pyclass(frozen, name = "Selection")]
pub struct NativeSelection(pub Selection);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Dirichlet {
    alpha: f64,
    seed: u64,
    is_earlier: bool,
}

#[pymethods]
impl NativeSelection {
    #[new]
    #[allow(clippy::too_many_arguments)]
    fn new(
        n: usize,
        k: usize,
        range: Option<(u128, u128)>,
        edges: Option<(usize, usize)>,
        full_alphabet: bool,
        up_to_symbols: bool,
        class: &str,
        conditions: Vec<String>,
        dirichlet: Option<Dirichlet>,
        inputs: Option<usize>,
    ) -> PyResult<Self> {
        let class = class.parse().or_raise()?;
        let mut selection = match inputs {
            Some(inputs) => Selection::of_transducers(n, inputs, k, class).or_raise()?,
            None => Selection::of_class(Shape::new(n, k).or_raise()?, class),
        };
        if let Some((from, to)) = range {
            selection = selection.with_range(from..to).or_raise()?;
        }
        if let Some((least, most)) = edges {
            selection = selection.with_edges(least..=most).or_raise()?;
        }
        if let Some(Dirichlet { alpha, seed, is_earlier }) = dirichlet {
            selection = selection.with_dirichlet(alpha, seed).or_raise()?;
            if is_earlier {
                selection = selection.with_earlier_draws();
            }
        }
        for condition in conditions {
            selection =
                condition.parse().and_then(|parsed| selection.with_condition(parsed)).or_raise()?;
        }
        if full_alphabet {
            selection = selection.with_full_alphabet();
        }
        Ok(Self(if up_to_symbols { selection.up_to_symbols().or_raise()? } else { selection }))
    }

    fn estimate(&self) -> f64 {
        self.0.estimate()
    }

    fn strings(&self) -> u128 {
        self.0.shape().strings()
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}

#[pyclass(frozen, name = "Ensemble")]
pub struct NativeEnsemble(pub Ensemble);

#[pymethods]
impl NativeEnsemble {
    #[new]
    fn new(
        n: usize,
        k: usize,
        class: &str,
        full_alphabet: bool,
        alpha: Option<f64>,
    ) -> PyResult<Self> {
        let all = Ensemble::new(n, k, class.parse().or_raise()?).or_raise()?;
        let all = if full_alphabet { all.with_full_alphabet() } else { all };
        alpha.map_or(Ok(all), |alpha| all.with_dirichlet(alpha)).map(Self).or_raise()
    }

    #[staticmethod]
    fn is_needed(n: usize, k: usize) -> bool {
        Shape::new(n, k).is_err()
    }
}

/// What a sample or a survey looks at.
#[derive(FromPyObject)]
pub enum Source<'py> {
    Selection(Bound<'py, NativeSelection>),
    Ensemble(Bound<'py, NativeEnsemble>),
}

/// Passes progress and remarks to Python, and stops the job at an exception such as Ctrl-C's.
struct Bridge {
    on_progress: Option<Py<PyAny>>,
    on_remark: Py<PyAny>,
    on_undecided: Py<PyAny>,
    /// The exception, and when signals were last looked at.
    state: Mutex<(Option<PyErr>, Instant)>,
}

impl Bridge {
    fn state(&self) -> std::sync::MutexGuard<'_, (Option<PyErr>, Instant)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn call<T>(&self, python: impl FnOnce(Python<'_>) -> PyResult<T>) {
        if let Err(error) = Python::attach(python) {
            self.state().0.get_or_insert(error);
        }
    }
}

impl Observer for Bridge {
    fn progress(&self, progress: &Progress) {
        let remaining = progress.remaining.map(|left| left.as_secs_f64());
        let fields = (progress.share, progress.machines, progress.elapsed.as_secs_f64(), remaining);
        if let Some(callback) = &self.on_progress {
            self.call(|py| callback.call1(py, fields));
        }
    }

    fn remark(&self, message: &str) {
        self.call(|py| self.on_remark.call1(py, (message, false)));
    }

    fn warn(&self, message: &str) {
        self.call(|py| self.on_remark.call1(py, (message, true)));
    }

    fn accepts_undecided(&self, machines: u128) -> bool {
        self.call(|py| self.on_undecided.call1(py, (machines,)));
        true
    }

    fn spell(&self, setting: Setting) -> String {
        crate::keyword(setting)
    }

    fn should_stop(&self) -> bool {
        if self.state().1.elapsed() > Duration::from_millis(50) {
            self.call(|py| py.check_signals());
            self.state().1 = Instant::now();
        }
        self.state().0.is_some()
    }
}

#[derive(FromPyObject)]
enum Checkpoint {
    File(PathBuf),
    /// Takes the bytes of the last state.
    Memory(Py<PyAny>),
}

#[pyclass(frozen, name = "Run")]
pub struct NativeRun {
    run: Run,
    bridge: Arc<Bridge>,
}

#[pymethods]
impl NativeRun {
    #[new]
    fn new(
        threads: Option<usize>,
        kernel: &str,
        checkpoint: Option<Checkpoint>,
        shard: Option<(u32, u32)>,
        on_progress: Option<Py<PyAny>>,
        on_remark: Py<PyAny>,
        on_undecided: Py<PyAny>,
    ) -> PyResult<Self> {
        let bridge = Arc::new(Bridge {
            on_progress,
            on_remark,
            on_undecided,
            state: Mutex::new((None, Instant::now())),
        });
        let mut run = Run::new().kernel(kernel.parse().or_raise()?).observer(bridge.clone());
        if let Some(threads) = threads {
            run = run.threads(threads);
        }
        run = match checkpoint {
            Some(Checkpoint::File(path)) => run.checkpoint(path),
            Some(Checkpoint::Memory(keep)) => {
                let bridge = bridge.clone();
                run.checkpoint_in_memory(move |bytes| bridge.call(|py| keep.call1(py, (bytes,))))
            }
            None => run,
        };
        if let Some((index, count)) = shard {
            run = run.shard(Shard::new(index, count).or_raise()?);
        }
        Ok(Self { run, bridge })
    }
}

impl NativeRun {
    /// Runs `job` without the GIL.
    pub fn detached<T: Send>(
        &self,
        py: Python<'_>,
        job: impl FnOnce(&Run) -> finitary::Result<T> + Send,
    ) -> PyResult<T> {
        let result = py.detach(|| job(&self.run));
        self.bridge.state().0.take().map_or_else(|| result.or_raise(), Err)
    }
}

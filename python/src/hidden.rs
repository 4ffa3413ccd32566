//! One hidden Markov model.

use crate::OrRaise;
use crate::arrays::Aligned;
use crate::machine::collect_symbols;
use crate::options::NativeRun;
use crate::process::{NativeProcess, curve_rows, save_text, with_spelling};
use crate::series::Symbols;
use finitary::models::{Parts, Source};
use finitary::{HiddenMarkovModel, Presentation};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use std::path::PathBuf;

type Array<'py, T> = Bound<'py, PyArray1<T>>;
type Numbers<'py> = Aligned<'py, f64>;

#[pyclass(frozen, name = "Hidden")]
pub struct NativeHidden(pub HiddenMarkovModel);

#[derive(FromPyObject)]
pub enum Model<'py> {
    Process(Bound<'py, NativeProcess>),
    Hidden(Bound<'py, NativeHidden>),
}

impl Model<'_> {
    pub fn source(&self) -> Source<'_> {
        match self {
            Self::Process(process) => Source::from(&process.get().0),
            Self::Hidden(model) => Source::from(&model.get().0),
        }
    }
}

/// As JSON. None if the model is strongly connected.
#[pyfunction]
pub fn absorption(model: Model<'_>) -> Option<String> {
    model.source().absorption().map(|found| found.to_json())
}

#[derive(IntoPyObject)]
pub struct Mixed {
    count: Option<usize>,
    words: Vec<Vec<u8>>,
    beliefs: Vec<Vec<f64>>,
    is_transient: Option<Vec<bool>>,
    edges: Vec<(usize, usize, usize, f64)>,
    text: String,
}

#[derive(IntoPyObject)]
pub struct Arrays<'py> {
    symbols: Array<'py, u8>,
    states: Array<'py, u16>,
    beliefs: Array<'py, f64>,
    predictions: Array<'py, f64>,
}

#[pymethods]
impl NativeHidden {
    #[staticmethod]
    fn from_edges(
        edges: Vec<(String, String, String, f64)>,
        alphabet: Option<Vec<String>>,
    ) -> PyResult<Self> {
        HiddenMarkovModel::from_edges(&edges, alphabet.as_deref()).map(Self).or_raise()
    }

    #[staticmethod]
    fn from_matrices(states: usize, entries: Numbers<'_>) -> PyResult<Self> {
        HiddenMarkovModel::from_matrices(states, entries.as_slice()?).map(Self).or_raise()
    }

    #[staticmethod]
    fn from_emissions(
        transitions: Numbers<'_>,
        emissions: Numbers<'_>,
        first: Option<Vec<f64>>,
    ) -> PyResult<Self> {
        HiddenMarkovModel::from_emissions(
            transitions.as_slice()?,
            emissions.as_slice()?,
            first.as_deref(),
        )
        .map(Self)
        .or_raise()
    }

    #[staticmethod]
    fn from_process(process: &NativeProcess) -> Self {
        Self((&process.0).into())
    }

    #[staticmethod]
    fn from_name(name: &str) -> PyResult<Self> {
        Presentation::parse(name, None).and_then(Presentation::into_hidden).map(Self).or_raise()
    }

    /// Also returns the remarks on how it was read, but for the one that it is not unifilar.
    #[staticmethod]
    fn read(file: &[u8], chain: bool) -> PyResult<(Self, Vec<String>)> {
        let read =
            if chain { Presentation::read_chain(file) } else { Presentation::read(file, None) }
                .or_raise()?;
        let remarks =
            read.remarks()[usize::from(matches!(read, Presentation::Hidden(_)))..].to_vec();
        Ok((Self(read.into_hidden().or_raise()?), remarks))
    }

    fn parts(&self) -> Parts {
        self.0.parts()
    }

    #[staticmethod]
    fn from_parts(parts: Parts) -> PyResult<Self> {
        HiddenMarkovModel::from_parts(parts).map(Self).or_raise()
    }

    fn with_names(
        &self,
        states: Option<Vec<String>>,
        symbols: Option<Vec<String>>,
    ) -> PyResult<Self> {
        self.0.clone().with_names(states.as_deref(), symbols.as_deref()).map(Self).or_raise()
    }

    fn names(&self) -> (Vec<String>, Vec<String>) {
        (self.0.states().into(), self.0.symbols().into())
    }

    fn edges(&self) -> Vec<(usize, usize, usize, f64)> {
        self.0.edges()
    }

    fn is_unifilar(&self) -> bool {
        self.0.is_unifilar()
    }

    fn stationary_distribution(&self) -> Vec<f64> {
        self.0.stationary_distribution()
    }

    fn with_start(&self, name: Option<&str>) -> PyResult<Self> {
        self.0.clone().with_start(name).map(Self).or_raise()
    }

    fn entropy_rate(&self, py: Python<'_>) -> (f64, f64, f64, Option<f64>) {
        let rate = py.detach(|| self.0.entropy_rate());
        (rate.lower, rate.upper, rate.estimate, rate.standard_error)
    }

    fn epsilon_machine(&self, py: Python<'_>) -> Option<NativeProcess> {
        py.detach(|| self.0.epsilon_machine().cloned()).map(NativeProcess)
    }

    fn curve(&self, py: Python<'_>, length: usize) -> PyResult<Vec<[f64; 3]>> {
        py.detach(|| self.0.curve(length)).map(curve_rows).or_raise()
    }

    fn mixed_states(&self, py: Python<'_>) -> Mixed {
        let found = py.detach(|| self.0.mixed_states());
        let each = || found.mixed.iter();
        let edges = each()
            .enumerate()
            .flat_map(|(from, one)| one.edges.iter().map(move |&(a, to, p)| (from, a, to, p)));
        Mixed {
            count: found.count,
            words: each().map(|one| one.word.clone()).collect(),
            beliefs: each().map(|one| one.belief.clone()).collect(),
            is_transient: each().map(|one| one.is_transient).collect(),
            edges: edges.collect(),
            text: found.summary(),
        }
    }

    fn mixed_states_svg(&self, py: Python<'_>, least: f64) -> PyResult<String> {
        py.detach(|| Ok(self.0.mixed_states().diagram().without_edges_below(least)?.to_svg()))
            .or_raise()
    }

    fn beliefs_svg(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| self.0.beliefs_svg()).or_raise()
    }

    fn write(&self, file: PathBuf, least: Option<f64>) -> PyResult<(String, Option<String>)> {
        let without_rare = |least| self.0.diagram().without_edges_below(least)?.to_file(&file);
        least.map_or_else(|| Ok(self.0.to_file(&file)), without_rare).map(with_spelling).or_raise()
    }

    fn save(&self, path: PathBuf, overwrite: bool, least: Option<f64>) -> PyResult<Option<String>> {
        save_text(self.write(path.clone(), least)?, path, overwrite)
    }

    fn simulate<'py>(&self, py: Python<'py>, length: usize, seed: u64) -> PyResult<Array<'py, u8>> {
        collect_symbols(py, self.0.simulate(seed), length)
    }

    /// As JSON. Without `lags` it is the spectrum.
    fn correlation(
        &self,
        py: Python<'_>,
        lags: Option<usize>,
        symbol: Option<&str>,
        data: Option<Symbols<'_>>,
    ) -> PyResult<String> {
        let data = data.map(|data| data.for_a_machine()).transpose()?;
        let work = || match lags {
            Some(lags) => {
                self.0.correlation(lags, symbol, data.as_ref()).map(|found| found.to_json())
            }
            None => self.0.spectrum(symbol, data.as_ref()).map(|found| found.to_json()),
        };
        py.detach(work).or_raise()
    }

    fn trajectories<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        length: usize,
        seed: u64,
        run: &NativeRun,
    ) -> PyResult<Arrays<'py>> {
        let found = run.detached(py, |run| run.trajectories(&self.0, count, length, seed))?;
        Ok(Arrays {
            symbols: found.symbols.into_pyarray(py),
            states: found.states.into_pyarray(py),
            beliefs: found.beliefs.into_pyarray(py),
            predictions: found.predictions.into_pyarray(py),
        })
    }
}

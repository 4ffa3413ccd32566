//! One machine.

use crate::OrRaise;

use finitary::{Automaton, Class, Machine, Measure, Measures, Shape, Topology};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

#[pyclass(frozen, name = "Machine")]
pub struct NativeMachine(Topology);

/// States, symbols and index.
pub type Key = (usize, usize, u128);

pub fn key(machine: Topology) -> Key {
    (machine.shape().states(), machine.shape().symbols(), machine.index())
}

pub fn parse_measures(names: &[String]) -> PyResult<Vec<Measure>> {
    names.iter().map(|name| name.parse().or_raise()).collect()
}

#[derive(IntoPyObject)]
pub struct MeasureFacts {
    name: &'static str,
    is_discrete: bool,
    needs_probabilities: bool,
    /// Whether a survey gives it unasked.
    is_default: bool,
}

#[pyfunction]
pub fn measure_facts() -> Vec<MeasureFacts> {
    let facts = |measure: Measure| MeasureFacts {
        name: measure.name(),
        is_discrete: measure.is_discrete(),
        needs_probabilities: measure.needs_probabilities(),
        is_default: Measure::ALL.contains(&measure),
    };
    Measure::every().map(facts).collect()
}

pub fn measure_values(
    py: Python<'_>,
    names: &[String],
    measures: impl FnOnce() -> Measures + Send,
) -> PyResult<Vec<f64>> {
    let wanted = parse_measures(names)?;
    Ok(py.detach(|| {
        let measures = measures();
        wanted.into_iter().map(|measure| measures.get(measure)).collect()
    }))
}

/// The first symbols of `source`, with looks for Ctrl-C in between.
pub fn collect_symbols(
    py: Python<'_>,
    source: impl Iterator<Item = u8> + Send,
    length: usize,
) -> PyResult<Bound<'_, PyArray1<u8>>> {
    let mut symbols = Vec::new();
    symbols.try_reserve_exact(length).map_err(|cause| PyMemoryError::new_err(cause.to_string()))?;
    // A series may stop before it is that long.
    let mut source = source.peekable();
    while symbols.len() < length && source.peek().is_some() {
        py.detach(|| symbols.extend(source.by_ref().take((length - symbols.len()).min(1 << 20))));
        py.check_signals()?;
    }
    Ok(symbols.into_pyarray(py))
}

fn identify(automaton: finitary::Result<Automaton>, minimize: bool, class: &str) -> PyResult<Key> {
    let found = automaton.or_raise()?.identify_in(class.parse().or_raise()?);
    let hint =
        if found.topology.is_some() { "; minimize=True gives its minimal machine" } else { "" };
    let refusal = || {
        PyValueError::new_err(format!("this is no ε-machine: {}{hint}", found.faults.join("; ")))
    };
    found.topology.filter(|_| minimize || found.faults.is_empty()).map(key).ok_or_else(refusal)
}

#[pymethods]
impl NativeMachine {
    #[new]
    fn new(n: usize, k: usize, index: u128, class: &str) -> PyResult<Self> {
        let shape = Shape::new(n, k).or_raise()?;
        let found = match class.parse().or_raise()? {
            Class::Topological => Machine::new(shape, index).map(Topology::from),
            _ => Topology::new(shape, index),
        };
        found.map(Self).or_raise()
    }

    fn is_topological(&self) -> bool {
        self.0.machine().is_some()
    }

    #[staticmethod]
    fn parse(text: &str, k: Option<usize>, minimize: bool, class: &str) -> PyResult<Key> {
        identify(Automaton::parse(text, k), minimize, class)
    }

    #[staticmethod]
    fn from_edges(
        edges: Vec<(String, String, String)>,
        k: Option<usize>,
        minimize: bool,
        class: &str,
    ) -> PyResult<Key> {
        identify(Automaton::from_edges(&edges, k), minimize, class)
    }

    fn common_name(&self) -> Option<&'static str> {
        self.0.common_name()
    }

    fn string(&self) -> Vec<i8> {
        self.0.dfa().entries()
    }

    fn flag(&self) -> Vec<i8> {
        self.0.dfa().flag()
    }

    fn edges(&self) -> Vec<(usize, usize, usize)> {
        self.0.dfa().edges()
    }

    fn measures(&self, py: Python<'_>, names: Vec<String>) -> PyResult<Vec<f64>> {
        measure_values(py, &names, || self.0.measures())
    }

    fn stationary_distribution(&self) -> Vec<f64> {
        self.0.measures().stationary_distribution().to_vec()
    }

    fn svg(&self) -> String {
        self.0.diagram().to_svg()
    }

    fn dot(&self) -> String {
        self.0.diagram().to_dot()
    }

    fn tikz(&self) -> String {
        self.0.diagram().to_tikz()
    }

    fn simulate<'py>(
        &self,
        py: Python<'py>,
        length: usize,
        seed: u64,
        probabilities: Option<Vec<f64>>,
    ) -> PyResult<Bound<'py, PyArray1<u8>>> {
        collect_symbols(py, self.0.simulate(seed, probabilities.as_deref()).or_raise()?, length)
    }
}

//! One process.

use crate::OrRaise;
use crate::hidden::NativeHidden;
use crate::machine::{Key, collect_symbols, key, measure_values};
use crate::series::{Read, Sides, Symbols, sides};
use finitary::error::Message;
use finitary::{Automaton, Process};
use numpy::PyArray1;
use pyo3::prelude::*;

#[pyclass(frozen, name = "Process")]
pub struct NativeProcess(pub Process);

/// Unless `minimize` is set, states may be joined but none dropped.
fn process(automaton: finitary::Result<Automaton>, minimize: bool) -> PyResult<NativeProcess> {
    let automaton = automaton.or_raise()?;
    if minimize { automaton.epsilon_machine() } else { automaton.process() }
        .map(NativeProcess)
        .or_raise()
}

/// H(L), h(L) and the standard error of H(L), for each length.
pub fn curve_rows(blocks: Vec<finitary::models::Block>) -> Vec<[f64; 3]> {
    blocks.iter().map(|at| [at.entropy, at.entropy_rate, at.standard_error]).collect()
}

pub fn with_spelling((text, warning): (String, Option<Message>)) -> (String, Option<String>) {
    (text, warning.map(crate::spelled))
}

/// Writes a model's text, and passes on the warning that came with it.
pub fn save_text(
    (text, warning): (String, Option<String>),
    path: std::path::PathBuf,
    overwrite: bool,
) -> PyResult<Option<String>> {
    finitary::output::Output::file(path, overwrite).write(text).map(|()| warning).or_raise()
}

#[pymethods]
impl NativeProcess {
    #[new]
    fn new(
        edges: Vec<(String, String, String, f64)>,
        alphabet: Option<Vec<String>>,
        minimize: bool,
    ) -> PyResult<Self> {
        process(Automaton::from_weighted_edges(&edges, alphabet.as_deref()), minimize)
    }

    /// Also returns the remarks on how it was read.
    #[staticmethod]
    fn read(file: &[u8], minimize: bool, chain: bool) -> PyResult<(Self, Vec<String>)> {
        let automaton =
            if chain { Automaton::read_chain(file) } else { Automaton::read(file, None) };
        let remarks = automaton.iter().flat_map(Automaton::remarks).cloned().collect();
        Ok((process(automaton, minimize)?, remarks))
    }

    fn topology(&self) -> Option<Key> {
        self.0.topology().map(key)
    }

    fn names(&self) -> (Vec<String>, Vec<String>) {
        (self.0.states().into(), self.0.symbols().into())
    }

    fn edges(&self) -> Vec<(usize, usize, usize, f64)> {
        self.0.edges()
    }

    fn start(&self) -> Option<Vec<f64>> {
        self.0.start()
    }

    fn first_symbols(&self) -> Vec<(String, usize, f64)> {
        self.0
            .first_symbols()
            .iter()
            .map(|first| (first.symbol.clone(), first.to, first.probability))
            .collect()
    }

    fn with_start(&self, name: Option<&str>) -> PyResult<Self> {
        self.0.clone().with_start(name).map(Self).or_raise()
    }

    fn epsilon_machine(&self) -> PyResult<Self> {
        self.0.epsilon_machine().map(Self).or_raise()
    }

    fn end(&self) -> Option<&str> {
        self.0.end()
    }

    fn coding(&self) -> Option<String> {
        self.0.coding().map(ToString::to_string)
    }

    fn pairs(&self) -> Option<Sides> {
        self.0.pairs().map(sides)
    }

    #[staticmethod]
    fn transducer(
        name: &str,
        inputs: usize,
        is_after: bool,
        probabilities: Option<Vec<f64>>,
    ) -> PyResult<Self> {
        let bare = Automaton::parse(name, None)
            .and_then(|given| given.with_inputs(inputs, is_after))
            .or_raise()?;
        process(
            probabilities.iter().try_fold(bare, |bare, given| bare.with_probabilities(given)),
            false,
        )
    }

    fn respond<'py>(
        &self,
        py: Python<'py>,
        inputs: Symbols<'py>,
        seed: u64,
    ) -> PyResult<Read<'py>> {
        let inputs = inputs.for_a_machine()?;
        Ok(Read::of(py, &py.detach(|| self.0.respond(&inputs, seed)).or_raise()?))
    }

    fn respond_to<'py>(
        &self,
        py: Python<'py>,
        input: &NativeHidden,
        count: usize,
        length: usize,
        seed: u64,
    ) -> PyResult<Read<'py>> {
        Ok(Read::of(
            py,
            &py.detach(|| self.0.respond_to(&input.0, count, length, seed)).or_raise()?,
        ))
    }

    fn driven_by(
        &self,
        py: Python<'_>,
        input: &NativeHidden,
    ) -> PyResult<(f64, f64, Vec<f64>, NativeHidden)> {
        let found = py.detach(|| self.0.driven_by(&input.0)).or_raise()?;
        Ok((
            found.entropy_rate,
            found.statistical_complexity,
            found.stationary_distribution,
            NativeHidden(found.output),
        ))
    }

    fn anatomy(&self, py: Python<'_>) -> PyResult<Vec<(&'static str, f64, f64)>> {
        py.detach(|| self.0.anatomy()).map(|found| found.parts).or_raise()
    }

    fn given_shares(&self) -> Vec<(String, f64)> {
        self.0.given_shares().into()
    }

    fn simulate_series<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        seed: u64,
    ) -> PyResult<Vec<Bound<'py, PyArray1<u8>>>> {
        let array = |series: finitary::Result<Vec<u8>>| {
            py.check_signals()?;
            Ok(PyArray1::from_vec(py, series.or_raise()?))
        };
        self.0.simulate_series(seed).or_raise()?.take(count).map(array).collect()
    }

    fn counts(&self) -> Option<Vec<f64>> {
        self.0.counts()
    }

    fn spreads(&self) -> Option<Vec<f64>> {
        self.0.spreads()
    }

    fn measures(&self, py: Python<'_>, names: Vec<String>) -> PyResult<Vec<f64>> {
        measure_values(py, &names, || self.0.measures())
    }

    fn bounds(&self, py: Python<'_>, name: &str) -> PyResult<(f64, f64)> {
        let measure = name.parse().or_raise()?;
        Ok(py.detach(|| self.0.measures().bounds(measure)))
    }

    fn curve(&self, py: Python<'_>, length: usize) -> PyResult<Vec<[f64; 3]>> {
        py.detach(|| self.0.curve(length)).map(curve_rows).or_raise()
    }

    fn stationary_distribution(&self) -> Vec<f64> {
        self.0.measures().stationary_distribution().to_vec()
    }

    fn reverse(&self, py: Python<'_>) -> PyResult<Self> {
        py.detach(|| self.0.reverse()).map(Self).or_raise()
    }

    /// The text for a file with this name, and any warning.
    fn write(
        &self,
        file: std::path::PathBuf,
        least: Option<f64>,
    ) -> PyResult<(String, Option<String>)> {
        let without_rare = |least| self.0.diagram().without_edges_below(least)?.to_file(&file);
        least.map_or_else(|| Ok(self.0.to_file(&file)), without_rare).map(with_spelling).or_raise()
    }

    fn save(
        &self,
        path: std::path::PathBuf,
        overwrite: bool,
        least: Option<f64>,
    ) -> PyResult<Option<String>> {
        save_text(self.write(path.clone(), least)?, path, overwrite)
    }

    fn simulate<'py>(
        &self,
        py: Python<'py>,
        length: usize,
        seed: u64,
    ) -> PyResult<Bound<'py, PyArray1<u8>>> {
        collect_symbols(py, self.0.simulate(seed), length)
    }
}

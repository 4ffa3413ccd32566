//! Data series.

use crate::OrRaise;
use crate::arrays::Aligned;
use crate::hidden::Model;
use crate::options::NativeRun;
use finitary::models::Source;
use finitary::series::Pairs;
use finitary::series::{Coding, Decimal, Label, ReadAs, Reading};
use finitary::{Series, SeriesFormat, SeriesReader};
use numpy::PyArray1;
use pyo3::prelude::*;
use std::num::NonZeroU64;
use std::path::PathBuf;

/// The items of a list that show how they are spelled.
const SAMPLE: usize = 1 << 16;

/// Some series, end to end, as positions among their distinct `values`.
#[derive(FromPyObject)]
pub struct Symbols<'py> {
    values: Vec<String>,
    codes: Aligned<'py, u32>,
    alphabet: Option<Vec<String>>,
    lengths: Vec<usize>,
    split_at_missing: bool,
    end: Option<String>,
    /// The codes that stand for no value.
    absent: Vec<u32>,
    /// How the symbols were made from measurements.
    coding: Option<String>,
    /// For each series, or for none.
    weights: Vec<NonZeroU64>,
    labels: Vec<Labelled>,
    sets: Vec<Vec<(usize, String)>>,
    alike: bool,
    as_is: bool,
    /// Whether the values are the strings of one list, each of which could be a series.
    are_items: bool,
    pairs: Option<Sides>,
}

/// The headings of a data frame, and each column's distinct values and positions among those.
#[derive(FromPyObject)]
pub struct Table<'py> {
    headings: Vec<String>,
    columns: Vec<(Vec<String>, Aligned<'py, u32>)>,
}

impl Table<'_> {
    fn read_by(&self, reader: &mut SeriesReader) -> PyResult<Reading> {
        let columns = self.columns.iter().map(|(values, codes)| Ok((values, codes.as_slice()?)));
        let columns = columns.collect::<PyResult<Vec<_>>>()?;
        let length = columns.iter().map(|column| column.1.len()).min().unwrap_or(0);
        let row = |at: usize| {
            let cells = columns.iter().map(|(values, codes)| values.get(codes[at] as usize));
            cells.map(|cell| cell.map_or("", String::as_str)).collect()
        };
        let headings: Vec<_> = self.headings.iter().map(String::as_str).collect();
        reader.read_rows(&headings, (0..length).map(row)).or_raise()
    }
}

/// The number, the name and the subject of a series.
pub type Labelled = (usize, Option<String>, Option<String>);

/// The inputs, the outputs, whether an input comes after its output, and the coding of the inputs.
pub type Sides = (Vec<String>, Vec<String>, bool, Option<String>);

pub fn sides(pairs: &Pairs) -> Sides {
    (
        pairs.inputs.clone(),
        pairs.outputs.clone(),
        pairs.is_after,
        pairs.coding.as_ref().map(ToString::to_string),
    )
}

pub fn label((series, name, subject): &Labelled) -> Label {
    Label::new(*series, name.as_deref(), subject.as_deref())
}

/// The fields of Python's `Series`, for data that are to meet a process. However many values differ,
/// the process says whether they are symbols.
#[pyfunction]
pub fn as_series<'py>(py: Python<'py>, data: Symbols<'py>) -> PyResult<Read<'py>> {
    Ok(Read::of(py, &data.for_a_machine()?))
}

impl Symbols<'_> {
    /// However seldom its values repeat.
    pub fn for_a_machine(&self) -> PyResult<Series> {
        self.reader(true)?.finish_for_a_machine().or_raise()
    }

    pub fn series(&self) -> PyResult<Series> {
        let coding = self.coding.as_deref().map(str::parse).transpose().or_raise()?;
        let mut reader = self.reader(false)?;
        reader.check().or_raise()?;
        let mut series = reader.finish().or_raise()?.with_coding(coding);
        if let Some((inputs, outputs, is_after, coding)) = self.pairs.clone() {
            let coding = coding.as_deref().map(str::parse).transpose().or_raise()?;
            series = Pairs::new(inputs, outputs, is_after, coding)
                .and_then(|pairs| series.with_pairs(pairs))
                .or_raise()?;
        }
        Ok(if self.alike { series.alike() } else { series })
    }

    fn reader(&self, keep_missing: bool) -> PyResult<SeriesReader> {
        let mut format = SeriesFormat::default();
        format.alphabet = self.alphabet.clone();
        format.split_at_missing = self.split_at_missing;
        format.end.clone_from(&self.end);
        format.is_typed = true;
        format.as_is = self.as_is;
        format.keep_missing = keep_missing;
        let mut reader = SeriesReader::new(&format).or_raise()?;
        self.push_to(&mut reader).map(|()| reader)
    }

    fn push_to(&self, reader: &mut SeriesReader) -> PyResult<()> {
        if self.lengths.len() > 1 {
            reader.allow_padding();
        }
        let codes = self.codes.as_slice()?;
        let value =
            |code: &u32| self.values.get(*code as usize).filter(|_| !self.absent.contains(code));
        let mut names = codes.iter().map(|code| value(code).map_or("", String::as_str));
        if self.are_items {
            reader.look_at_items(&names.clone().take(SAMPLE).collect::<Vec<_>>()).or_raise()?;
        }
        for (nth, &length) in self.lengths.iter().enumerate() {
            self.weights.get(nth).inspect(|&&times| reader.set_weight(times));
            let values = names.by_ref().take(length);
            let sets =
                self.sets.get(nth).into_iter().flatten().map(|(length, name)| (*length, &**name));
            match self.labels.get(nth) {
                Some(own) => reader.push_labelled(values, &label(own), &sets.collect::<Vec<_>>()),
                None => reader.push(values),
            }
            .or_raise()?;
        }
        Ok(())
    }
}

/// The keywords of `read_series`, which are the fields of a [`SeriesFormat`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Format {
    column: Option<String>,
    columns: Option<String>,
    by: Option<String>,
    subject: Option<String>,
    group: Option<String>,
    separator: Option<String>,
    skip: usize,
    header: Option<bool>,
    read_as: Option<String>,
    alphabet: Option<Vec<String>>,
    each_line: bool,
    missing: Vec<String>,
    split_at_missing: bool,
    sort_by: Option<String>,
    weights: Option<String>,
    durations: Option<String>,
    input: Option<String>,
    input_files: Vec<PathBuf>,
    input_after: bool,
    input_cut: Option<Vec<f64>>,
    input_quantiles: Option<usize>,
    step: Option<f64>,
    time_format: Option<String>,
    decimal: Option<String>,
    encoding: Option<String>,
    comments: Option<bool>,
    as_is: bool,
    cut: Option<Vec<f64>>,
    quantiles: Option<usize>,
    ordinal: Option<usize>,
    events: Option<f64>,
    keep_missing: bool,
    keep_rows: bool,
    is_for_fit: bool,
    is_typed: bool,
}

/// What series are read from.
#[derive(FromPyObject)]
#[allow(clippy::large_enum_variant, reason = "pyo3 extracts no `Box`")]
pub enum Input<'py> {
    Text(Bound<'py, pyo3::types::PyBytes>),
    File(PathBuf),
    Values(Symbols<'py>),
    Table(Table<'py>),
    /// The texts of the outputs and of their inputs.
    Sides(Bound<'py, pyo3::types::PyBytes>, Bound<'py, pyo3::types::PyBytes>),
}

#[derive(IntoPyObject)]
pub struct Read<'py> {
    alphabet: Vec<String>,
    symbols: Bound<'py, PyArray1<u8>>,
    lengths: Vec<usize>,
    labels: Vec<Labelled>,
    sets: Vec<Vec<(usize, String)>>,
    rows: Bound<'py, PyArray1<u32>>,
    weights: Vec<u64>,
    coding: Option<String>,
    pairs: Option<Sides>,
    remarks: Vec<String>,
    warnings: Vec<String>,
}

/// With a `model`, the data are read as its own were.
#[pyfunction]
pub fn read_series<'py>(
    py: Python<'py>,
    inputs: Vec<Input<'py>>,
    given: Format,
    model: Option<Model<'py>>,
    run: &NativeRun,
) -> PyResult<Read<'py>> {
    let mut format = SeriesFormat::default();
    format.column = given.column;
    format.columns = given.columns;
    format.by = given.by;
    format.separator = given.separator;
    format.skip = given.skip;
    format.header = given.header;
    format.alphabet = given.alphabet;
    format.each_line = given.each_line;
    format.missing = given.missing;
    format.split_at_missing = given.split_at_missing;
    format.group = given.group;
    format.subject = given.subject;
    format.keep_rows = given.keep_rows;
    format.sort_by = given.sort_by;
    format.weights = given.weights;
    format.durations = given.durations;
    format.input = given.input;
    format.input_files = given.input_files;
    format.input_after = given.input_after;
    format.input_coding =
        Coding::chosen(given.input_cut, given.input_quantiles, None, None).or_raise()?;
    format.step = given.step;
    format.time_format = given.time_format;
    format.encoding = given.encoding;
    format.comments = given.comments;
    format.as_is = given.as_is;
    format.decimal = match given.decimal.as_deref() {
        None => None,
        Some("point" | ".") => Some(Decimal::Point),
        Some("comma" | ",") => Some(Decimal::Comma),
        Some(other) => {
            let message = format!("decimal must be 'point' or 'comma', not '{other}'");
            return Err(pyo3::exceptions::PyValueError::new_err(message));
        }
    };
    format.coding =
        Coding::chosen(given.cut, given.quantiles, given.ordinal, given.events).or_raise()?;
    format.is_typed = given.is_typed;
    format.keep_missing = given.keep_missing;
    format.read_as = match given.read_as.as_deref() {
        None => None,
        Some("characters") => Some(ReadAs::Characters),
        Some("words") => Some(ReadAs::Words),
        Some("bytes") => Some(ReadAs::Bytes),
        Some(other) => {
            let message =
                format!("read_as must be 'characters', 'words' or 'bytes', not '{other}'");
            return Err(pyo3::exceptions::PyValueError::new_err(message));
        }
    };
    let (format, warning) = match model.as_ref().map(Model::source) {
        Some(Source::Process(process)) if given.is_for_fit => {
            (format.for_topology(&process.into()), None)
        }
        Some(source) => {
            source.check_order_of_input(format.input_after).or_raise()?;
            format.for_source(source)
        }
        None => (format, None),
    };
    let mut reader = SeriesReader::new(&format).or_raise()?;
    let mut remarks = Vec::new();
    let mut warnings = Vec::from_iter(warning);
    for input in inputs {
        let reading = match input {
            Input::File(path) => Ok(run.detached(py, |run| run.read_into(&mut reader, &path))?),
            Input::Text(text) => {
                let text = text.as_bytes();
                py.detach(|| reader.read(text))
            }
            Input::Sides(outputs, inputs) => {
                reader.read_with_inputs(outputs.as_bytes(), inputs.as_bytes())
            }
            Input::Table(table) => Ok(table.read_by(&mut reader)?),
            Input::Values(data) => {
                reader.look_at(&data.values.join(" ")).or_raise()?;
                data.push_to(&mut reader)?;
                warnings.extend(reader.check().or_raise()?);
                continue;
            }
        };
        let reading = reading.or_raise()?;
        remarks.push(format!("read as {}", reading.layout).into());
        remarks.extend(reading.dropped);
        warnings.extend(reading.warnings);
        py.check_signals()?;
    }
    let [remark, warning] = reader.settle().or_raise()?;
    remarks.extend(remark);
    warnings.extend(warning);
    let series =
        if model.is_some() { reader.finish_for_a_machine() } else { reader.finish() }.or_raise()?;
    remarks.push(format!("read {series}").into());
    let [remarks, warnings] =
        [remarks, warnings].map(|all| all.into_iter().map(crate::spelled).collect());
    Ok(Read { remarks, warnings, ..Read::of(py, &series) })
}

impl<'py> Read<'py> {
    pub fn of(py: Python<'py>, series: &Series) -> Self {
        let text = |name: Option<std::sync::Arc<str>>| name.as_deref().map(String::from);
        let named = |runs: Vec<(usize, &str)>| {
            runs.into_iter().map(|(length, name)| (length, name.into())).collect()
        };
        Self {
            alphabet: series.alphabet().into(),
            symbols: PyArray1::from_slice(py, series.symbols()),
            lengths: series.parts().map(<[u8]>::len).collect(),
            labels: series
                .labels()
                .into_iter()
                .map(|it| (it.series, text(it.name), text(it.subject)))
                .collect(),
            sets: series.sets().into_iter().map(named).collect(),
            rows: PyArray1::from_slice(py, series.rows()),
            weights: series.weights().into(),
            coding: series.coding().map(ToString::to_string),
            pairs: series.pairs().map(sides),
            remarks: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

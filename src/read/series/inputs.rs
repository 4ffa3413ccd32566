//! Data with an input. A second reader takes the inputs, by the same rules, and the two are paired at the end.

use super::{Reading, SeriesFormat, SeriesReader};
use crate::data::{Coder, Coding, Series, symbol};
use crate::error::{Error, Result, error, fail};
use crate::message::message;
use crate::setting::{COLUMN, END, EVENTS, INPUT, INPUT_AFTER, INPUT_FILE, ORDINAL};

/// More different whole numbers than this are measurements.
const FEW_VALUES: usize = 16;

fn in_the_input(error: Error) -> Error {
    match error {
        Error::Io { .. } => error,
        _ => error!(Data, "in the input: {error}"; error),
    }
}

impl SeriesFormat {
    pub(crate) fn has_input(&self) -> bool {
        self.input.is_some() || !self.input_files.is_empty()
    }

    pub(super) fn check_input(&self) -> Result<()> {
        if !self.has_input() {
            if self.input_after || self.input_coding.is_some() {
                fail!(Settings, "{INPUT_AFTER} and the cuts of an input need {INPUT} or {INPUT_FILE}"; INPUT_AFTER, INPUT, INPUT_FILE);
            }
            return Ok(());
        }
        if self.input.is_some() && (self.column.is_none() || !self.input_files.is_empty()) {
            fail!(Settings, "{INPUT} is a column beside {COLUMN}; for a plain series give only {INPUT_FILE}"; INPUT, COLUMN, INPUT_FILE);
        }
        if self.end.is_some() {
            fail!(Settings, "an end has no input, so {END} cannot go with {INPUT}"; END, INPUT);
        }
        if self
            .coding
            .iter()
            .chain(&self.input_coding)
            .any(|it| matches!(it, Coding::Ordinal(_) | Coding::Events(_)))
        {
            fail!(Settings, "{ORDINAL} and {EVENTS} give no symbol for each input, so they cannot go with {INPUT}"; ORDINAL, EVENTS, INPUT);
        }
        self.input_coding.iter().try_for_each(Coding::check)
    }

    /// Refuses files of inputs that are not one for each of a `count` of files.
    pub(crate) fn check_input_files(&self, count: usize) -> Result<()> {
        if ![0, count].contains(&self.input_files.len()) {
            fail!(Settings, "give one {INPUT_FILE} for each of the {count} files of data"; INPUT_FILE);
        }
        Ok(())
    }

    /// How the inputs are read, if they have this `coding`.
    pub(crate) fn of_inputs(&self, coding: Option<Coding>) -> Self {
        let mut own = match self.input.is_none() && self.column.is_some() {
            // The inputs of a column stand in a plain file.
            true => Self {
                each_line: self.has_series_in_rows(),
                missing: self.missing.clone(),
                split_at_missing: self.split_at_missing,
                as_is: self.as_is,
                ..Self::default()
            },
            false => {
                Self { column: self.input.clone(), input: self.column.clone(), ..self.clone() }
            }
        };
        (own.alphabet, own.coding, own.inherits_coding, own.keep_rows) =
            (None, coding, false, false);
        match &self.expected_pairs {
            Some(pairs) => own.for_symbols(&pairs.inputs, pairs.coding.as_ref()).0,
            None => Self { expected: Vec::new(), ..own },
        }
    }
}

impl SeriesReader {
    /// Whether what `read` gives without any coding is numbers, and too many or too fine for symbols.
    fn are_measurements(
        format: &SeriesFormat,
        read: impl Fn(&mut Self) -> Result<Reading>,
    ) -> Result<bool> {
        let mut trial = Self::of_one_side(
            &SeriesFormat {
                coding: None,
                alphabet: None,
                inherits_coding: false,
                split_at_missing: true,
                ..format.clone()
            },
            true,
        )?;
        // Too many values end this reading early, and any other fault shows again in the real one.
        let _ = read(&mut trial);
        let numbers: Option<Vec<f64>> = trial
            .builder
            .names()
            .iter()
            .map(|name| symbol::number(&name.replace(',', ".")))
            .collect();
        Ok(numbers.is_some_and(|all| {
            all.len() > FEW_VALUES || all.iter().any(|number| number.fract() != 0.0)
        }))
    }

    /// Reads both sides of the data. One coding serves whichever of them are measurements, and else the outputs.
    pub(super) fn read_sides(
        &mut self,
        outputs: impl Fn(&mut Self) -> Result<Reading>,
        inputs: impl Fn(&mut Self) -> Result<Reading>,
    ) -> Result<Reading> {
        let format = &mut self.format;
        let is_shared = self.builder.len() == 0
            && format.coding.is_some()
            && format.input_coding.is_none()
            && !format.inherits_coding;
        if is_shared && Self::are_measurements(&format.of_inputs(None), &inputs)? {
            self.inputs =
                Some(Self::of_one_side(&format.of_inputs(format.coding.clone()), true)?.into());
            if !Self::are_measurements(format, &outputs)? {
                format.coding = None;
            }
            self.builder.coder = format.coding.clone().map(Coder::new);
        }
        let mut reading = outputs(self)?;
        let Some(reader) = &mut self.inputs else { return Ok(reading) };
        let theirs = inputs(reader).map_err(in_the_input)?;
        let more =
            theirs.warnings.into_iter().filter(|warning| !reading.warnings.contains(warning));
        reading.warnings.extend(
            more.map(|warning| message!("in the input: {warning}"; warning)).collect::<Vec<_>>(),
        );
        reading.layout += &match &self.format.input {
            Some(column) => format!(", with the input in column {column:?}"),
            None => format!(", with the input as {}", theirs.layout),
        };
        Ok(reading)
    }

    /// Adds the series of one file, and their `inputs` from another. Its format must have [`SeriesFormat::input_files`].
    ///
    /// # Errors
    /// As [`Self::read`].
    pub fn read_with_inputs(&mut self, outputs: &[u8], inputs: &[u8]) -> Result<Reading> {
        self.read_sides(|reader| reader.read_one(outputs), |reader| reader.read_one(inputs))
    }

    /// `finish` makes a series of each side, and those are paired.
    pub(super) fn paired(
        mut self,
        finish: fn(crate::data::Builder) -> Result<Series>,
    ) -> Result<Series> {
        self.builder.settle()?;
        let outputs = self.format.ended(finish(self.builder)?)?;
        let Some(mut reader) = self.inputs else { return Ok(outputs) };
        reader.builder.settle().map_err(in_the_input)?;
        let inputs = finish(reader.builder).map_err(in_the_input)?;
        let pairs = outputs.with_inputs(&inputs, self.format.input_after)?;
        if pairs.symbols.contains(&Series::MISSING) { pairs.split_at_missing() } else { Ok(pairs) }
    }
}

//! The hidden state at each position, and the surprise of each symbol.

use super::evaluation::{Evaluation, FilterContext};
use super::tracks::Tracks;
use crate::data::quoting::csv_field;
use crate::data::{Batch, Label, Pairs, Stretch, name_of};
use crate::error::fail;
use crate::filter::{Code, DecodedStates, Filter, FilterState};
use crate::message::Message;
use crate::process::Source;
use crate::run::Output;
use crate::write::{Buffer, Timeline};
use crate::{
    Decoding, FilterOptions, HiddenMarkovModel, Process, Result, Run, Series, SeriesFormat,
};
use itertools::Itertools;
use std::{f64::consts::LN_2, path::PathBuf, time::Instant};

/// A value for each symbol of some series, which stand end to end.
///
/// An impossible series is decoded as if it had ended before its first impossible symbol. That one
/// has infinite surprise, and what else is unknown from there on is none or NaN.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Decoded {
    /// The number of the state after the symbol.
    pub states: Vec<Option<u16>>,
    /// The probability of that state: given the past in [`Decoding::Filter`], and else the whole series.
    pub certainty: Vec<f64>,
    /// The symbol's surprise in bits, given the past alone.
    pub surprise: Vec<f64>,
    /// The probability that each of the process's symbols had there, likewise: a row for each position.
    /// For a transducer, that of each output under the input there.
    pub odds: Vec<f64>,
    /// With [`FilterOptions::beliefs`], the probability of each state after the symbol, likewise.
    pub beliefs: Vec<f64>,
    /// As [`Score::warnings`](crate::models::Score::warnings).
    pub warnings: Vec<Message>,
}

/// What is known at one position.
struct Row<'a> {
    /// From 1.
    position: usize,
    /// As the data number it.
    symbol: u8,
    state: Option<usize>,
    certainty: f64,
    surprise: f64,
    odds: &'a [f64],
    beliefs: &'a [f64],
}

/// Takes `symbols` through a track one by one. Without `decoded` the state is the track's own.
fn each_row(
    filter: &Filter,
    track: &mut FilterState,
    symbols: &[u8],
    code: &Code,
    decoded: Option<&DecodedStates>,
    beliefs: usize,
    mut visit: impl FnMut(Row<'_>),
) {
    let mut odds = vec![0.0; filter.symbols()];
    let mut beliefs = vec![0.0; beliefs];
    for &symbol in filter.pieces(symbols).flatten() {
        let at = track.length;
        let within = at - track.cut_at;
        let was_possible = !track.is_lost;
        filter.odds(track, &mut odds);
        let log = filter.advance(track, &[symbol], code);
        if !beliefs.is_empty() {
            filter.beliefs(track, &mut beliefs);
        }
        let found = match decoded {
            Some(all) => all
                .states
                .get(within)
                .filter(|&&state| state != DecodedStates::NONE)
                .map(|&state| (state.into(), all.certainty[within])),
            None => filter.state(track),
        };
        visit(Row {
            beliefs: &beliefs,
            position: at + 1,
            symbol,
            state: found.map(|(state, _)| state),
            certainty: found.map_or(f64::NAN, |(_, certainty)| certainty),
            surprise: if was_possible { log.abs() / LN_2 } else { f64::NAN },
            odds: &odds[filter.conditioning.answers(code.input_of(symbol))],
        });
    }
}

impl Evaluation<'_> {
    /// As [`Process::decode`].
    ///
    /// # Errors
    /// If the run's threads cannot be had, or it is stopped.
    pub fn decode(mut self, method: Decoding) -> Result<Decoded> {
        let beliefs = self.context.beliefs;
        let each = self.follow(
            if method == Decoding::Filter { 1 } else { 3 },
            |filter, track, symbols, code| {
                let decoded = filter.decode(symbols, code, method, true);
                let mut own = Decoded::default();
                each_row(filter, track, symbols, code, decoded.as_ref(), beliefs, |row| {
                    own.states.push(row.state.map(|state| state as u16));
                    own.certainty.push(row.certainty);
                    own.surprise.push(row.surprise);
                    own.odds.extend(row.odds);
                    own.beliefs.extend(row.beliefs);
                });
                own
            },
        )?;
        let join = |mut all: Decoded, more: Decoded| {
            all.states.extend(more.states);
            all.certainty.extend(more.certainty);
            all.surprise.extend(more.surprise);
            all.odds.extend(more.odds);
            all.beliefs.extend(more.beliefs);
            all
        };
        Ok(Decoded {
            warnings: self.context.conclude(self.run),
            ..each.into_iter().reduce(join).unwrap_or_default()
        })
    }

    /// A picture of the symbols, the states and the surprise along time.
    ///
    /// # Errors
    /// Past 2·10⁶ symbols, which take a few hundred megabytes.
    pub fn timeline(self, method: Decoding) -> Result<String> {
        const MOST_DRAWN: usize = 2_000_000;
        let symbols = self.parts.concat();
        let lengths = self.parts.iter().map(|part| part.len()).collect();
        if symbols.len() > MOST_DRAWN {
            fail!(
                Refused,
                "a picture takes up to {MOST_DRAWN} symbols, not {}; draw a part, or write CSV",
                symbols.len()
            );
        }
        let symbol_names = self.names;
        let state_names = &self.context.source.distinct_states();
        let Decoded { states, surprise, .. } = &self.decode(method)?;
        Ok(Timeline { symbol_names, state_names, symbols: &symbols, states, surprise, lengths }
            .to_svg())
    }

    /// The states alone, which is far quicker. Where there is none, this has `u16::MAX`.
    ///
    /// # Errors
    /// If the run's threads cannot be had, or it is stopped.
    pub fn states(mut self, method: Decoding) -> Result<Vec<u16>> {
        let each = self.follow(
            if method == Decoding::Filter { 1 } else { 2 },
            |filter, track, symbols, code| {
                let mut states = Vec::new();
                let Some(found) = filter.decode(symbols, code, method, false) else {
                    filter.each_state(track, symbols, code, |state| {
                        states.push(state.map_or(DecodedStates::NONE, |state| state as u16))
                    });
                    return states;
                };
                states = found.states;
                // Only an impossible series needs its track.
                if states.len() < symbols.len() {
                    for piece in filter.pieces(symbols) {
                        filter.advance(track, piece, code);
                    }
                    states.resize(symbols.len(), DecodedStates::NONE);
                } else {
                    track.length += symbols.len();
                }
                states
            },
        )?;
        self.context.conclude(self.run);
        Ok(each.into_iter().concat())
    }
}

impl Process {
    /// The hidden state after each symbol of `series`, and that symbol's surprise.
    ///
    /// ```
    /// # use finitary::*;
    /// let (even, ones) = (Automaton::parse("even", None)?.process()?, ["1", "1", "1", "0"]);
    /// let found = even.decode(&Series::new(&ones, None)?, Decoding::Posterior, &Default::default())?;
    /// assert_eq!(found.states, [1, 0, 1, 1].map(Some));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Self::score`].
    pub fn decode(
        &self,
        series: &Series,
        method: Decoding,
        options: &FilterOptions,
    ) -> Result<Decoded> {
        Evaluation::of(self.into(), series, options, &Run::new())?.decode(method)
    }
}

/// Turns batches into rows of CSV.
struct Table<'a> {
    context: FilterContext<'a>,
    tracks: Tracks<'a>,
    /// Whether there are columns for the name, the subject and the row, once the header is written.
    has: Option<[bool; 3]>,
    states: Vec<String>,
}

fn push_number(value: f64, out: &mut Buffer) {
    out.push(",");
    if !value.is_nan() {
        out.push(ryu::Buffer::new().format(value));
    }
}

impl Table<'_> {
    /// `decoded` has an entry for each part, or is empty.
    fn text(&mut self, batch: &Batch, decoded: &[Option<DecodedStates>]) -> Result<Vec<u8>> {
        let pairs = self.context.source.pairs();
        let sides = batch.names.iter().map(|name| Pairs::split(name, pairs));
        let names = sides.clone().map(|(output, _)| csv_field(output)).collect_vec();
        let inputs =
            sides.filter_map(|(_, input)| Some(format!(",{}", csv_field(input?)))).collect_vec();
        let (states, beliefs) = (&self.states, self.context.beliefs);
        let mut text = Vec::new();
        let Some(first) = batch.stretches.first() else { return Ok(text) };
        let [has_name, has_subject, has_row] = *self.has.get_or_insert_with(|| {
            let has =
                [first.label.name.is_some(), first.label.subject.is_some(), !first.rows.is_empty()];
            let more = [",name", ",subject", ",row"]
                .into_iter()
                .zip(has)
                .filter_map(|(name, has)| has.then_some(name))
                .join("");
            let odds = self
                .context
                .source
                .outputs()
                .iter()
                .map(|name| format!("p_{name}"))
                .chain(
                    self.context
                        .source
                        .distinct_states()
                        .iter()
                        .take(beliefs)
                        .map(|name| format!("belief_{name}")),
                )
                .map(|name| csv_field(&name))
                .join(",");
            text.extend(
                format!(
                    "series,position,symbol,state,certainty,surprise,{odds}{}{more}\n",
                    pairs.map_or("", |_| ",input")
                )
                .bytes(),
            );
            has
        });
        let rows = self.tracks.follow(
            &mut self.context,
            &batch.names,
            &batch.stretches,
            |filter, track, stretch: &Stretch, code| {
                let decoded = decoded.get(stretch.part).and_then(Option::as_ref);
                let mut out = Buffer::default();
                let Label { series, name, subject } = &stretch.label;
                let wanted =
                    [(name, has_name), (subject, has_subject)].into_iter().filter(|each| each.1);
                let label: String = wanted
                    .map(|(text, _)| {
                        format!(",{}", text.as_deref().map(csv_field).unwrap_or_default())
                    })
                    .collect();
                let mut lines = stretch.rows.iter();
                each_row(filter, track, &stretch.symbols, code, decoded, beliefs, |row| {
                    for number in [series + 1, row.position] {
                        out.push_integer(number);
                        out.push(",");
                    }
                    out.push(name_of(row.symbol, &names));
                    out.push(",");
                    out.push(row.state.map_or("", |state| &states[state]));
                    [row.certainty, row.surprise]
                        .iter()
                        .chain(row.odds)
                        .chain(row.beliefs)
                        .for_each(|&value| push_number(value, &mut out));
                    out.push(name_of(row.symbol, &inputs));
                    out.push(&label);
                    if has_row {
                        out.push(",");
                        lines.next().inspect(|&&line| out.push_integer(line as usize));
                    }
                    out.push("\n");
                });
                out
            },
        )?;

        rows.iter().for_each(|rows| text.extend(rows.bytes()));
        Ok(text)
    }
}

/// The states of each part of all the `batches`.
fn decode_whole(
    batches: &[Batch],
    context: &mut FilterContext<'_>,
    method: Decoding,
    tracks: &Tracks<'_>,
) -> Result<Vec<Option<DecodedStates>>> {
    let mut series = Vec::<Vec<u8>>::new();
    for stretch in batches.iter().flat_map(|batch| &batch.stretches) {
        series.resize(series.len().max(stretch.part + 1), Vec::new());
        series[stretch.part].extend(&stretch.symbols);
    }
    let names = batches.last().map_or(&[][..], |batch| &batch.names);
    context.matching.meet(names, &series.iter().map(Vec::as_slice).collect_vec())?;
    let decode =
        |symbols: &Vec<u8>| context.filter.decode(symbols, &context.matching.code, method, true);
    let length = series.iter().map(Vec::len).sum();
    context.filter.monitor.restart(2 * length as u64);
    tracks
        .each(&context.filter, &series, length, decode)
        .inspect(|_| context.filter.monitor.expect(0))
}

impl HiddenMarkovModel {
    /// As [`Process::decode`].
    ///
    /// # Errors
    /// As that.
    pub fn decode(
        &self,
        series: &Series,
        method: Decoding,
        options: &FilterOptions,
    ) -> Result<Decoded> {
        Evaluation::of(self.into(), series, options, &Run::new())?.decode(method)
    }
}

impl Run {
    /// [`Process::decode`] on files, as CSV with a row for each symbol. With [`Decoding::Filter`]
    /// they are read as a stream, and the other methods take about 12 bytes a symbol, or 16 for a table. A file that ends in
    /// `.svg` gets a picture of the symbols, the states and the surprise along time.
    ///
    /// # Errors
    /// If the output cannot or must not be written. Also as that, and as [`Self::read_files`].
    pub fn decode_files(
        &self,
        source: Source<'_>,
        paths: &[PathBuf],
        format: &SeriesFormat,
        method: Decoding,
        options: &FilterOptions,
        output: Output<'_>,
    ) -> Result<()> {
        output.check()?;
        if output.path().and_then(crate::write::Drawing::of_file)
            == Some(crate::write::Drawing::Svg)
        {
            let (format, warning) = format.for_source(source);
            self.warn_of(warning);
            let series = self.read_files(paths, &format)?;
            return output.write(Evaluation::of(source, &series, options, self)?.timeline(method)?);
        }
        self.check_ending(&output, "csv");
        let format = &SeriesFormat { keep_rows: true, ..format.clone() };
        let mut table = Table {
            context: FilterContext::new(source, options)?,
            tracks: Tracks::new(self),
            has: None,
            states: source.distinct_states().iter().map(|name| csv_field(name)).collect(),
        };
        output.write_with(|out, failed| {
            if method == Decoding::Filter {
                return self.each_batch(paths, format, source, |batch| {
                    out.write_all(&table.text(&batch, &[])?).map_err(failed)
                });
            }
            let mut batches = Vec::new();
            self.each_batch(paths, format, source, |batch| {
                batches.push(batch);
                Ok(())
            })?;
            let decoded = decode_whole(&batches, &mut table.context, method, &table.tracks)?;
            let began = Instant::now();
            batches.iter().enumerate().try_for_each(|(nth, batch)| {
                self.executor.report(began, nth as f64 / batches.len() as f64)?;
                out.write_all(&table.text(batch, &decoded)?).map_err(failed)
            })
        })?;
        table.context.conclude(self);
        Ok(())
    }
}

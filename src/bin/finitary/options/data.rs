//! Files of series, and the options that say how to read them.

use finitary::SeriesFormat;
use finitary::series::{Coding, Decimal, ReadAs};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Data {
    /// The data, or - for stdin. Each file begins a new series
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub layout: Layout,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct Layout {
    /// The symbols in order, as a,b,c or abc [default: those in the data, sorted]
    #[arg(long, value_name = "SYMBOLS", allow_hyphen_values = true)]
    alphabet: Option<String>,
    /// The column of a table, by heading or by number from 1
    #[arg(long, value_name = "NAME|NUMBER")]
    column: Option<String>,
    /// The columns of a table with a series in each row; LAST is included, and may be left out
    #[arg(long, value_name = "FIRST..LAST")]
    columns: Option<String>,
    /// Each line is a series of its own
    #[arg(long)]
    each_line: bool,
    /// The column of a table that tells which series a row belongs to
    #[arg(long, value_name = "NAME|NUMBER", requires = "column", conflicts_with = "each_line")]
    by: Option<String>,
    /// The column that tells whose series a row belongs to, where a subject has several
    #[arg(long, value_name = "NAME|NUMBER")]
    subject: Option<String>,
    /// The column that holds the input of each row, such as a stimulus
    #[arg(long, value_name = "NAME|NUMBER", help_heading = "Input")]
    input: Option<String>,
    /// A file with an input for each symbol of a plain series; give one for each FILE
    #[arg(long, value_name = "FILE", conflicts_with = "input", help_heading = "Input")]
    input_file: Vec<PathBuf>,
    /// Each input comes after its symbol, as a reward does: it only moves the state
    #[arg(long, help_heading = "Input")]
    input_after: bool,
    /// As --cut, for the input alone [default: --cut and --quantiles serve whichever side is measurements]
    #[arg(
        long,
        value_name = "X,Y,...",
        value_delimiter = ',',
        allow_hyphen_values = true,
        help_heading = "Input"
    )]
    input_cut: Option<Vec<f64>>,
    /// As --quantiles, for the input alone
    #[arg(long, value_name = "K", conflicts_with = "input_cut", help_heading = "Input")]
    input_quantiles: Option<usize>,
    /// The column of numbers or dates that orders the rows of each series
    #[arg(long, value_name = "NAME|NUMBER")]
    sort_by: Option<String>,
    /// The column that says how many times each row's series counts
    #[arg(long, value_name = "NAME|NUMBER")]
    weights: Option<String>,
    /// The column that says how long each row lasts, as in a hypnogram
    #[arg(long, value_name = "NAME|NUMBER")]
    durations: Option<String>,
    /// The duration of one symbol [default: 1]
    #[arg(long, value_name = "WIDTH", allow_negative_numbers = true)]
    step: Option<f64>,
    /// How times are spelled, as for strftime
    #[arg(long, value_name = "TEXT")]
    time_format: Option<String>,
    /// What stands before the fraction of a number
    #[arg(long, value_enum)]
    decimal: Option<Decimal>,
    /// Make symbols of real numbers: 0 below the first threshold, 1 from there to the next, and so on
    #[arg(
        long,
        value_name = "X,Y,...",
        value_delimiter = ',',
        allow_hyphen_values = true,
        group = "coding"
    )]
    cut: Option<Vec<f64>>,
    /// The same with the thresholds that make K bins equally full
    #[arg(long, value_name = "K", group = "coding")]
    quantiles: Option<usize>,
    /// Make a symbol of the order of each L real numbers in a row
    #[arg(long, value_name = "L", group = "coding")]
    ordinal: Option<usize>,
    /// The values are times of events: make a 1 or a 0 of each slot of this width
    #[arg(long, value_name = "WIDTH", allow_negative_numbers = true, group = "coding")]
    events: Option<f64>,
    /// What stands between fields: any text, tab or space
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    separator: Option<String>,
    /// The lines to pass over at the start of each file
    #[arg(long, value_name = "LINES", default_value_t = 0)]
    skip: usize,
    /// This stands for no value, as NA does; repeat it for more
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// A missing value ends a series, and the next begins after it
    #[arg(long)]
    split_at_missing: bool,
    /// The series end: put a symbol of this name after each
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    end: Option<String>,
    /// What a symbol is
    #[arg(long, value_enum)]
    read_as: Option<ReadAs>,
    /// The first line is a header
    #[arg(long)]
    header: bool,
    /// The first line is data
    #[arg(long, conflicts_with = "header")]
    no_header: bool,
    /// A # begins a comment
    #[arg(long)]
    comments: bool,
    /// A # is data
    #[arg(long, conflicts_with = "comments")]
    no_comments: bool,
    /// That of a text without a byte order mark, such as latin1 [default: utf-8]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The data are meant as they stand, though they look wrongly ordered, joined or padded
    #[arg(long)]
    as_is: bool,
}

impl Layout {
    pub fn format(&self) -> SeriesFormat {
        let mut format = SeriesFormat::default();
        format.column = self.column.clone();
        format.columns = self.columns.clone();
        format.each_line = self.each_line;
        format.by = self.by.clone();
        format.subject = self.subject.clone();
        format.input = self.input.clone();
        format.input_files = self.input_file.clone();
        format.input_after = self.input_after;
        format.input_coding = self
            .input_cut
            .clone()
            .map(Coding::Cuts)
            .or(self.input_quantiles.map(Coding::Quantiles));
        format.separator = self.separator.clone();
        format.skip = self.skip;
        format.missing = self.missing.clone();
        format.split_at_missing = self.split_at_missing;
        format.header = (self.header || self.no_header).then_some(self.header);
        format.read_as = self.read_as;
        format.end = self.end.clone();
        format.sort_by = self.sort_by.clone();
        format.weights = self.weights.clone();
        format.durations = self.durations.clone();
        format.step = self.step;
        format.time_format = self.time_format.clone();
        format.decimal = self.decimal;
        format.encoding = self.encoding.clone();
        format.comments = (self.comments || self.no_comments).then_some(self.comments);
        format.as_is = self.as_is;
        // The parser lets only one of these through.
        format.coding = Coding::chosen(self.cut.clone(), self.quantiles, self.ordinal, self.events)
            .ok()
            .flatten();
        format.alphabet = self.alphabet.as_ref().map(|text| match text.contains(',') {
            true => text.split_terminator(',').map(|name| name.trim().into()).collect(),
            false if text.contains(' ') => text.split_whitespace().map(String::from).collect(),
            false => text.chars().map(String::from).collect(),
        });
        format
    }
}

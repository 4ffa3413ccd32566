//! Files of series, and the options that say how to read them.

use crate::terminal::{say, warn};
use finitary::{ReadAs, Result, Series, SeriesFormat, SeriesReader};
use itertools::Itertools;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct Data {
    /// The data, or - for stdin. Each file begins a new series
    #[arg(required = true, value_name = "FILE", help_heading = None)]
    files: Vec<PathBuf>,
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
    /// What stands between fields: any text, tab or space
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    separator: Option<String>,
    /// Pass over so many lines at the start of each file
    #[arg(long, value_name = "LINES", default_value_t = 0)]
    skip: usize,
    /// This stands for no value, as NA does; repeat it for more
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// A missing value ends a series, and the next begins after it
    #[arg(long)]
    split_at_missing: bool,
    /// What a symbol is
    #[arg(long, value_enum)]
    read_as: Option<ReadAs>,
    /// The first line is a header
    #[arg(long)]
    header: bool,
    /// The first line is data
    #[arg(long, conflicts_with = "header")]
    no_header: bool,
}

impl Data {
    fn format(&self) -> SeriesFormat {
        let mut format = SeriesFormat::default();
        (format.column, format.columns) = (self.column.clone(), self.columns.clone());
        (format.each_line, format.by) = (self.each_line, self.by.clone());
        (format.separator, format.skip) = (self.separator.clone(), self.skip);
        (format.missing, format.split_at_missing) = (self.missing.clone(), self.split_at_missing);
        format.header = (self.header || self.no_header).then_some(self.header);
        format.read_as = self.read_as;
        format.alphabet = self.alphabet.as_ref().map(|text| match text.contains(',') {
            true => text.split_terminator(',').map(|name| name.trim().into()).collect(),
            false if text.contains(' ') => text.split_whitespace().map(String::from).collect(),
            false => text.chars().map(String::from).collect(),
        });
        format
    }

    /// Reads every file, and says what it has read.
    pub fn read(&self, is_quiet: bool) -> Result<Series> {
        let (mut reader, mut readings) = (SeriesReader::new(&self.format())?, Vec::new());
        for path in &self.files {
            let reading = match path.as_os_str() == "-" {
                true => reader.read(std::io::stdin())?,
                false => reader.read_file(path)?,
            };
            reading.warnings.iter().for_each(|warning| warn(warning));
            readings.push(reading);
        }
        let series = reader.finish()?;
        if !is_quiet {
            let layouts = readings.iter().map(|reading| &reading.layout).unique().join("; and as ");
            say(&format!("read {series}, as {layouts}"));
            readings.iter().flat_map(|reading| &reading.dropped).for_each(|lines| say(lines));
        }
        Ok(series)
    }
}

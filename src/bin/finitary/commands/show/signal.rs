//! What `show` says of the parts of a symbol, of correlations and of the spectrum.

use super::{Form, Shown, Subject};
use crate::options::given::epsilon_machine;
use crate::plot;
use crate::terminal::say;
use finitary::output::{Drawing, json_text};
use finitary::{Error, Result, Series};
use serde_json::{Value, json};

/// What is asked of the values of the symbols.
pub struct Question<'a> {
    pub symbol: Option<&'a str>,
    pub data: Option<&'a Series>,
}

fn with_keys(subject: &Subject, more: Value) -> Result<Shown> {
    let mut object = subject.json()?;
    more.as_object().into_iter().flatten().for_each(|(key, value)| object[key] = value.clone());
    Ok((json_text(&object), "json"))
}

fn not_drawn<T>() -> Result<T> {
    Err(Error::Argument("curves are plotted as SVG".into()))
}

pub fn anatomy(subject: &Subject, form: Form) -> Result<Shown> {
    let anatomy = epsilon_machine(&subject.model()?)?.anatomy()?;
    match form {
        Form::Text => Ok((anatomy.to_string(), "text")),
        Form::Csv => Ok((anatomy.to_csv(), "csv")),
        Form::Json => {
            let mut more = json!({});
            anatomy.add_to(&mut more);
            with_keys(subject, more)
        }
        Form::Drawn(_) => Err(Error::Argument(
            "the anatomy is a table: give --csv or --json, or no format".into(),
        )),
    }
}

pub fn correlation(
    subject: &Subject,
    lags: usize,
    question: Question<'_>,
    form: Form,
) -> Result<Shown> {
    let found = subject.model()?.correlation(lags, question.symbol, question.data)?;
    match form {
        Form::Text => Ok((found.table().to_text(), "text")),
        Form::Csv => Ok((found.table().to_csv(), "csv")),
        Form::Json => with_keys(subject, json!(found)),
        Form::Drawn(Drawing::Svg) => {
            let lags: Vec<_> = (0..=lags).map(|lag| lag as f64).collect();
            let data = found.data_autocorrelation.as_deref();
            Ok((
                plot::beside(
                    "Autocorrelation",
                    ["lag", "correlation"],
                    &lags,
                    &found.autocorrelation,
                    data,
                    &[],
                )?,
                "svg",
            ))
        }
        Form::Drawn(_) => not_drawn(),
    }
}

pub fn spectrum(subject: &Subject, question: Question<'_>, form: Form) -> Result<Shown> {
    let found = subject.model()?.spectrum(question.symbol, question.data)?;
    let lines = (!found.lines.is_empty()).then(|| found.table_of_lines().to_text());
    match form {
        Form::Text => Ok((
            lines.map_or(String::new(), |lines| lines + "\n") + &found.table().to_text(),
            "text",
        )),
        Form::Csv => {
            lines.inspect(|lines| {
                say(&format!("the table leaves out these lines:\n{}", lines.trim_end()))
            });
            Ok((found.table().to_csv(), "csv"))
        }
        Form::Json => with_keys(subject, json!(found)),
        Form::Drawn(Drawing::Svg) => {
            let axes = ["frequency (cycles a symbol)", "power"];
            let data = found.data_spectrum.as_deref();
            Ok((
                plot::beside(
                    "Power spectrum",
                    axes,
                    &found.frequencies,
                    &found.spectrum,
                    data,
                    &found.lines,
                )?,
                "svg",
            ))
        }
        Form::Drawn(_) => not_drawn(),
    }
}

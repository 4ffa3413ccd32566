//! `finitary._native`: the library's calls in plain Python types. The package gives them their form.

mod apply;
mod arrays;
mod fold;
mod hidden;
mod inference;
mod jobs;
mod machine;
mod options;
mod process;
mod series;
mod stream;

use finitary::Error;
use finitary::error::{Message, Setting};
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// The keyword of the package for each of the library's settings.
fn keyword(Setting { name, value, .. }: Setting) -> String {
    match (name, value) {
        ("search", _) => "finitary.search".into(),
        ("symbols", _) => "`k`".into(),
        ("class", Some(class)) => format!("class_={class:?}"),
        (_, None) => format!("`{name}`"),
        (_, Some("true")) => format!("{name}=True"),
        (_, Some("false")) => format!("{name}=False"),
        (_, Some("none")) => format!("{name}=None"),
        (_, Some(value)) => format!("{name}={value:?}"),
    }
}

fn spelled(message: Message) -> String {
    message.spelled(keyword).into()
}

/// Turns the library's errors into ordinary Python exceptions.
trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for finitary::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| {
            let message = spelled(error.message());
            match error {
                Error::Argument(_) | Error::Settings(_) | Error::Data { .. } => {
                    PyValueError::new_err(message)
                }
                Error::Io { source, .. } => std::io::Error::new(source.kind(), message).into(),
                Error::Interrupted => PyKeyboardInterrupt::new_err(message),
                _ => PyRuntimeError::new_err(message),
            }
        })
    }
}

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use pyo3::panic::PanicException;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("TIME_LIMIT", finitary::InferOptions::DEFAULT_TIME_LIMIT)
    }

    #[pymodule_export]
    use crate::apply::{compare, decode, fit, narrow, predict, score, states, timeline};
    #[pymodule_export]
    use crate::fold::fold;
    #[pymodule_export]
    use crate::hidden::{NativeHidden, absorption};
    #[pymodule_export]
    use crate::inference::{class_and_prior, infer, infer_shard};
    #[pymodule_export]
    use crate::jobs::{
        count, extremes, formula, free_memory, histogram, indices, is_finished, merge, sample,
        save, survey,
    };
    #[pymodule_export]
    use crate::machine::{NativeMachine, measure_facts};
    #[pymodule_export]
    use crate::options::{NativeEnsemble, NativeRun, NativeSelection};
    #[pymodule_export]
    use crate::process::NativeProcess;
    #[pymodule_export]
    use crate::series::{as_series, read_series};
    #[pymodule_export]
    use crate::stream::Stream;

    #[pymodule_export]
    const MAX_MACHINE_FILE: usize = finitary::Automaton::MAX_FILE;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

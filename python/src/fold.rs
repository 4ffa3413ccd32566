//! A Python function, run over batches of machines.

use crate::options::{NativeRun, NativeSelection};
use finitary::{Fold, Member};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

/// The tables that wait for their batch to fill, and the result of those before.
#[derive(Default)]
struct Partial {
    tables: Vec<i8>,
    value: Option<Py<PyAny>>,
}

/// A result is stored as its pickle. No tables wait by then.
impl Serialize for Partial {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let pickled = |value| {
            Python::attach(|py| {
                py.import("finitary._fold")?.call_method1("pickled", (value,))?.extract::<Vec<u8>>()
            })
        };
        let bytes = self.value.as_ref().map(pickled).transpose().map_err(ser::Error::custom)?;
        serializer.serialize_bytes(&bytes.unwrap_or_default())
    }
}

impl<'de> Deserialize<'de> for Partial {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = serde_bytes::ByteBuf::deserialize(deserializer)?;
        let load = |py: Python<'_>| {
            PyResult::Ok(
                py.import("pickle")?.call_method1("loads", (PyBytes::new(py, &bytes),))?.unbind(),
            )
        };
        let value = (!bytes.is_empty())
            .then(|| Python::attach(load))
            .transpose()
            .map_err(de::Error::custom)?;
        Ok(Self { tables: Vec::new(), value })
    }
}

/// What the user has given.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Given {
    name: String,
    version: u32,
    function: Py<PyAny>,
    join: Py<PyAny>,
    /// The entries of a full batch.
    size: usize,
}

struct Calls {
    given: Given,
    /// The first exception, which is raised again once the run has ended.
    raised: OnceLock<PyErr>,
}

impl Calls {
    /// An exception unwinds as a panic would, without its message.
    fn call(&self, python: impl FnOnce(Python<'_>) -> PyResult<Py<PyAny>>) -> Py<PyAny> {
        Python::attach(python).unwrap_or_else(|error| {
            self.raised.get_or_init(|| error);
            std::panic::resume_unwind(Box::new(()))
        })
    }

    fn add(&self, total: &mut Partial, more: Option<Py<PyAny>>) {
        total.value = match (total.value.take(), more) {
            (Some(total), Some(more)) => {
                Some(self.call(|py| self.given.join.call1(py, (total, more))))
            }
            (total, more) => total.or(more),
        };
    }

    fn flush(&self, total: &mut Partial) {
        let tables = std::mem::take(&mut total.tables);
        let more = (!tables.is_empty())
            .then(|| self.call(|py| self.given.function.call1(py, (tables.into_pyarray(py),))));
        self.add(total, more);
    }
}

/// What a fold goes over.
#[derive(FromPyObject)]
pub enum Over<'py> {
    Selection(Bound<'py, NativeSelection>),
    Shards(Vec<PathBuf>),
}

#[pyfunction]
pub fn fold(
    py: Python<'_>,
    over: Over<'_>,
    given: Given,
    run: &NativeRun,
) -> PyResult<Option<Py<PyAny>>> {
    let calls = Arc::new(Calls { given, raised: OnceLock::new() });
    let visit = |total: &mut Partial, machine: Member<'_>| {
        total.tables.extend(machine.entries());
        if total.tables.len() >= calls.given.size {
            calls.flush(total);
        }
    };
    let (join, own) =
        (|total: &mut Partial, more: Partial| calls.add(total, more.value), calls.clone());
    let fold = Fold::new(&calls.given.name, calls.given.version, visit, join)
        .with_finish(move |total| own.flush(total));
    let found = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| match &over {
        Over::Selection(selection) => {
            let selection = &selection.get().0;
            run.detached(py, |run| run.fold(selection, &fold))
        }
        Over::Shards(paths) => run.detached(py, |run| fold.merge(paths, run)),
    }));
    match calls.raised.get() {
        Some(error) => Err(error.clone_ref(py)),
        None => Ok(found.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?.value),
    }
}

//! The NumPy arrays that are given to the library.

use numpy::{Element, PyReadonlyArray1};
use pyo3::prelude::*;

/// An array that Rust can read as a slice. Any other is copied: one that Dask has sent to a worker,
/// or that is a view of a file's bytes, can begin at any address.
pub struct Aligned<'py, T: Element>(PyReadonlyArray1<'py, T>);

impl<'py, T: Element> Aligned<'py, T> {
    pub fn py(&self) -> Python<'py> {
        self.0.py()
    }

    pub fn as_slice(&self) -> PyResult<&[T]> {
        Ok(self.0.as_slice()?)
    }
}

impl<'py, T: Element> FromPyObject<'_, 'py> for Aligned<'py, T> {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let array: PyReadonlyArray1<'py, T> = given.extract()?;
        match array.as_slice() {
            Ok(_) => Ok(Self(array)),
            Err(_) => Ok(Self(given.call_method0("copy")?.extract()?)),
        }
    }
}

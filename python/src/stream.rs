//! Machines a batch at a time.

use crate::options::NativeSelection;
use finitary::Topology;
use finitary::enumeration::Topologies;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

#[pyclass]
pub struct Stream(Topologies);

impl Stream {
    /// Passes up to `size` machines to `keep`, and looks for Ctrl-C in between.
    fn take(
        &mut self,
        py: Python<'_>,
        mut size: usize,
        mut keep: impl FnMut(Topology) + Send,
    ) -> PyResult<()> {
        while size > 0 {
            py.detach(|| {
                let began = std::time::Instant::now();
                while size > 0 && self.0.poll() {
                    size = self.0.next().map(&mut keep).map_or(0, |()| size - 1);
                    if size.is_multiple_of(64) && began.elapsed().as_millis() > 50 {
                        break;
                    }
                }
            });
            py.check_signals()?;
        }
        Ok(())
    }
}

#[pymethods]
impl Stream {
    #[new]
    fn new(selection: &NativeSelection) -> Self {
        Self(selection.0.topologies())
    }

    fn undecided(&self) -> u128 {
        self.0.undecided()
    }

    /// The low and the high 64 bits of each index in turn.
    fn indices<'py>(
        &mut self,
        py: Python<'py>,
        size: usize,
    ) -> PyResult<Bound<'py, PyArray1<u64>>> {
        let mut halves = Vec::new();
        self.take(py, size, |machine| {
            halves.extend([machine.index() as u64, (machine.index() >> 64) as u64])
        })?;
        Ok(halves.into_pyarray(py))
    }

    /// The strings, end to end.
    fn transitions<'py>(
        &mut self,
        py: Python<'py>,
        size: usize,
    ) -> PyResult<Bound<'py, PyArray1<i8>>> {
        let mut entries = Vec::new();
        self.take(py, size, |machine| entries.extend(machine.dfa().entries()))?;
        Ok(entries.into_pyarray(py))
    }
}

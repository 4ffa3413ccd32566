//! The inference that a user's options ask for.

use super::search::unsplittable;
use crate::error::Result;
use crate::infer::Method;
use crate::{InferOptions, Inferred, Report, Run, Series};

impl Inferred {
    /// The result as [`Run::infer_with`] gives it.
    pub fn report(&self) -> Report {
        Report::of_posterior(self.posterior.clone(), self.class, &self.series, &self.settings)
    }
}

impl Run {
    /// Does [`Self::search`] or [`Self::infer_in`], whichever the `options` ask for.
    ///
    /// ```
    /// # use finitary::*;
    /// let series = Series::read(&b"011011011011011011011011"[..], &SeriesFormat::default())?;
    /// let report = Run::new().infer_with(&series, &InferOptions::default())?;
    /// assert_eq!(report.best().states().len(), 3);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`InferOptions::check`], and as those two.
    pub fn infer_with(&self, series: &Series, options: &InferOptions) -> Result<Report> {
        Ok(match options.method()? {
            Method::Search(settings) => {
                Report::of_findings(self.search(series, &settings)?, series, &settings)
            }
            Method::Exhaustive(class, settings) => {
                let posterior = self.infer_in(class, series, &settings)?;
                Report::of_posterior(posterior, class, series, &settings)
            }
        })
    }

    /// Does [`Self::infer_shard`] by the `options`.
    ///
    /// # Errors
    /// If they ask for a search. Also as [`InferOptions::check`], and as that call.
    pub fn infer_shard_with(&self, series: &Series, options: &InferOptions) -> Result<u128> {
        match options.method()? {
            Method::Search(_) => Err(unsplittable()),
            Method::Exhaustive(class, settings) => self.infer_shard(class, series, &settings),
        }
    }
}

//! The inference that a user's options ask for.

use super::search::unsplittable;
use crate::error::{Result, fail};
use crate::infer::Method;
use crate::infer::summary::holdout::Split;
use crate::setting::{HOLDOUT, SHARD};
use crate::{InferOptions, Inference, Inferred, Report, Run, Series};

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
        let method = options.method()?;
        let Some(share) = options.holdout else { return self.infer_by(method, series) };
        let Inference { alpha, seed, .. } = method.common();
        let split = Split::new(series, share, seed)?;
        let mut report = self.infer_by(method, &split.fitted)?;
        let test = || split.test(report.best(), report.markov_chain.order, alpha);
        report.holdout = Some(self.crew.pool()?.install(test)?);
        Ok(report)
    }

    fn infer_by(&self, method: Method, series: &Series) -> Result<Report> {
        Ok(match method {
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
    /// If they ask for a search, or to hold data out. Also as [`InferOptions::check`], and as that call.
    pub fn infer_shard_with(&self, series: &Series, options: &InferOptions) -> Result<u128> {
        match options.method()? {
            Method::Search(_) => Err(unsplittable()),
            _ if options.holdout.is_some() => {
                fail!(
                    Settings,
                    "{HOLDOUT} cannot go with {SHARD}: a shard has no best model to test";
                    HOLDOUT, SHARD
                )
            }
            Method::Exhaustive(class, settings) => self.infer_shard(class, series, &settings),
        }
    }
}

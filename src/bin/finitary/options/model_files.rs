//! The files that the best model of an inference or a fit goes to.

use crate::terminal::{all_out, print, spelled, warn};
use finitary::output::{Drawing, Output};
use finitary::{Diagram, Error, Process, Result};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct ModelFiles {
    /// Draw the model, or the best of several, to a .svg, .dot or .tex file
    #[arg(long, value_name = "FILE")]
    draw: Option<PathBuf>,
    /// Leave the edges that are less likely than this out of the drawing
    #[arg(long, value_name = "P", requires = "draw")]
    min_probability: Option<f64>,
    /// Save it with its probabilities and counts, for `score`, `show` and the like: as an edge list, or as .json
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Overwrite existing files
    #[arg(long)]
    pub force: bool,
}

impl ModelFiles {
    fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.draw.iter().chain(&self.save)
    }

    pub fn is_empty(&self) -> bool {
        self.paths().next().is_none()
    }

    /// The files, once each is known to be one that can be written.
    pub fn checked(&self) -> Result<Vec<Output<'static>>> {
        if let Some(path) = self.draw.as_ref().filter(|path| Drawing::of_file(path).is_none()) {
            return Err(Error::Argument(format!(
                "{} must end in .svg, .dot or .tex",
                path.display()
            )));
        }
        self.min_probability.into_iter().try_for_each(Diagram::check_least)?;
        let outputs = self.paths().map(|path| Output::file(path, self.force));
        outputs.map(|output| output.check().map(|()| output)).collect()
    }

    /// Prints `report`, and writes `best` to each file. A drawing shows `diagram`, if there is one.
    pub fn deliver(&self, report: &str, best: &Process, diagram: Option<Diagram>) -> Result<()> {
        let write = |path: &PathBuf| {
            let (text, warning) = match self.draw.as_ref() == Some(path) {
                true => {
                    let whole = diagram.clone().unwrap_or_else(|| best.diagram());
                    self.min_probability
                        .into_iter()
                        .try_fold(whole, Diagram::without_edges_below)?
                        .to_file(path)?
                }
                false => best.to_file(path),
            };
            warning.inspect(|warning| warn(&spelled(warning)));
            Output::file(path, self.force).write(text)
        };
        all_out([print(report)].into_iter().chain(self.paths().map(write)))
    }
}

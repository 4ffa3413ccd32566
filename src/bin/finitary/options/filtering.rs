//! What `score`, `decode` and `predict` all take: a machine, some data, and how they meet.

use super::Data;
use super::given::Given;
use finitary::FilterOptions;

#[derive(clap::Args)]
pub struct Filtering {
    #[command(flatten)]
    pub given: Given,
    /// Let an edge or a symbol that the machine lacks cost a finite amount [default: only if it was
    /// fitted to data, and so has counts]
    #[arg(long)]
    smooth: bool,
    /// Do not smooth a fitted model
    #[arg(long, conflicts_with = "smooth")]
    exact: bool,
    /// The state that each series is in before its first symbol [default: the file's start, or else
    /// stationary; a model with transient states needs one, unless each symbol names its state]
    #[arg(long, value_name = "stationary|STATE", allow_hyphen_values = true)]
    start: Option<String>,
    #[command(flatten)]
    pub data: Data,
}

impl Filtering {
    pub fn options(&self) -> FilterOptions {
        let mut options = FilterOptions::default();
        options.smooth = self.smooth;
        options.exact = self.exact;
        options.start = self.start.clone();
        options
    }
}

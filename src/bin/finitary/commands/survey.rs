//! `finitary survey`

use crate::options::{Destination, Running, Select};
use crate::plot;
use crate::terminal::all_out;
use finitary::running::{Extreme, Histogram, Survey};
use finitary::{Error, Measure, Result, Run};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("random").args(["sample", "dirichlet"]).multiple(true)))]
#[command(group(clap::ArgGroup::new("binned").args(["histogram", "axes"]).multiple(true)))]
pub struct Args {
    #[command(flatten)]
    select: Select,
    /// The columns after `index` [default: entropy_rate, statistical_complexity,
    /// markov_order, cryptic_order, excess_entropy, crypticity, topological_entropy, period,
    /// exact, edges]. On request: reverse_states, reverse_complexity, causal_irreversibility,
    /// reset_threshold, mortal_threshold, quantum_complexity, ephemeral_information,
    /// bound_information, excess_entropy_estimate. A sum of multiples of measures is one too
    #[arg(long, value_name = "A,B,...", allow_hyphen_values = true, value_delimiter = ',')]
    measures: Option<Vec<Measure>>,
    /// Count the machines by one or two measures, in place of rows
    #[arg(
        long,
        value_name = "MEASURE[,MEASURE]",
        allow_hyphen_values = true,
        value_delimiter = ',',
        conflicts_with = "measures"
    )]
    histogram: Option<Vec<Measure>>,
    /// The width of the bins of --histogram and --axes, in bits
    #[arg(long, value_name = "WIDTH", default_value_t = 0.01, requires = "binned")]
    bin: f64,
    /// Draw the complexity-entropy diagram and the table of orders, as SVG.
    /// Rows are then written only with -o or --measures
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Plot these two measures instead
    #[arg(
        long,
        value_name = "X,Y",
        allow_hyphen_values = true,
        value_delimiter = ',',
        requires = "plot"
    )]
    axes: Option<Vec<Measure>>,
    /// Only the rows with the greatest value of this measure, best first
    #[arg(long, value_name = "MEASURE", allow_hyphen_values = true, group = "extreme", conflicts_with_all = ["histogram", "plot"])]
    max: Option<Measure>,
    /// Only the rows with the least value of this measure, best first
    #[arg(long, value_name = "MEASURE", allow_hyphen_values = true, group = "extreme", conflicts_with_all = ["histogram", "plot"])]
    min: Option<Measure>,
    /// How many such rows
    #[arg(long, value_name = "T", default_value_t = 1, requires = "extreme")]
    top: usize,
    /// The error to aim at in the excess entropy and its like [default: 1e-6]
    #[arg(long, value_name = "T")]
    tolerance: Option<f64>,
    /// Work longer on the few values whose error would stay above that
    #[arg(long)]
    precise: bool,
    /// Survey this number of uniform draws, in place of every machine
    #[arg(long, visible_alias = "count", value_name = "C")]
    sample: Option<u64>,
    /// Give each machine random edge probabilities, from a Dirichlet(A) distribution
    #[arg(long, value_name = "A")]
    dirichlet: Option<f64>,
    /// The seed of the sample and of the probabilities
    #[arg(long, value_name = "S", default_value_t = 0, requires = "random")]
    seed: u64,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    running: Running,
}

pub fn run(args: &Args) -> Result<()> {
    let selection = || args.select.with_dirichlet(args.dirichlet, args.seed);
    let mut survey = match (args.select.ensemble(args.dirichlet), args.sample) {
        (Ok(Some(ensemble)), Some(count)) => Survey::of_ensemble(&ensemble, count, args.seed),
        (Err(error), Some(_)) => return Err(error),
        (Ok(Some(_)), None) => Survey::new(&selection().map_err(|limit| {
            Error::Argument(format!(
                "{limit}; give --sample to survey random machines of this size"
            ))
        })?),
        _ => Survey::new(&selection()?),
    };
    if let Some(tolerance) = args.tolerance {
        survey = survey.with_tolerance(tolerance)?;
    }
    if let Some(measures) = &args.measures {
        survey = survey.with_measures(measures);
    }
    if args.precise {
        survey = survey.precise();
    }
    if let Some(count) = args.sample {
        survey = survey.of_sample(count, args.seed);
    }
    let plot =
        || args.plot.as_ref().map(|path| plot::checked(path, args.destination.force)).transpose();
    let outputs: Vec<_> = plot()?.into_iter().chain([args.destination.output()]).collect();
    args.running.check_apart(&outputs)?;
    if let Some(extreme) = args.max.map(Extreme::Max).or(args.min.map(Extreme::Min)) {
        args.destination.check()?;
        let job = |run: &Run| run.extremes(&survey, extreme, args.top);
        return args
            .running
            .complete(false, None, job, |found| args.destination.print_anyhow(&found.to_csv()));
    }
    if let Some(measures) = &args.histogram {
        args.destination.check()?;
        survey = survey.with_histogram(measures, args.bin)?;
    }
    if args.plot.is_some() {
        survey = match &args.axes {
            None => survey.with_plot()?,
            Some(axes) if axes.len() != 2 => {
                return Err(Error::Argument("--axes takes two measures, as X,Y".into()));
            }
            axes if *axes == args.histogram => survey,
            Some(axes) => survey.with_histogram(axes, args.bin)?,
        };
    }
    let has_rows = args.histogram.is_none()
        && (args.plot.is_none() || args.measures.is_some() || args.destination.is_given());
    let streams = has_rows && args.destination.is_stream();
    let job = |run: &Run| run.survey(&survey, has_rows.then(|| args.destination.output()));
    args.running.complete(streams, None, job, |histograms: Vec<Histogram>| {
        let table =
            args.histogram.as_ref().map(|_| args.destination.print_anyhow(&histograms[0].to_csv()));
        let draw = || plot()?.map_or(Ok(()), |file| file.write(plot::svg(&histograms)?));
        all_out(table.into_iter().chain([draw()]))
    })
}

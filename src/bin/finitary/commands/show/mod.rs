//! `finitary show`

mod hidden;
mod machine;
mod signal;
mod transducer;
mod transient;

use crate::options::given::{
    Given, Model, caveat, epsilon_machine, identify, input_process, no_end, process,
};
use crate::options::{Destination, Layout};
use crate::plot;
use crate::terminal::{Console, say, spelled, warn};
use finitary::models::{Absorption, Block, Driven, Identification, Source};
use finitary::output::{Drawing, Grid, json_text};
use finitary::series::Pairs;
use finitary::{
    Automaton, Class, Diagram, Error, HiddenMarkovModel, Measure, Presentation, Process, Result,
    Run,
};
use serde_json::{Value, json};
use std::{path::PathBuf, sync::Arc};

#[derive(clap::Args)]
#[command(
 group(clap::ArgGroup::new("view").args(["curve", "mixed_states", "beliefs", "anatomy", "correlation", "spectrum"])),
 group(clap::ArgGroup::new("values").args(["correlation", "spectrum"])),
 mut_group("Layout", |group| group.requires("files"))
)]
pub struct Args {
    #[command(flatten)]
    given: Given,
    /// Data whose own correlation or spectrum is to stand beside the model's
    #[arg(value_name = "FILE", requires = "values")]
    files: Vec<PathBuf>,
    /// Show the ε-machine of the time-reversed process, if it is finite
    #[arg(long)]
    reverse: bool,
    /// Give the block entropy H(L) and the entropy rate h(L) up to this length: a table, or as SVG a plot
    #[arg(long, value_name = "L")]
    curve: Option<usize>,
    /// Give the beliefs that an observer can come to, their edges, and which are transient
    #[arg(long)]
    mixed_states: bool,
    /// Plot the beliefs that a long series visits, as SVG
    #[arg(long, conflicts_with_all = ["json", "csv"])]
    beliefs: bool,
    /// Give the parts of one symbol's information, as in Anatomy of a Bit
    #[arg(long)]
    anatomy: bool,
    /// Give the autocorrelation up to this lag: a table, or as SVG a plot
    #[arg(long, value_name = "L")]
    correlation: Option<usize>,
    /// Give the power spectrum, and the lines of a periodic process, likewise
    #[arg(long)]
    spectrum: bool,
    /// For those two, this symbol counts as 1 and the others as 0 [default: each by its value]
    #[arg(long, value_name = "NAME", requires = "values", allow_hyphen_values = true)]
    symbol: Option<String>,
    /// Give a transducer's measures under this input process, and the process of its outputs
    #[arg(long, value_name = "MACHINE", allow_hyphen_values = true)]
    driven_by: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Draw it [default: by the file's ending, if any]
    #[arg(long, value_enum, conflicts_with = "json")]
    format: Option<Drawing>,
    /// Leave the edges that are less likely than this out of the drawing
    #[arg(long, value_name = "P", conflicts_with_all = ["curve", "beliefs", "values"])]
    min_probability: Option<f64>,
    /// Print it as an edge list with probabilities
    #[arg(long, conflicts_with_all = ["json", "format"])]
    csv: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    layout: Layout,
}

const FOLLOWS: &str =
    "this model is not unifilar. The ε-machine of its recurrent mixed states follows.";

/// A text, and the usual ending of its format.
type Shown = (String, &'static str);

/// What is shown.
#[allow(clippy::large_enum_variant)]
enum Subject {
    Unifilar(Identification),
    Hidden(HiddenMarkovModel),
}

fn identified(process: &Process) -> Result<Identification> {
    identify(&Automaton::from(process), Class::General)
}

fn drawn(drawing: Drawing, diagram: Diagram, least: Option<f64>) -> Result<Shown> {
    let diagram = least.into_iter().try_fold(diagram, Diagram::without_edges_below)?;
    drawing.warning(&diagram).inspect(|warning| warn(&spelled(warning)));
    Ok((drawing.draw(&diagram), drawing.ending()))
}

impl Subject {
    fn of(model: &HiddenMarkovModel) -> Result<Self> {
        match model.is_unifilar() {
            true => identified(epsilon_machine(model)?).map(Self::Unifilar),
            false => Ok(Self::Hidden(model.clone())),
        }
    }

    fn model(&self) -> Result<HiddenMarkovModel> {
        match self {
            Self::Unifilar(found) => Ok(process(found)?.into()),
            Self::Hidden(model) => Ok(model.clone()),
        }
    }

    fn reverse(&self) -> Result<Self> {
        identified(&epsilon_machine(&self.model()?)?.reverse()?).map(Self::Unifilar)
    }

    fn json(&self) -> Result<Value> {
        let model = match self {
            Self::Unifilar(found) => return machine::to_json(found),
            Self::Hidden(model) => model,
        };
        let mut object = match model.epsilon_machine() {
            Some(process) => machine::to_json(&identified(process)?)?,
            None => hidden::to_json(model),
        };
        hidden::add_to(&mut object, model);
        Ok(object)
    }

    fn text(&self) -> Result<String> {
        match self {
            Self::Unifilar(found) => machine::to_text(found),
            Self::Hidden(model) => match model.epsilon_machine() {
                Some(process) => {
                    Ok(format!("{FOLLOWS}\n\n{}", machine::to_text(&identified(process)?)?))
                }
                None => Ok(hidden::to_text(model)),
            },
        }
    }

    fn show(&self, form: Form, args: &Args) -> Result<Shown> {
        Ok(match (self, form) {
            (_, Form::Json) => (json_text(&self.json()?), "json"),
            (Self::Unifilar(found), _) => match (form, found.diagram()) {
                (Form::Csv, _) if found.process.is_some() || args.csv => {
                    (process(found)?.to_csv(), "csv")
                }
                (Form::Drawn(drawing), Some(diagram)) => {
                    drawn(drawing, diagram, args.min_probability)?
                }
                _ => (machine::to_text(found)?, "text"),
            },
            (_, Form::Text) => (self.text()?, "text"),
            (Self::Hidden(model), _) => {
                if let Some(process) = model.epsilon_machine() {
                    say(FOLLOWS);
                    return Self::Unifilar(identified(process)?).show(form, args);
                }
                say(&format!("{}, so this is the model as it was given", no_end()));
                match form {
                    Form::Drawn(drawing) => drawn(drawing, model.diagram(), args.min_probability)?,
                    _ => (model.to_csv(), "csv"),
                }
            }
        })
    }
}

/// A model that is not strongly connected keeps all its states in a file or a drawing.
fn whole(
    given: &Model,
    absorption: &Absorption,
    recurrent: Option<Subject>,
    form: Form,
    least: Option<f64>,
) -> Result<Shown> {
    Ok(match (form, given) {
        (Form::Text, _) => (
            transient::to_text(given, absorption, recurrent.map(|it| it.text()).transpose()?),
            "text",
        ),
        (Form::Json, _) => (
            json_text(&transient::to_json(
                given,
                absorption,
                recurrent.map(|it| it.json()).transpose()?,
            )),
            "json",
        ),
        (Form::Csv, Model::Process(process)) => (process.to_csv(), "csv"),
        (Form::Csv, Model::Hidden(model)) => (model.to_csv(), "csv"),
        (Form::Drawn(drawing), Model::Process(process)) => {
            drawn(drawing, process.diagram(), least)?
        }
        (Form::Drawn(drawing), Model::Hidden(model)) => drawn(drawing, model.diagram(), least)?,
    })
}

fn mixed_states(subject: &Subject, form: Form, least: Option<f64>) -> Result<Shown> {
    let mixed = subject.model()?.mixed_states();
    if matches!(form, Form::Csv | Form::Drawn(_)) {
        say(&mixed.summary());
    }
    Ok(match form {
        Form::Text => (mixed.to_string(), "text"),
        Form::Csv => (mixed.to_csv(), "csv"),
        Form::Drawn(drawing) => drawn(drawing, mixed.diagram(), least)?,
        Form::Json => {
            let mut object = subject.json()?;
            mixed.add_to(&mut object);
            (json_text(&object), "json")
        }
    })
}

fn curves(subject: &Subject, length: usize, form: Form) -> Result<Shown> {
    let model = subject.model()?;
    let blocks = model.curve(length)?;
    let names = ["length", "block_entropy", "entropy_rate", "standard_error"];
    let mut grid = Grid::new(names);
    for block in &blocks {
        let values = [block.entropy, block.entropy_rate, block.standard_error]
            .map(|bits| format!("{:.10}", bits.max(0.0)));
        grid.push([block.length.to_string()].into_iter().chain(values));
    }
    Ok(match form {
        Form::Text => (grid.to_text(), "text"),
        Form::Csv => (grid.to_csv(), "csv"),
        Form::Json => {
            let row = |at: &Block| json!({names[0]: at.length, names[1]: at.entropy, names[2]: at.entropy_rate, names[3]: at.standard_error});
            let mut object = subject.json()?;
            object["curve"] = blocks.iter().map(row).collect();
            (json_text(&object), "json")
        }
        Form::Drawn(Drawing::Svg) => {
            let rate = model.entropy_rate().estimate;
            let last = blocks[length - 1];
            // Without an ε-machine the excess entropy is unknown, and the line meets the last point.
            let excess =
                model.epsilon_machine().map_or(last.entropy - length as f64 * rate, |process| {
                    process.measures().get(Measure::ExcessEntropyEstimate)
                });
            (plot::curves(&blocks, rate, excess)?, "svg")
        }
        Form::Drawn(_) => return Err(Error::Argument("curves are plotted as SVG".into())),
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Text,
    Json,
    Csv,
    Drawn(Drawing),
}

impl Args {
    /// The form that was asked for, or else the one that the file's ending names.
    fn form(&self) -> Form {
        let file = self.destination.file();
        let ends_in = |ending| {
            file.and_then(|path| path.extension())
                .is_some_and(|found| found.eq_ignore_ascii_case(ending))
        };
        match self.format {
            Some(drawing) => Form::Drawn(drawing),
            None if self.json => Form::Json,
            None if self.csv || ends_in("csv") => Form::Csv,
            None if ends_in("json") => Form::Json,
            None => file.and_then(Drawing::of_file).map_or(Form::Text, Form::Drawn),
        }
    }
}

/// A transducer, or with an input process what it comes to. A file or a drawing then has its outputs' process.
fn of_transducer(
    model: &Process,
    pairs: &Pairs,
    driven: Option<&Driven>,
    form: Form,
    least: Option<f64>,
) -> Result<Shown> {
    let output = driven.map(|driven| &driven.output);
    let subject = output.filter(|model| model.has_long_run()).map(Subject::of).transpose()?;
    Ok(match form {
        Form::Text => {
            let several = |model: &HiddenMarkovModel| {
                format!(
                    "they depend for good on the start, so the measures above are means\n\n{}",
                    transient::edges_text(model.states(), model.symbols(), model.edges())
                )
            };
            let theirs = subject.map(|it| it.text()).transpose()?.or(output.map(several));
            let theirs = theirs.map(|text| format!("\nThe outputs alone:\n\n{text}"));
            (transducer::to_text(model, pairs, driven) + &theirs.unwrap_or_default(), "text")
        }
        Form::Json => {
            let mut object = transducer::to_json(model, driven);
            if let Some(output) = output {
                object["output"] =
                    subject.map_or_else(|| Ok(Source::from(output).json()), |it| it.json())?;
            }
            (json_text(&object), "json")
        }
        Form::Csv => (output.map_or_else(|| model.to_csv(), HiddenMarkovModel::to_csv), "csv"),
        Form::Drawn(drawing) => drawn(
            drawing,
            output.map_or_else(|| model.diagram(), HiddenMarkovModel::diagram),
            least,
        )?,
    })
}

pub fn run(args: &Args) -> Result<()> {
    args.destination.check()?;
    let form = args.form();
    if args.beliefs && form != Form::Drawn(Drawing::Svg) {
        return Err(Error::Argument(
            "beliefs are plotted as SVG: give -o FILE.svg or --format svg".into(),
        ));
    }
    if args.min_probability.is_some() && !matches!(form, Form::Drawn(_)) {
        return Err(Error::Argument(
            "--min-probability is for a drawing: give --format, or -o FILE.svg".into(),
        ));
    }
    let presentation = args.given.presentation()?;
    let is_plain = !args.reverse
        && !args.mixed_states
        && args.curve.is_none()
        && !args.anatomy
        && !args.spectrum
        && args.correlation.is_none();
    let mut output = None;
    if matches!(&presentation, Presentation::Unifilar(automaton) if automaton.pairs().is_some())
        && let Model::Process(model) = &args.given.model_of(&presentation)?
        && let Some(pairs) = model.pairs()
    {
        let driven = args
            .driven_by
            .as_ref()
            .map(|input| model.driven_by(&input_process(input)?))
            .transpose()?;
        if is_plain && !args.beliefs {
            let (text, ending) =
                of_transducer(model, pairs, driven.as_ref(), form, args.min_probability)?;
            return args.destination.print(&text, ending);
        }
        let lacking = || {
            Error::Argument(
                "this needs a process, and the model has an input: give --driven-by".into(),
            )
        };
        output = Some(driven.ok_or_else(lacking)?.output);
    } else if args.driven_by.is_some() {
        return Err(Error::Argument("this machine has no input; leave out --driven-by".into()));
    }
    let subject = match (&output, &presentation) {
        (Some(output), _) => Subject::of(output),
        (_, Presentation::Unifilar(automaton)) => {
            args.given.identify(automaton).map(Subject::Unifilar)
        }
        (_, Presentation::Hidden(model)) => Ok(Subject::Hidden(model.clone())),
    };
    let is_connected =
        matches!(&subject, Ok(Subject::Unifilar(found)) if found.is_strongly_connected);
    if is_plain
        && !args.beliefs
        && !is_connected
        && let Ok(given) = args.given.model_of(&presentation)
        && let Some(absorption) = given.source().absorption()
    {
        let has_long_run =
            |subject: &Subject| !matches!(subject, Subject::Hidden(model) if !model.has_long_run());
        let (text, ending) = whole(
            &given,
            &absorption,
            subject.ok().filter(has_long_run),
            form,
            args.min_probability,
        )?;
        return args.destination.print(&text, ending);
    }
    let mut subject = subject?;
    if let Subject::Unifilar(found) = &subject
        && (!is_plain || matches!(form, Form::Csv | Form::Drawn(_)))
    {
        caveat(found).inspect(|caveat| say(caveat));
    }
    if args.reverse {
        subject = subject.reverse()?;
    }
    let read = || {
        // The model as it was given knows how measurements become its symbols.
        let given = args.given.model_of(&presentation)?;
        let (format, warning) = args.layout.format().for_source(given.source());
        warning.inspect(|warning| warn(&spelled(warning)));
        Run::new()
            .observer(Arc::new(Console::new(false, false, None)))
            .read_files(&args.files, &format)
    };
    let data = (!args.files.is_empty()).then(read).transpose()?;
    let question = signal::Question { symbol: args.symbol.as_deref(), data: data.as_ref() };
    let (text, ending) = match (args.curve, args.correlation) {
        (Some(length), _) => curves(&subject, length, form)?,
        (_, Some(lags)) => signal::correlation(&subject, lags, question, form)?,
        _ if args.spectrum => signal::spectrum(&subject, question, form)?,
        _ if args.anatomy => signal::anatomy(&subject, form)?,
        _ if args.mixed_states => mixed_states(&subject, form, args.min_probability)?,
        _ if args.beliefs => (subject.model()?.beliefs_svg()?, "svg"),
        _ => subject.show(form, args)?,
    };
    args.destination.print(&text, ending)
}

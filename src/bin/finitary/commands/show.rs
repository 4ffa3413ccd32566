//! `finitary show`

use crate::options::Destination;
use crate::options::given::{Given, caveat, identify, process};
use crate::plot;
use crate::terminal::{say, warn};
use finitary::front::{Grid, json_text};
use finitary::{
    Automaton, Block, Class, Drawing, Error, Identification, Measure, Measures, Result,
};
use itertools::Itertools;
use serde_json::{Value, json};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    given: Given,
    /// Show the ε-machine of the time-reversed process, if it is finite
    #[arg(long)]
    reverse: bool,
    /// Give the block entropy H(L) and the entropy rate h(L) up to this length: a table, or as SVG a plot
    #[arg(long, value_name = "L")]
    curve: Option<usize>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Draw it [default: by the file's ending, if any]
    #[arg(long, value_enum, conflicts_with = "json")]
    format: Option<Drawing>,
    /// Print it as an edge list with probabilities
    #[arg(long, conflicts_with_all = ["json", "format"])]
    csv: bool,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Clone, Copy)]
struct Edge {
    from: usize,
    symbol: usize,
    to: usize,
    probability: Option<f64>,
}

struct Facts {
    edges: Vec<Edge>,
    measures: Measures,
}

fn facts(found: &Identification) -> Result<Facts> {
    if let (None, Some(topology)) = (&found.process, found.topology) {
        let edges = topology.dfa().edges().into_iter().map(|(from, symbol, to)| Edge {
            from,
            symbol,
            to,
            probability: None,
        });
        return Ok(Facts { edges: edges.collect(), measures: topology.measures() });
    }
    let process = process(found)?;
    let edges = process.edges().into_iter().map(|(from, symbol, to, p)| Edge {
        from,
        symbol,
        to,
        probability: Some(p),
    });
    let measures = process.measures();
    let lacking = Measure::every().filter(|&measure| measures.get(measure).is_nan()).join(", ");
    if !lacking.is_empty() {
        say(&format!("left out, as too large to work out: {lacking}"));
    }
    Ok(Facts { edges: edges.collect(), measures })
}

fn to_json(found: &Identification, Facts { edges, measures }: &Facts) -> Value {
    let transition = |&Edge { from, symbol, to, probability: p }: &_| json!({"from": from, "symbol": symbol, "to": to, "probability": p});
    let topology = found.topology;
    let mut object = json!({
        "name": topology.map(|named| named.name()),
        "common_name": topology.and_then(|named| named.common_name()),
        "states": found.states.len(),
        "symbols": found.symbols.len(),
        "index": topology.map(|named| named.index().to_string()),
        "string": topology.map(|named| named.dfa().entries()),
        "flag": topology.map(|named| named.dfa().flag()),
        "is_epsilon_machine": found.faults.is_empty(),
        "faults": found.faults,
        "state_names": found.states,
        "symbol_names": found.symbols,
        "transitions": edges.iter().map(transition).collect::<Value>(),
        "stationary_distribution": found.process.as_ref().map(|_| measures.stationary_distribution()),
    });
    found.process.iter().for_each(|process| process.add_observed(&mut object));
    for measure in Measure::every() {
        object[measure.name()] = match measures.get(measure) {
            f64::INFINITY => "inf".into(),
            value if value.is_nan() => Value::Null,
            value if measure == Measure::Exact => (value == 1.0).into(),
            value if measure.is_discrete() => (value as u32).into(),
            value => value.into(),
        };
    }
    for measure in Measure::every().filter(|measure| measure.error().is_some()) {
        let (least, most) = measures.bounds(measure);
        let bound = |value: f64| {
            if value.is_infinite() { value.to_string().into() } else { Value::from(value) }
        };
        object["bounds"][measure.name()] = json!([bound(least), bound(most)]);
    }
    object
}

/// Rounds down to the four decimals that a bound is printed with, but not for mere rounding.
fn floor(bound: f64) -> f64 {
    (bound * 1e4 + 1e-5).floor() / 1e4
}

fn to_text(found: &Identification, Facts { edges, measures }: &Facts) -> String {
    let mut text = caveat(found).map_or(String::new(), |caveat| caveat + "\n\n");
    text += &found.topology.map_or("name    none, at this size\n\n".into(), |topology| {
        let (dfa, common) =
            (topology.dfa(), topology.common_name().map(|name| format!("known   {name}\n")));
        format!(
            "name    {topology}\n{}string  {dfa}\nflag    {}\n\n",
            common.unwrap_or_default(),
            dfa.flag().iter().join(",")
        )
    });

    let (mut grid, degrees) = (
        Grid::new(["from", "symbol", "to", "probability"]),
        edges.iter().counts_by(|edge| edge.from),
    );
    for &Edge { from, symbol, to, probability } in edges {
        let probability = match (degrees[&from], probability) {
            (1, _) => "1".into(),
            (_, None) => "any".into(),
            (degree, Some(p)) if p == 1.0 / degree as f64 => format!("1/{degree}"),
            (_, Some(p)) => format!("{:?}", format!("{p:.9e}").parse().unwrap_or(p)),
        };
        grid.push([from.to_string(), found.symbols[symbol].clone(), to.to_string(), probability]);
    }
    let mut states = Grid::new(["state", "given as", "stationary"]);
    for (state, (names, p)) in
        found.states.iter().zip(measures.stationary_distribution()).enumerate()
    {
        let p = found.process.as_ref().map_or("-".into(), |_| format!("{p:.10}"));
        states.push([state.to_string(), names.join(", "), p]);
    }
    text += &format!("{}\n{}\n", grid.to_text(), states.to_text());

    let is_error = |measure: Measure| Measure::every().any(|other| other.error() == Some(measure));
    let is_estimate = |measure| {
        matches!(measure, Measure::ExcessEntropyEstimate | Measure::ExcessEntropyStandardError)
    };
    for measure in Measure::every().filter(|&measure| !is_error(measure) && !is_estimate(measure)) {
        let error = measure.error().map_or(0.0, |error| measures.get(error));
        let value = match measures.get(measure) {
            value if value.is_nan() && found.process.is_none() => "needs --probabilities".into(),
            value if value.is_nan() && measure.error().is_none() => "too large to work out".into(),
            value if measure == Measure::Exact => if value == 1.0 { "yes" } else { "no" }.into(),
            value if measure.is_discrete() => value.to_string(),
            _ if error > Measures::WIDE_ERROR => match measures.bounds(measure) {
                (least, f64::INFINITY) => format!("at least {:.4}", floor(least)),
                (f64::NEG_INFINITY, most) => format!("at most {:.4}", -floor(-most) + 0.0),
                (least, most) => {
                    format!("between {:.4} and {:.4}", floor(least), -floor(-most) + 0.0)
                }
            },
            value if error > 1e-9 => format!("{value:.10} ± {error:.1e}"),
            value => format!("{value:.10}").replace("-0.0000000000", "0.0000000000"),
        };
        text += &format!("{:24}{value}\n", plot::words(measure));
        if measure == Measure::ExcessEntropy && error > Measures::WIDE_ERROR {
            let [estimate, error] =
                [Measure::ExcessEntropyEstimate, Measure::ExcessEntropyStandardError]
                    .map(|m| measures.get(m));
            text += &format!(
                "{:24}{estimate:.4}, with a standard error of {error:.4}\n",
                "  as an estimate"
            );
        }
    }
    text
}

/// The curves in one of the forms, and its usual ending.
fn curves(found: &Identification, length: usize, form: Form) -> Result<(String, &'static str)> {
    let (blocks, names) = (
        process(found)?.curve(length)?,
        ["length", "block_entropy", "entropy_rate", "standard_error"],
    );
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
            let mut object = to_json(found, &facts(found)?);
            object["curve"] = blocks.iter().map(row).collect();
            (json_text(&object), "json")
        }
        Form::Drawn(Drawing::Svg) => {
            let measures = process(found)?.measures();
            let [rate, excess] =
                [Measure::EntropyRate, Measure::ExcessEntropyEstimate].map(|m| measures.get(m));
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

pub fn run(args: &Args) -> Result<()> {
    args.destination.check()?;
    let (mut found, form) = (args.given.identify()?, args.form());
    if let Some(caveat) = caveat(&found)
        && (args.reverse || args.curve.is_some() || matches!(form, Form::Csv | Form::Drawn(_)))
    {
        say(&caveat);
    }
    if args.reverse {
        found = identify(&Automaton::from(&process(&found)?.reverse()?), Class::General)?;
    }
    if let Some(length) = args.curve {
        let (text, ending) = curves(&found, length, form)?;
        return args.destination.print(&text, ending);
    }
    let (text, ending) = match (form, found.diagram()) {
        (Form::Csv, _) if found.process.is_some() || args.csv => (process(&found)?.to_csv(), "csv"),
        (Form::Json, _) => (json_text(&to_json(&found, &facts(&found)?)), "json"),
        (Form::Drawn(drawing), Some(diagram)) => {
            drawing.warning(&diagram).inspect(|warning| warn(warning));
            (drawing.draw(&diagram), drawing.ending())
        }
        _ => (to_text(&found, &facts(&found)?), "text"),
    };
    args.destination.print(&text, ending)
}

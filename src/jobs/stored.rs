//! The options of each job as checkpoints store them. Nothing else writes this text.
//!
//! A checkpoint is matched and named by its job's text, so these spellings must not change. An
//! option that format version 1 lacked is a named setting, which is left out at its default.

use crate::data::{Label, Packed};
use crate::error::{Result, error};
use crate::evidence::prior::Prior;
use crate::infer::Settings;
use crate::jobs::Extreme;
use crate::measure::{AIMED_ERROR, Effort, Histogram};
use crate::run::checkpoint::codec;
use crate::run::{Domain, Enumeration, Job, Shard};
use crate::write::ListFormat;
use crate::{Class, InferOptions, Measure, Series};
use itertools::Itertools;
use std::str::FromStr;

const PRECISE: &str = "--precise";
pub const TOLERANCE: &str = "tolerance";

fn tolerance(effort: Effort) -> Option<(String, String)> {
    (effort.error != AIMED_ERROR).then(|| setting(TOLERANCE, effort.error))
}

fn setting(name: &str, value: impl ToString) -> (String, String) {
    (name.into(), value.to_string())
}

fn parsed<T: FromStr>(job: &Job, name: &str) -> Result<T> {
    let value = job.option(name).and_then(|text| text.parse().ok());
    value.ok_or_else(|| error!(Data, "the option {name:?} of `{job}` is damaged"))
}

fn measures(names: &str) -> Result<Vec<Measure>> {
    names.split(',').map(str::parse).collect()
}

pub fn listing(format: ListFormat, domain: Domain, shard: Shard) -> Job {
    let name = if domain.draws().is_some() { "sample" } else { "list" };
    Job::new(name, format!("--format {format}"), domain, shard)
}

/// `columns` are those of the rows, if any are written.
pub fn survey(survey: &crate::jobs::Survey, columns: Option<&[Measure]>, shard: Shard) -> Job {
    let histogram = |h: &Histogram| {
        format!("--histogram {} --bin {}", h.measures().iter().join(","), h.bin_width())
    };
    let measures = columns.map(|columns| format!("--measures {}", columns.iter().join(",")));
    let precise = survey.effort.is_precise().then(|| PRECISE.into());
    let options = measures
        .into_iter()
        .chain(survey.histograms.iter().map(histogram))
        .chain(precise)
        .join(" ");
    let settings = tolerance(survey.effort).into_iter().collect();
    Job { settings, ..Job::new("survey", options, survey.domain.clone(), shard) }
}

/// The histograms of a survey, still empty.
pub fn histograms_of(job: &Job) -> Result<Vec<Histogram>> {
    let asked = job
        .options
        .split(' ')
        .tuple_windows()
        .filter(|words: &(_, _, _, _)| words.0 == "--histogram");
    asked
        .map(|(_, names, _, width)| {
            Histogram::new(&measures(names)?, width.parse().unwrap_or(f64::NAN))
        })
        .collect()
}

/// The options of a survey that keeps only its extreme rows.
pub struct TopRows {
    pub extreme: Extreme,
    pub top: usize,
    pub columns: Vec<Measure>,
    pub effort: Effort,
}

impl TopRows {
    pub const SETTINGS: &[&str] = &["max", "min", "top", "measures", TOLERANCE];

    pub fn job(&self, survey: &crate::jobs::Survey, shard: Shard) -> Job {
        let end = match self.extreme {
            Extreme::Max(measure) => setting("max", measure),
            Extreme::Min(measure) => setting("min", measure),
        };
        let mut settings =
            vec![end, setting("top", self.top), setting("measures", self.columns.iter().join(","))];
        settings.extend(tolerance(self.effort));
        let options = if self.effort.is_precise() { PRECISE } else { "" };
        Job { settings, ..Job::new("extremes", options.into(), survey.domain.clone(), shard) }
    }

    pub fn of(job: &Job) -> Result<Self> {
        let limits = if job.options == PRECISE { Effort::PRECISE } else { Effort::QUICK };
        Ok(Self {
            extreme: parsed(job, "max")
                .map(Extreme::Max)
                .or_else(|_| parsed(job, "min").map(Extreme::Min))?,
            top: parsed(job, "top")?,
            columns: measures(&parsed::<String>(job, "measures")?)?,
            effort: limits.with_error(
                job.option(TOLERANCE).map_or(Ok(AIMED_ERROR), |_| parsed(job, TOLERANCE))?,
            )?,
        })
    }
}

/// A job on `series`. Their length and checksum end its options, and those of several are a setting.
fn on_series(
    name: &str,
    options: &str,
    settings: &Settings,
    series: &Series,
    domain: Domain,
    shard: Shard,
) -> Job {
    let data = series.symbols();
    let parts = series.parts().len();
    let options =
        format!("{options} on {} symbols with CRC {:08x}", data.len(), crc32fast::hash(data));
    let mut job = Job::new(name, options, domain, shard);
    if parts > 1 {
        let lengths = codec::encode(&series.parts().map(<[u8]>::len).collect_vec());
        job.settings
            .push(setting("series", format!("{parts} with CRC {:08x}", crc32fast::hash(&lengths))));
    }
    if !series.weights().is_empty() {
        let checksum = crc32fast::hash(&codec::encode(&series.weights()));
        job.settings.push(setting("weights", format!("with CRC {checksum:08x}")));
    }
    if let Some(pairs) = series.pairs() {
        let when = if pairs.is_after { "after" } else { "before" };
        job.settings.push(setting("input", format!("{} {when}", pairs.inputs.len())));
    }
    if series.count() > 1 && !settings.has_earlier_starts {
        job.settings.push(setting(STARTS, "own"));
    }
    if settings.may_differ(series) {
        let checksum = crc32fast::hash(&codec::encode(&series.owners()));
        job.settings.push(setting(SUBJECTS, format!("with CRC {checksum:08x}")));
    }
    job
}

const STARTS: &str = "starts";
const SUBJECTS: &str = "subjects";
const CODING: &str = "coding";
const SPREAD: &str = "spread";

pub const INFERENCE_SETTINGS: &[&str] =
    &["series", "weights", STARTS, SUBJECTS, SPREAD, CODING, "prior"];

/// With the data of a shard: the subject of each series if those may differ, the series, and each
/// weight. Their coding is a setting, which the shards of an earlier release lack.
pub fn with_attachment(mut job: Job, series: &Series, settings: &Settings) -> Job {
    let coding = series.coding().filter(|_| !settings.has_earlier_starts);
    job.settings.extend(coding.map(|coding| setting(CODING, coding)));
    let subjects = settings.may_differ(series).then(|| codec::encode(&series.subject_numbers()));
    let weights = series.weights().iter().flat_map(codec::encode);
    let bytes =
        subjects.into_iter().flatten().chain(codec::encode(&Packed::new(series))).chain(weights);
    Job { attachment: bytes.collect(), ..job }
}

/// None if they are damaged.
pub fn attached(job: &Job) -> Option<Series> {
    let unpacked = |bytes| {
        let (packed, weights): (Packed, _) = codec::decode_first(bytes)?;
        let coding = job.option(CODING).map(str::parse).transpose().ok()?;
        Some(packed.unpack(codec::decode_each(weights)?)?.with_coding(coding))
    };
    if job.option(SUBJECTS).is_none() {
        return unpacked(&job.attachment).map(Series::alike);
    }
    let (subjects, rest): (Vec<usize>, _) = codec::decode_first(&job.attachment)?;
    let mut series = unpacked(rest).filter(|series| series.parts().len() == subjects.len())?;
    series.labels.each =
        subjects.into_iter().map(|subject| Label::new(subject, None, None)).collect();
    Some(series)
}

/// The `candidates` are those of each size, from 1 up.
pub fn inference(
    settings: &Settings,
    series: &Series,
    candidates: Enumeration,
    shard: Shard,
) -> Job {
    let Settings { alpha, prior, beta, top, samples, seed, .. } = *settings;
    let options =
        format!("--alpha {alpha:?} --beta {beta:?} --top {top} --samples {samples} --seed {seed}");
    let mut job =
        on_series("infer", &options, settings, series, Domain::Enumeration(candidates), shard);
    if prior != Prior::Paper {
        job.settings.push(setting("prior", prior));
    }
    if settings.subjects_differ == Some(true) {
        job.settings.push(setting(SPREAD, "learnt"));
    }
    job
}

pub fn inference_of(job: &Job, class: Class) -> Result<Settings> {
    let prior = job.option("prior").map_or(Ok(Prior::Paper), str::parse)?;
    let options = InferOptions {
        max_states: Some(job.domain.states()),
        class: Some(class),
        prior: Some(prior),
        alpha: Some(parsed(job, "alpha")?),
        beta: (prior == Prior::Paper).then(|| parsed(job, "beta")).transpose()?,
        top: Some(parsed(job, "top")?),
        samples: Some(parsed(job, "samples")?),
        seed: Some(parsed(job, "seed")?),
        has_earlier_starts: job.option(STARTS).is_none(),
        ..InferOptions::default()
    };
    let subjects_differ = job.option(SUBJECTS).map(|_| job.option(SPREAD).is_some());
    Ok(Settings { subjects_differ, ..options.check()? })
}

pub fn search(settings: &Settings, series: &Series) -> Job {
    let Settings { max_states, effort, alpha, prior, beta, top, seed, .. } = *settings;
    let options = format!(
        "--max-states {max_states} --effort {effort:?} --alpha {alpha:?} --prior {prior} --beta {beta:?} \
         --top {top} with an alphabet of {}",
        series.alphabet().len()
    );
    let domain = Domain::Rounds { max_states, symbols: series.alphabet().len(), seed };
    on_series("search", &options, settings, series, domain, Shard::WHOLE)
}

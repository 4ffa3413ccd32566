//! The settings that a message can advise.

/// An option of the library, and perhaps a value for it. Each front end has its own spelling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setting {
    /// Its name in snake case, such as `read_as`.
    pub name: &'static str,
    /// The value that is advised, such as `words` or `true`. Without one the user is to choose.
    pub value: Option<&'static str>,
}

impl Setting {
    const fn named(name: &'static str) -> Self {
        Self { name, value: None }
    }

    const fn with(name: &'static str, value: &'static str) -> Self {
        Self { name, value: Some(value) }
    }

    /// The library's own spelling, as in `read_as: words`, with the backticks.
    pub fn spelling(self) -> String {
        match (self, self.value) {
            (CUT, _) => "`coding: cuts`".into(),
            (QUANTILES | ORDINAL | EVENTS, _) => format!("`coding: {}`", self.name),
            (_, Some(value)) => format!("`{}: {value}`", self.name),
            (_, None) => format!("`{}`", self.name),
        }
    }
}

pub const ALPHABET: Setting = Setting::named("alphabet");
pub const AS_IS: Setting = Setting::with("as_is", "true");
pub const BETA: Setting = Setting::named("beta");
pub const BY: Setting = Setting::named("by");
pub const CHAIN: Setting = Setting::with("chain", "true");
pub const CLASS_GENERAL: Setting = Setting::with("class", "general");
pub const CLASS_TOPOLOGICAL: Setting = Setting::with("class", "topological");
pub const COLUMN: Setting = Setting::named("column");
pub const COLUMNS: Setting = Setting::named("columns");
pub const COMMENTS_FALSE: Setting = Setting::with("comments", "false");
pub const COMMENTS_TRUE: Setting = Setting::with("comments", "true");
pub const CUT: Setting = Setting::named("cut");
pub const DECIMAL_COMMA: Setting = Setting::with("decimal", "comma");
pub const DECIMAL_POINT: Setting = Setting::with("decimal", "point");
pub const DIRICHLET: Setting = Setting::named("dirichlet");
pub const DURATIONS: Setting = Setting::named("durations");
pub const EACH_LINE: Setting = Setting::named("each_line");
pub const EFFORT: Setting = Setting::named("effort");
pub const ENCODING: Setting = Setting::named("encoding");
pub const END: Setting = Setting::named("end");
pub const EVENTS: Setting = Setting::named("events");
pub const EXACT: Setting = Setting::with("exact", "true");
pub const FORMAT_JSONL: Setting = Setting::with("format", "jsonl");
pub const GROUP: Setting = Setting::named("group");
pub const HEADER_FALSE: Setting = Setting::with("header", "false");
pub const HEADER_TRUE: Setting = Setting::with("header", "true");
pub const HOLDOUT: Setting = Setting::named("holdout");
pub const INPUT: Setting = Setting::named("input");
pub const INPUTS: Setting = Setting::named("inputs");
pub const INPUT_AFTER: Setting = Setting::with("input_after", "true");
pub const INPUT_FILE: Setting = Setting::named("input_file");
pub const MAX_STATES: Setting = Setting::named("max_states");
pub const MIN_PROBABILITY: Setting = Setting::named("min_probability");
pub const MISSING: Setting = Setting::named("missing");
pub const ORDINAL: Setting = Setting::named("ordinal");
pub const OUTPUT: Setting = Setting::named("output");
pub const OVERWRITE: Setting = Setting::with("overwrite", "true");
pub const PRECISE: Setting = Setting::named("precise");
pub const PRIOR_BALANCED: Setting = Setting::with("prior", "balanced");
pub const PRIOR_PAPER: Setting = Setting::with("prior", "paper");
pub const QUANTILES: Setting = Setting::named("quantiles");
pub const READ_AS: Setting = Setting::named("read_as");
pub const READ_AS_BYTES: Setting = Setting::with("read_as", "bytes");
pub const READ_AS_CHARACTERS: Setting = Setting::with("read_as", "characters");
pub const READ_AS_WORDS: Setting = Setting::with("read_as", "words");
pub const SEARCH: Setting = Setting::named("search");
pub const SEPARATOR: Setting = Setting::named("separator");
pub const SEPARATOR_SPACE: Setting = Setting::with("separator", "space");
pub const SEVERAL: Setting = Setting::with("several", "true");
pub const SHARD: Setting = Setting::named("shard");
pub const SKIP: Setting = Setting::named("skip");
pub const SMOOTH: Setting = Setting::with("smooth", "true");
pub const SORT_BY: Setting = Setting::named("sort_by");
pub const SPLIT_AT_MISSING: Setting = Setting::named("split_at_missing");
pub const START: Setting = Setting::named("start");
pub const STEP: Setting = Setting::named("step");
pub const SUBJECT: Setting = Setting::named("subject");
pub const SYMBOL: Setting = Setting::named("symbol");
pub const SYMBOLS: Setting = Setting::named("symbols");
pub const TIME_FORMAT: Setting = Setting::named("time_format");
pub const TIME_LIMIT: Setting = Setting::named("time_limit");
pub const TIME_LIMIT_NONE: Setting = Setting::with("time_limit", "none");
pub const TOLERANCE: Setting = Setting::named("tolerance");
pub const WEIGHTS: Setting = Setting::named("weights");

//! The settings that a message can advise, and how each front end spells them.
//!
//! A message takes a [`Setting`] as a value, like any other of its facts, so a finished sentence is
//! never rewritten. Errors and warnings reach callers as plain strings, and so the spelling is
//! chosen beforehand, once for the process.

use std::{fmt, sync::OnceLock};

/// Who reads the messages.
#[derive(Clone, Copy, Debug)]
pub enum Dialect {
    /// A caller of the library, which is the default.
    Rust,
    /// A user of the command.
    Command,
    /// A user of the Python package.
    Python,
}

static DIALECT: OnceLock<Dialect> = OnceLock::new();

impl Dialect {
    /// Spells all later messages so. Only the first call counts.
    pub fn adopt(self) {
        DIALECT.get_or_init(|| self);
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Setting {
    rust: &'static str,
    command: &'static str,
    python: &'static str,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match DIALECT.get().unwrap_or(&Dialect::Rust) {
            Dialect::Rust => self.rust,
            Dialect::Command => self.command,
            Dialect::Python => self.python,
        })
    }
}

macro_rules! settings {
    ($($name:ident: $rust:literal, $command:literal, $python:literal;)*) => {
        $(pub const $name: Setting = Setting { rust: $rust, command: $command, python: $python };)*
    };
}

settings! {
    AS_OUTPUT: "as `output`", "with -o", "as `output`";
    ALPHABET: "`alphabet`", "--alphabet", "`alphabet`";
    BETA: "`beta`", "--beta", "`beta`";
    BY: "`by`", "--by", "`by`";
    CHAIN: "`chain`", "--chain", "chain=True";
    CLASS_GENERAL: "`class: general`", "--class general", "class_=\"general\"";
    COLUMN: "`column`", "--column", "`column`";
    COLUMNS: "`columns`", "--columns", "`columns`";
    CUT: "`coding: cuts`", "--cut", "`cut`";
    QUANTILES: "`coding: quantiles`", "--quantiles", "`quantiles`";
    ORDINAL: "`coding: ordinal`", "--ordinal", "`ordinal`";
    EVENTS: "`coding: events`", "--events", "`events`";
    SORT_BY: "`sort_by`", "--sort-by", "`sort_by`";
    WEIGHTS: "`weights`", "--weights", "`weights`";
    DIRICHLET: "`dirichlet`", "--dirichlet", "`dirichlet`";
    EACH_LINE: "`each_line`", "--each-line", "`each_line`";
    EFFORT: "`effort`", "--effort", "`effort`";
    END: "`end`", "--end", "`end`";
    FORMAT_JSONL: "`format: jsonl`", "--format jsonl", "`format: jsonl`";
    HEADER_FALSE: "`header: false`", "--no-header", "header=False";
    HEADER_TRUE: "`header: true`", "--header", "header=True";
    HOLDOUT: "`holdout`", "--holdout", "`holdout`";
    GROUP: "`group`", "--group", "`group`";
    SMOOTH: "`smooth`", "--smooth", "smooth=True";
    START: "`start`", "--start", "`start`";
    MAX_STATES: "`max_states`", "--max-states", "`max_states`";
    MIN_PROBABILITY: "`without_edges_below`", "--min-probability", "`min_probability`";
    MISSING: "`missing`", "--missing", "`missing`";
    OVERWRITE: "`overwrite`", "--force", "overwrite=True";
    PRECISE: "`precise`", "--precise", "`precise`";
    PRIOR_BALANCED: "`prior: balanced`", "--prior balanced", "prior=\"balanced\"";
    PRIOR_PAPER: "`prior: paper`", "--prior paper", "prior=\"paper\"";
    READ_AS: "`read_as`", "--read-as", "`read_as`";
    READ_AS_BYTES: "`read_as: bytes`", "--read-as bytes", "read_as=\"bytes\"";
    READ_AS_CHARACTERS: "`read_as: characters`", "--read-as characters", "read_as=\"characters\"";
    READ_AS_WORDS: "`read_as: words`", "--read-as words", "read_as=\"words\"";
    SAVE: "`to_json`", "--save FILE or --json", "`process`";
    SEARCH: "`search`", "--search", "finitary.search";
    SEPARATOR: "`separator`", "--separator", "`separator`";
    SHARD: "`shard`", "--shard", "`shard`";
    SKIP: "`skip`", "--skip", "`skip`";
    SPLIT_AT_MISSING: "`split_at_missing`", "--split-at-missing", "`split_at_missing`";
    SYMBOLS: "`symbols`", "-k", "`k`";
    TIME_LIMIT: "`time_limit`", "--no-time-limit", "`time_limit`";
    TIME_LIMIT_NONE: "`time_limit: none`", "--no-time-limit", "time_limit=None";
    TOLERANCE: "`tolerance`", "--tolerance", "`tolerance`";
}

//! The library's advice in the words of the command line.

/// The library names a setting in backticks. These are set by the option of the same name.
const NAMESAKES: [&str; 26] = [
    "alphabet",
    "beta",
    "by",
    "chain",
    "class: general",
    "column",
    "columns",
    "dirichlet",
    "each_line",
    "effort",
    "format: jsonl",
    "max_states",
    "missing",
    "precise",
    "prior: balanced",
    "prior: paper",
    "read_as",
    "read_as: bytes",
    "read_as: characters",
    "read_as: words",
    "search",
    "separator",
    "shard",
    "skip",
    "split_at_missing",
    "tolerance",
];

/// Each of the other settings stands here before the option that sets it.
const OTHERS: [(&str, &str); 6] = [
    ("`header: false`", "--no-header"),
    ("`header: true`", "--header"),
    ("as `output`", "with -o"),
    ("`overwrite`", "--force"),
    ("`symbols`", "-k"),
    ("`time_limit: none`", "--no-time-limit"),
];

pub fn with_options(message: &str) -> String {
    let message = NAMESAKES.iter().fold(message.to_string(), |text, name| {
        text.replace(
            &format!("`{name}`"),
            &format!("--{}", name.replace('_', "-").replace(':', "")),
        )
    });
    OTHERS.iter().fold(message, |text, (setting, option)| text.replace(setting, option))
}

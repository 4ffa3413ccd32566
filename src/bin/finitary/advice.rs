//! The library's advice in the words of the command line.

/// The library names a setting in backticks. Each stands here before the option that sets it.
const OPTIONS: [(&str, &str); 24] = [
    ("`alphabet`", "--alphabet"),
    ("`beta`", "--beta"),
    ("`by`", "--by"),
    ("`class: general`", "--class general"),
    ("`column`", "--column"),
    ("`dirichlet`", "--dirichlet"),
    ("`each_line`", "--each-line"),
    ("`effort`", "--effort"),
    ("`header: false`", "--no-header"),
    ("`header: true`", "--header"),
    ("`max_states`", "--max-states"),
    ("as `output`", "with -o"),
    ("`overwrite`", "--force"),
    ("`precise`", "--precise"),
    ("`prior: balanced`", "--prior balanced"),
    ("`prior: paper`", "--prior paper"),
    ("`read_as: characters`", "--read-as characters"),
    ("`read_as: words`", "--read-as words"),
    ("`read_as`", "--read-as"),
    ("`search`", "--search"),
    ("`shard`", "--shard"),
    ("`split_at_missing`", "--split-at-missing"),
    ("`symbols`", "-k"),
    ("`time_limit: none`", "--no-time-limit"),
];

pub fn with_options(message: &str) -> String {
    OPTIONS.iter().fold(message.into(), |text, (setting, option)| text.replace(setting, option))
}

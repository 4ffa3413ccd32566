//! The library's advice in the words of Python.

/// The library names a setting in backticks. These are spelled otherwise as keywords.
const KEYWORDS: [(&str, &str); 13] = [
    ("`chain`", "chain=True"),
    ("`class: general`", "class_=\"general\""),
    ("`header: false`", "header=False"),
    ("`header: true`", "header=True"),
    ("`overwrite`", "overwrite=True"),
    ("`prior: balanced`", "prior=\"balanced\""),
    ("`prior: paper`", "prior=\"paper\""),
    ("`read_as: bytes`", "read_as=\"bytes\""),
    ("`read_as: characters`", "read_as=\"characters\""),
    ("`read_as: words`", "read_as=\"words\""),
    ("`search`", "finitary.search"),
    ("`symbols`", "`k`"),
    ("`time_limit: none`", "time_limit=None"),
];

pub fn with_keywords(message: &str) -> String {
    KEYWORDS.iter().fold(message.into(), |text, (setting, keyword)| text.replace(setting, keyword))
}

//! What the ending of a file's name promises.

use crate::message::{Message, message};
use std::path::Path;

/// The endings that name a format, and the format of each. `.txt` and the like promise nothing.
const FORMATS: [(&str, &[&str]); 10] = [
    ("csv", &["csv"]),
    ("json", &["json"]),
    ("jsonl", &["jsonl", "ndjson"]),
    ("npy", &["npy"]),
    ("dot", &["dot", "gv"]),
    ("svg", &["svg"]),
    ("tex", &["tex", "tikz"]),
    ("packed", &["gz", "bz2", "xz", "zst", "zip", "npz"]),
    ("picture", &["png", "pdf", "jpg", "jpeg", "eps", "gif"]),
    (
        "other",
        &[
            "tsv", "xls", "xlsx", "parquet", "h5", "hdf5", "mat", "pkl", "xml", "yaml", "yml",
            "html",
        ],
    ),
];

/// The ending of a file's name, in lower case.
pub(crate) fn ending_of(path: &Path) -> Option<String> {
    Some(path.extension()?.to_str()?.to_lowercase())
}

/// A warning, if the ending of `path` names another format than the one that is `written` to it.
/// That is given by its usual ending, such as `csv`, or as `text`.
pub fn misleading_ending(path: &Path, written: &str) -> Option<Message> {
    let ending = ending_of(path)?;
    let (named, _) = FORMATS.iter().find(|(_, endings)| endings.contains(&&*ending))?;
    (*named != written).then(|| {
        message!("{} is written as {written}, although it ends in .{ending}", path.display())
    })
}

//! The option of the command for each of the library's settings.

use finitary::Error;
use finitary::error::{Message, Setting};

pub fn option(Setting { name, value, .. }: Setting) -> String {
    let flag = name.replace('_', "-");
    match (name, value) {
        ("output", _) => "-o".into(),
        ("symbols", _) => "-k".into(),
        ("overwrite", _) => "--force".into(),
        ("time_limit", _) | (_, Some("false")) => format!("--no-{flag}"),
        (_, None | Some("true")) => format!("--{flag}"),
        (_, Some(value)) => format!("--{flag} {value}"),
    }
}

pub fn spelled(message: &Message) -> Message {
    message.spelled(option)
}

/// The line that reports an error.
pub fn complaint(error: &Error) -> String {
    format!("error: {}", spelled(&error.message()))
}

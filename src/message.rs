//! Sentences for a user, in which the advised settings stay data.

use crate::setting::Setting;
use std::cell::RefCell;
use std::fmt::{self, Display, Write};
use std::ops::{Deref, Range};

/// The characters of a quoted value that a message keeps.
const MAX_QUOTED: usize = 200;

/// The bytes of a whole message.
const MAX_LENGTH: usize = 8000;

/// The text of an error, a warning or a remark, and the settings that it advises.
///
/// It prints and dereferences as that text. A front end with names of its own for the settings
/// gets its text from [`Self::spelled`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message {
    text: String,
    /// Each with the bytes of `text` that spell it, ascending.
    settings: Vec<(Range<usize>, Setting)>,
}

impl Message {
    /// The settings that it advises, in the order of the text.
    pub fn settings(&self) -> impl Iterator<Item = Setting> + '_ {
        self.settings.iter().map(|&(_, setting)| setting)
    }

    /// The same message, with each setting as `spell` writes it.
    #[must_use]
    pub fn spelled(&self, spell: impl Fn(Setting) -> String) -> Self {
        let mut new = Self::default();
        let mut done = 0;
        for (span, setting) in &self.settings {
            new.text += &self.text[done..span.start];
            new.push_setting(*setting, &spell(*setting));
            done = span.end;
        }
        new.text += &self.text[done..];
        new
    }

    fn push_setting(&mut self, setting: Setting, spelling: &str) {
        self.settings.push((self.text.len()..self.text.len() + spelling.len(), setting));
        self.text += spelling;
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self { text, settings: Vec::new() }
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        String::from(text).into()
    }
}

impl From<Message> for String {
    fn from(message: Message) -> Self {
        message.text
    }
}

impl Deref for Message {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl serde::Serialize for Message {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

/// What can stand in a message and keep its settings.
pub(crate) trait Part {
    fn append_to(&self, message: &mut Message);
}

impl Part for Setting {
    fn append_to(&self, message: &mut Message) {
        message.push_setting(*self, &self.spelling());
    }
}

impl Part for Message {
    fn append_to(&self, message: &mut Message) {
        let offset = message.text.len();
        let shifted = |(span, setting): &(Range<usize>, Setting)| {
            (span.start + offset..span.end + offset, *setting)
        };
        message.settings.extend(self.settings.iter().map(shifted));
        message.text += &self.text;
    }
}

impl<T: Part> Part for Option<T> {
    fn append_to(&self, message: &mut Message) {
        self.iter().for_each(|part| part.append_to(message));
    }
}

impl<T: Part> Part for &T {
    fn append_to(&self, message: &mut Message) {
        T::append_to(self, message);
    }
}

/// A message in the making. Users' values can be of any length, so it is cut short as it is written.
#[derive(Default)]
pub(crate) struct Composer(RefCell<Draft>);

#[derive(Default)]
struct Draft {
    message: Message,
    /// The characters since a quote opened, while it is open.
    quoted: Option<usize>,
    is_escaped: bool,
}

/// Formatting it appends its part to the composer, at the place that the format string has reached.
pub(crate) struct Slot<'a>(&'a Composer, &'a dyn Part);

impl Display for Slot<'_> {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(composer, part) = self;
        part.append_to(&mut composer.0.borrow_mut().message);
        Ok(())
    }
}

impl Write for &Composer {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        let Draft { message, quoted, is_escaped } = &mut *self.0.borrow_mut();
        for c in more.chars() {
            *quoted = match *quoted {
                open if c == '"' && !*is_escaped => open.is_none().then_some(0),
                open => open.map(|length| length + 1),
            };
            *is_escaped = c == '\\' && !*is_escaped;
            match *quoted {
                Some(length) if length > MAX_QUOTED + 1 => {}
                Some(length) if length > MAX_QUOTED => message.text.push('…'),
                _ if message.len() >= MAX_LENGTH => return Err(fmt::Error),
                _ => message.text.push(c),
            }
        }
        Ok(())
    }
}

impl Composer {
    pub fn slot<'a>(&'a self, part: &'a dyn Part) -> Slot<'a> {
        Slot(self, part)
    }

    pub fn compose(mut self: &Self, text: fmt::Arguments<'_>) -> Message {
        let is_cut = self.write_fmt(text).is_err();
        let mut message = self.0.take().message;
        message.text.extend(is_cut.then_some('…'));
        message
    }
}

/// Like `format!`, for a [`Message`]. Each [`Part`] of the text is named after a semicolon.
macro_rules! message {
    ($text:literal $(, $value:expr)* $(; $($part:ident),+)?) => {{
        let composer = $crate::message::Composer::default();
        let message = composer.compose(format_args!($text $(, $value)* $($(, $part = composer.slot(&$part))+)?));
        message
    }};
}
pub(crate) use message;

#[cfg(test)]
mod tests {
    use crate::setting::{BY, READ_AS_WORDS};

    #[test]
    fn only_settings_are_spelled_anew() {
        let value = "`by`";
        let cure = Some(message!("give {READ_AS_WORDS}"; READ_AS_WORDS));
        let message = message!("{value} is no é for {BY}; {cure}, {}", 3; BY, cure);
        assert_eq!(&*message, "`by` is no é for `by`; give `read_as: words`, 3");
        assert!(message.settings().eq([BY, READ_AS_WORDS]));
        let spelled = message.spelled(|setting| setting.name.to_uppercase());
        assert_eq!(&*spelled, "`by` is no é for BY; give READ_AS, 3");
        assert_eq!(spelled.spelled(|setting| setting.spelling()), message);
    }
}

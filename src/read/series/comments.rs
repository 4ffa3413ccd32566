//! Whether what follows a `#` can be nothing but a comment.

use super::SeriesFormat;
use super::format::RUN;
use crate::data::symbol;
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::setting::{COMMENTS_FALSE, COMMENTS_TRUE};
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// The words of the sample, and of a comment, that are looked at.
const MOST_WORDS: usize = 1 << 16;

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || ",;\"".contains(c))
        .filter(|word| !word.is_empty())
        .take(MOST_WORDS)
}

pub fn is_marked_word(word: &str) -> bool {
    word.strip_prefix('#').is_some_and(|rest| rest.starts_with(char::is_alphanumeric))
}

/// Whether symbols such as `#vii` occur: one of them twice in a line, or one at the start of most lines.
pub fn has_marked_symbols(sample: &str) -> bool {
    let lines = || sample.lines().filter(|line| !line.starts_with("# "));
    let marked = lines().filter(|line| is_marked_word(line)).count();
    marked > 2 && marked + 1 >= lines().filter(|line| !line.is_empty()).count()
        || lines().any(|line| {
            line.contains('#') && !words(line).filter(|word| is_marked_word(word)).all_unique()
        })
}

/// What the data of a file look like outside of its comments.
pub struct Comments {
    are_declared: bool,
    words: FxHashSet<String>,
    /// Those of runs, if the file has any.
    characters: FxHashSet<char>,
    has_numbers: bool,
    has_only_numbers: bool,
}

impl Comments {
    pub fn new(sample: &str, format: &SeriesFormat) -> Self {
        let all = || format.lines(sample).flat_map(|line| words(line.1)).take(MOST_WORDS);
        let is_number = |word: &str| {
            symbol::number(word).is_some() || word.bytes().all(|byte| byte.is_ascii_digit())
        };
        let known: FxHashSet<&str> = all().collect();
        let has_runs =
            known.iter().any(|word| word.len() >= RUN) || 2 * known.len() > all().count();
        let has_numbers = known.iter().any(|word| is_number(word));
        Self {
            are_declared: format.comments == Some(true),
            characters: known.iter().filter(|_| has_runs).flat_map(|word| word.chars()).collect(),
            has_numbers,
            // The first line may be a header.
            has_only_numbers: has_numbers
                && format
                    .lines(sample)
                    .skip(1)
                    .flat_map(|line| words(line.1))
                    .take(MOST_WORDS)
                    .all(is_number),
            words: known.into_iter().map(String::from).collect(),
        }
    }

    fn is_known(&self, word: &str) -> bool {
        self.words.contains(word)
            || word.chars().all(|c| "#%".contains(c) || self.characters.contains(&c))
    }

    /// Whether the data have all the words of a `text` elsewhere.
    pub fn has_all_of(&self, text: &str) -> bool {
        words(text).all(|word| self.words.contains(word)) && !text.trim().is_empty()
    }

    /// Refuses a `comment` that could as well be data. Before the data have begun, it must look like them.
    pub fn check(&self, line: usize, comment: &str, has_begun: bool) -> Result<()> {
        let all = words(comment).collect_vec();
        let [mark, rest @ ..] = &all[..] else { return Ok(()) };
        let is_new = |word: &&&str| {
            let is_number = has_begun && self.has_numbers && symbol::number(word).is_some();
            !(self.is_known(word) || is_marked_word(word) || is_number)
        };
        // Prose has words that the data lack, and does not repeat them as a series does.
        let new = rest.iter().filter(is_new).unique().count();
        let is_prose = new > 0 && 3 * new >= rest.len();
        let is_run = mark.len() > 1
            && self.is_known(mark)
            && mark.contains(|c| self.characters.contains(&c));
        let is_clear = match has_begun {
            false => {
                !is_run
                    && (is_prose
                        || rest.iter().all(|word| !word.contains(char::is_alphanumeric))
                            && rest.len() < 3)
            }
            true if is_marked_word(mark) => self.has_only_numbers && is_prose,
            true => !is_run && (is_prose || rest.is_empty() && mark.len() >= RUN / 2),
        };
        if !is_clear && !self.are_declared {
            fail!(
                at Line(line),
                "{:?} may be a comment or data; give {COMMENTS_TRUE} or {COMMENTS_FALSE}", symbol::clipped(comment.trim());
                COMMENTS_TRUE, COMMENTS_FALSE
            );
        }
        Ok(())
    }
}

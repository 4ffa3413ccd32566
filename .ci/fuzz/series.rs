//! The series reader must never panic. The first two bytes pick its options.
#![no_main]

use finitary::{Series, SeriesFormat};
use finitary::series::ReadAs;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&[options, more], file)) = input.split_first_chunk() else { return };
    let (mut format, has) = (SeriesFormat::default(), |bit: u8| options >> bit & 1 != 0);
    format.column = [None, Some("state"), Some("1"), Some("2")][usize::from(options & 3)].map(String::from);
    format.by = has(2).then(|| "id".into());
    (format.each_line, format.split_at_missing) = (has(3), has(4));
    format.header = has(5).then_some(has(6));
    format.read_as = has(7).then_some(if has(6) { ReadAs::Words } else { ReadAs::Characters });
    format.columns = [None, Some("2.."), Some("a..c"), Some("..2")][usize::from(more & 3)].map(String::from);
    format.separator = [None, Some("|"), Some("→"), Some("space")][usize::from(more >> 2 & 3)].map(String::from);
    format.skip = usize::from(more >> 4 & 1);
    format.missing.extend((more >> 5 & 1 != 0).then(|| "*".into()));
    format.alphabet = (more >> 6 == 3).then(|| vec!["#".into(), "a".into()]);
    if let Ok(series) = Series::read(file, &format) {
        assert!(series.parts().all(|part| !part.is_empty()));
        assert!(series.symbols().iter().all(|&symbol| usize::from(symbol) < series.alphabet().len()));
    }
});

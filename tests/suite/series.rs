//! Data series, in the spellings that people have.

use finitary::series::ReadAs;
use finitary::{Series, SeriesFormat};
use itertools::Itertools;

const CLEAN: &str = "0110111100110001101111011000011011011110011000110111101100111101101100110";

fn read(
    file: impl AsRef<[u8]>,
    adjust: impl FnOnce(&mut SeriesFormat),
) -> finitary::Result<Series> {
    let mut format = SeriesFormat::default();
    adjust(&mut format);
    Series::read(file.as_ref(), &format)
}

fn spelled(names: [&str; 2], separator: &str) -> String {
    CLEAN.bytes().map(|digit| names[usize::from(digit - b'0')]).join(separator)
}

fn joined(separator: &str) -> String {
    spelled(["0", "1"], separator)
}

fn wrapped(width: usize, separator: &str) -> String {
    CLEAN.chars().chunks(width).into_iter().map(|mut line| line.join(separator)).join("\n")
}

#[track_caller]
fn assert_clean(
    file: impl AsRef<[u8]>,
    adjust: impl FnOnce(&mut SeriesFormat),
    alphabet: [&str; 2],
) {
    let shown = String::from_utf8_lossy(file.as_ref()).into_owned();
    let series = read(file, adjust).unwrap_or_else(|error| panic!("{error} in {shown:?}"));
    assert_eq!(series.symbols().iter().join(""), CLEAN, "{shown:?}");
    assert_eq!(series.alphabet(), alphabet);
}

#[test]
fn an_error_has_its_place_and_its_advice_as_data() {
    let error = Series::read(b"0\n1\nNA\n1\n", &SeriesFormat::default()).unwrap_err();
    assert_eq!(error.place().unwrap().location, Some(finitary::error::Location::Line(3)));
    let advised: Vec<_> = error.message().settings().map(|setting| setting.name).collect();
    assert_eq!(advised, ["split_at_missing"]);
    let spelled = error.message().spelled(|setting| setting.name.to_uppercase());
    assert!(spelled.starts_with("line 3: a value") && spelled.contains("with SPLIT_AT_MISSING"));
}

#[test]
fn layouts_of_digits() {
    for text in [
        CLEAN.into(),
        wrapped(60, ""),
        wrapped(20, ""),
        wrapped(10, ""),
        wrapped(30, ","),
        wrapped(20, " "),
        joined(","),
        joined(", "),
        joined(",") + ",\n",
        joined(" "),
        joined("\t"),
        joined(";"),
        joined("\n"),
        joined("\r\n"),
        joined("\n\n"),
        format!("[{}]\n", joined(", ")),
        format!("\u{feff}{CLEAN}"),
        format!("# a comment, with a comma\n{CLEAN} # another\n"),
        format!("reading\n{}", joined("\n")),
        format!("\"x\"\n{}", joined("\n")),
        format!("sequence\n{}", wrapped(40, "")),
        format!("sequence\n{CLEAN}"),
        spelled(["0.0", "1.0"], "\n"),
        spelled(["0.", "1."], " "),
        spelled(["0.000000000000000000e+00", "1.000000000000000000e+00"], "\n"),
        spelled(["\"0\"", "\"1\""], ","),
    ] {
        assert_clean(&text, |_| {}, ["0", "1"]);
        let marked = format!("\u{feff}{}", text.trim_start_matches('\u{feff}'));
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_clean(marked.encode_utf16().flat_map(order).collect_vec(), |_| {}, ["0", "1"]);
        }
    }
}

#[test]
fn long_lines_of_digits_are_runs_even_before_a_lone_digit() {
    for lines in [1, 3] {
        let text = format!("{}\n", "10".repeat(200)).repeat(lines) + "1";
        assert_eq!(read(&text, |_| {}).unwrap().symbols().iter().join(""), text.replace('\n', ""));
    }
}

#[test]
fn letters_words_and_other_numbers() {
    for names in [
        ["H", "T"],
        ["α", "β"],
        ["down", "up"],
        ["fog", "sun"],
        ["-1", "1"],
        ["9", "10"],
        ["False", "True"],
    ] {
        for separator in [",", " ", "\n"] {
            assert_clean(spelled(names, separator), |_| {}, names);
        }
        assert_clean(format!("symbol\n{}", spelled(names, "\n")), |_| {}, names);
    }
    assert_clean(spelled(["H", "T"], ""), |_| {}, ["H", "T"]);
    assert_clean(spelled(["dry day", "wet day"], ","), |_| {}, ["dry day", "wet day"]);
    assert_clean(
        spelled(["T", "H"], ""),
        |f| f.alphabet = Some(vec!["T".into(), "H".into()]),
        ["T", "H"],
    );
    assert_clean(
        format!("weather\n{}", spelled(["down", "up"], "\n")),
        |f| f.header = Some(true),
        ["down", "up"],
    );
    assert_clean(wrapped(2, ""), |f| f.read_as = Some(ReadAs::Characters), ["0", "1"]);
    assert_clean(wrapped(3, ","), |f| f.read_as = Some(ReadAs::Words), ["0", "1"]);
}

#[test]
fn columns_by_name_or_number() {
    let rows = CLEAN.chars().enumerate().map(|(t, x)| format!("{t},{x},\"a, b\"\n")).join("");
    for (text, column) in [
        (format!("time,bit,note\n{rows}"), "bit"),
        (format!("time,bit,note\n{rows}"), "2"),
        (format!("time,bit,note\n{rows}").replace(',', ";"), "bit"),
        (format!("A title\ntime,bit,note\n{rows}").replace(',', "\t"), "bit"),
        (format!(",0,1\n{rows}"), "0"),
        (rows.clone(), "2"),
    ] {
        assert_clean(text, |format| format.column = Some(column.into()), ["0", "1"]);
    }
}

#[test]
fn what_cannot_be_read_gets_its_cause_and_cure() {
    let reals = (0..90).map(|i| f64::from(i).sin()).join("\n");
    for (text, cause, cure) in [
        ("", "empty", "at least one"),
        ("# only this\n\n", "empty", "at least one"),
        ("0,1,,0", "missing", "fill it in"),
        ("0\n1\nNA\n0\n", "line 3: a value is missing", "fill it in"),
        ("nan\n0.0\n1.0\n", "line 1: a value is missing", "fill it in"),
        ("0\n1\n#N/A\n0\n", "line 3: a value is missing", "fill it in"),
        ("0\n1\ntotal\n", "line 3: \"total\"", "remove it"),
        (&reals, "64 symbols are the limit", "discretize"),
        ("0,1\n1,1\n2,0\n", "2 columns", "`column`"),
        ("t,x\n0,1\n1,1\n", "\"t\", \"x\"", "`column`"),
        ("01\n10\n11\n01\n", "ambiguous", "`read_as: words`"),
        ("weather\nrain\nsun\nrain\n", "line 1", "`header: true`"),
    ] {
        let error = read(text, |_| {}).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains(cure), "{text:?}: {error}");
    }
    let column = |name: &str| {
        read("t,x\n0,1\n1,\n", |f| f.column = Some(name.into())).unwrap_err().to_string()
    };
    assert!(
        column("x").contains("line 3: a value is missing")
            && column("y").contains("no column \"y\"")
    );
    let error = read("0120", |f| f.alphabet = Some(vec!["0".into(), "1".into()])).unwrap_err();
    assert!(error.to_string().contains("\"2\" is not in the alphabet"));
}

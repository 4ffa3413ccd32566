//! A file is read whole or refused, and the option that a refusal names reads it rightly.
#![cfg(feature = "cli")]

use crate::common::{Sandbox, assert_close, below, input};
use finitary::series::{Coding, Decimal, ReadAs};
use finitary::{Series, SeriesFormat};
use itertools::Itertools;
use rand_chacha::{ChaCha8Rng, rand_core::SeedableRng};

/// Sets options that are spelled as `name value`, with `|` between them.
fn set(format: &mut SeriesFormat, options: &str) {
    for option in options.split('|').filter(|option| !option.is_empty()) {
        let (name, value) = option.split_once(' ').unwrap_or((option, ""));
        let text = Some(value.to_string());
        match name {
            "alphabet" => format.alphabet = Some(value.split(' ').map(String::from).collect()),
            "as_is" => format.as_is = true,
            "by" => format.by = text,
            "column" => format.column = text,
            "columns" => format.columns = text,
            "comments" => format.comments = Some(value == "true"),
            "decimal" => {
                format.decimal =
                    Some(if value == "point" { Decimal::Point } else { Decimal::Comma })
            }
            "durations" => format.durations = text,
            "each_line" => format.each_line = true,
            "encoding" => format.encoding = text,
            "header" => format.header = Some(value == "true"),
            "missing" => format.missing.push(value.into()),
            "read_as" => {
                format.read_as =
                    Some(if value == "words" { ReadAs::Words } else { ReadAs::Characters })
            }
            "separator" => format.separator = text,
            "sort_by" => format.sort_by = text,
            "split_at_missing" => format.split_at_missing = true,
            "step" => format.step = value.parse().ok(),
            "time_format" => format.time_format = text,
            "weights" => format.weights = text,
            _ => format.coding = Some(option.parse::<Coding>().unwrap()),
        }
    }
}

fn read(file: impl AsRef<[u8]>, options: &str) -> finitary::Result<Vec<Vec<String>>> {
    let mut format = SeriesFormat::default();
    set(&mut format, options);
    let series = Series::read(file.as_ref(), &format)?;
    let names =
        |part: &[u8]| part.iter().map(|&a| series.alphabet()[usize::from(a)].clone()).collect();
    Ok(series.parts().map(names).collect())
}

/// The series of a file that is refused until it is given the `cure`, which the refusal names.
#[track_caller]
fn cured(file: impl AsRef<[u8]>, options: &str, cure: &str) -> Vec<Vec<String>> {
    let refusal = read(&file, options).unwrap_err().message();
    assert!(refusal.settings().any(|setting| cure.starts_with(setting.name)), "{refusal}");
    read(file, &format!("{options}|{cure}")).unwrap()
}

fn text(series: Vec<Vec<String>>) -> String {
    series.iter().map(|part| part.join(" ")).join("/")
}

fn count(series: &[Vec<String>], symbol: &str) -> usize {
    series.iter().flatten().filter(|name| *name == symbol).count()
}

#[test]
fn no_symbol_is_taken_for_a_comment_or_a_separator() {
    assert_eq!(read(input("chords.txt"), "each_line|read_as words").unwrap().concat().len(), 320);
    assert_eq!(
        cured(input("chords_in_a_column.csv"), "column chord", "comments false")[0].len(),
        300
    );
    let games = input("points_and_games.txt");
    assert_eq!(read(&games, "each_line|alphabet S R ;").unwrap().concat().len(), 536);
    assert_eq!(
        cured(&games, "each_line|read_as characters", "separator space").concat().len(),
        536
    );
    assert_eq!(text(read("# a title\n0\n1 # odd\n# after lunch\n1\n", "").unwrap()), "0 1 1");
    assert_eq!(text(cured("t,x\n1,a\n# 2,b\n3,b\n", "column x", "comments true")), "a b");
}

#[test]
fn a_column_has_one_spelling_of_numbers() {
    assert_eq!(text(read("day,x\n999,a\n1.000,b\n", "column x").unwrap()), "a b");
    assert_eq!(read(input("decimal_commas.txt"), "quantiles 2").unwrap()[0].len(), 400);
    assert_eq!(
        count(&cured(input("thousands.csv"), "column sales|cut 900", "decimal point"), "1"),
        40
    );
    assert_eq!(text(read("x;y\n1.200;a\n3,5;a\n", "column x|cut 900").unwrap()), "1 0");
    assert_eq!(text(cured("t;x\n1,200;b\n900;a\n", "column x|sort_by t", "decimal point")), "a b");
    assert_eq!(text(cured("36,8\n37,4\n36,1\n", "cut 37", "decimal comma")), "0 1 0");
    assert_eq!(cured(input("codes.csv"), "column code", "as_is")[0].iter().unique().count(), 4);
}

#[test]
fn a_saved_model_keeps_its_codes_apart() {
    let here = Sandbox::new();
    here.write("codes", input("codes.csv"));
    let fit = here.json("fit --order 0 codes --column code --as-is --save m.csv");
    let score = here.json("score m.csv codes --column code --exact");
    assert_close(score["loss"].as_f64().unwrap(), fit["loss"].as_f64().unwrap(), 0.02);
}

#[test]
fn times_are_read_by_one_format() {
    for (name, format) in [("year_first.csv", "%y/%m/%d %T"), ("no_year.csv", "%b %d %T")] {
        let sorted =
            cured(input(name), "column phase|sort_by time", &format!("time_format {format}"));
        assert_eq!(sorted, read(input(name), "column phase").unwrap());
    }
    let night = input("past_midnight.csv");
    assert_eq!(
        read(&night, "column phase|sort_by time").unwrap(),
        read(&night, "column phase").unwrap()
    );
    assert_eq!(
        text(cured("t,x\n23:00,b\n22:00,a\n01:00,c\n", "column x|sort_by t", "as_is")),
        "c a b"
    );
    for [late, early] in [
        ["2024-01-20 07:00:00 +0000", "2024-01-20 07:30:00 +0100"],
        ["Sat, 20 Jan 2024 07:00:00 GMT", "Sat, 20 Jan 2024 07:30:00 +0100"],
        ["20/01/2024 07:00", "20/01/2024"],
    ] {
        assert_eq!(
            text(read(format!("t;x\n{late};b\n{early};a\n"), "column x|sort_by t").unwrap()),
            "a b"
        );
    }
}

#[test]
fn absent_times_are_missing_values() {
    let years = input("absent_years.csv");
    assert!(cured(&years, "column state|by id|sort_by year", "split_at_missing").len() > 40);
    assert_eq!(cured(&years, "column state|by id", "as_is").len(), 40);
    for spelled in ["2024-MM-01", "2024MM", "0.MM"] {
        let rows = [1, 2, 3, 4, 5, 6, 8, 9]
            .map(|month| spelled.replace("MM", &format!("{month:02}")) + ",a");
        let file = format!("t,x\n{}", rows.join("\n"));
        assert_eq!(text(cured(file, "column x|sort_by t", "split_at_missing")), "a a a a a a/a a");
    }
}

#[test]
fn what_looks_wrongly_ordered_joined_or_padded_is_refused() {
    cured(input("rows_out_of_time_order.csv"), "column phase|by unit", "sort_by time");
    assert_eq!(cured(input("units_interleaved.csv"), "column phase", "by unit").len(), 8);
    assert_eq!(cured(input("cases_that_end.txt"), "", "each_line").len(), 300);
    assert_eq!(cured(input("cases_that_end.txt"), "", "as_is").len(), 1);
    assert!(count(&cured(input("minus_one_unassigned.txt"), "", "alphabet -1 0 1 2"), "-1") > 0);
    let routes =
        read(input("routes_with_a_total.csv"), "column route|each_line|weights visits").unwrap();
    assert_eq!((routes.len(), count(&routes, "Total")), (102, 0));
    assert_eq!(text(cured("id,x\n1,4\n2,5\n,\nTotal,9\n", "column x", "missing Total")), "4 5");
    assert_eq!(
        text(cured("1,2,1,2\n2,1,0,0\n1,0,0,0\n2,2,0,0\n", "each_line", "missing 0")),
        "1 2 1 2/2 1/1/2 2"
    );
}

#[test]
fn spells_last_their_steps() {
    let refusal = read(input("spells.csv"), "column stage|weights duration").unwrap_err();
    assert!(refusal.to_string().contains("`durations`"));
    let spells = "t,x,d\n2,REM,00:01:00\n1,W,00:00:30\n";
    assert_eq!(text(read(spells, "column x|sort_by t|durations d|step 30").unwrap()), "W REM REM");
    assert_eq!(text(cured("x,d\na,0.4\nb,0.2\n", "column x|durations d", "step 0.2")), "a a b");
}

#[test]
fn bytes_become_text_by_their_mark_or_their_encoding() {
    assert_eq!(
        text(cured(b"\xe9t\xe9 hiver \xe9t\xe9 hiver", "", "encoding latin1")),
        "été hiver été hiver"
    );
    assert_eq!(text(cured(b"0\x001\x00", "", "encoding utf-16le")), "0 1");
}

#[test]
fn a_matrix_is_read_by_its_names_and_its_sums() {
    let here = Sandbox::new();
    let rate = |matrix: &[u8]| {
        here.write("m.csv", matrix);
        here.json("show m.csv --chain")["entropy_rate"].as_f64().unwrap()
    };
    assert_close(rate(&input("percent_by_columns.csv")), 1.0517, 1e-4);
    assert_eq!(
        rate(b",a,b\na,\"1,200\",300\nb,50,\"2,000\"\n"),
        rate(b",a,b\na,1200,300\nb,50,2000\n")
    );
    here.write("shifted.csv", input("crosstab_after_shift.csv"));
    here.fails("show shifted.csv --chain", 1, "must name the same states");
}

const AWKWARD: [&str; 24] = [
    "a", "b", "0", "1", "7", "#", ";", "*", "-", "%", "é", "#vii", "#1", "F#", "iv", "up",
    "non-REM", "10", "-1", "1.1", "1.10", "Total", "a/b", "晴天",
];

/// A file of some `series`, what must be said of it, and what else could be said.
fn written(layout: usize, series: &[Vec<String>]) -> (String, &'static str, Vec<&'static str>) {
    let lines = |gap: &str| series.iter().map(|part| part.join(gap)).join("\n");
    let lines_too = if series.len() > 1 { "each_line" } else { "" };
    let rows =
        || (0..).zip(series).flat_map(|(nth, part)| (0..).zip(part).map(move |(t, x)| (nth, t, x)));
    match layout {
        0 => (lines(""), lines_too, vec!["read_as characters", "separator space", "header false"]),
        1 => (lines(" "), lines_too, vec!["read_as words", "separator space", "header false"]),
        2 => (lines(","), lines_too, vec!["read_as words", "separator ,", "header false"]),
        3 => (lines("\t"), lines_too, vec!["read_as words", "separator tab", "header false"]),
        4 => (lines("\n"), "", vec!["read_as words", "separator space", "header false"]),
        5 => (format!("chord\n{}", lines("\n")), "column chord", vec!["separator tab"]),
        6 => (
            format!("id,t,x\n{}", rows().map(|(id, t, x)| format!("{id},{t},{x}")).join("\n")),
            "column x|by id",
            vec![],
        ),
        _ => (
            format!("x,id\n{}", rows().map(|(id, _, x)| format!("{x},{id}")).join("\n")),
            "column x|by id",
            vec![],
        ),
    }
}

#[test]
fn random_series_come_back_whole_or_are_refused() {
    let mut random = ChaCha8Rng::seed_from_u64(47);
    let (mut at_once, mut faults) = (0, Vec::new());
    const TRIALS: usize = 4000;
    for trial in 0..TRIALS {
        let layout = trial % 8;
        let pool = &AWKWARD[..if layout == 0 { 11 } else { AWKWARD.len() }];
        let names = std::iter::repeat_with(|| pool[below(pool.len(), &mut random)])
            .unique()
            .take(2 + trial / 8 % 3)
            .collect_vec();
        let count = if [4, 5].contains(&layout) { 1 } else { 1 + below(4, &mut random) };
        let mut part = |_| {
            (0..40 + below(20, &mut random))
                .map(|_| names[below(names.len(), &mut random)].to_string())
                .collect_vec()
        };
        let series = (0..count).map(&mut part).collect_vec();
        let (file, needed, truths) = written(layout, &series);
        let alphabet = format!("alphabet {}", names.join(" "));
        let truths = truths.into_iter().chain(["comments false", "as_is", &alphabet]).collect_vec();
        // Without its twin, a fraction is named by its value.
        let named = |name: &String| {
            if name == "1.10" && !names.contains(&"1.1") { "1.1".into() } else { name.clone() }
        };
        let expected = series.iter().map(|part| part.iter().map(named).collect_vec()).collect_vec();
        let mut options = vec![needed];
        let outcome = loop {
            let refusal = match read(&file, &options.join("|")) {
                Ok(found) => break if found == expected { None } else { Some(text(found)) },
                Err(error) => error.message(),
            };
            let is_named = |truth: &&&str| {
                refusal.settings().any(|it| truth.starts_with(it.name)) && !options.contains(truth)
            };
            let cures = truths.iter().filter(is_named).collect_vec();
            if cures.is_empty() {
                break Some(refusal.to_string());
            }
            options.extend(cures);
        };
        at_once += usize::from(options.len() == 1);
        faults.extend(outcome.map(|outcome| {
            format!(
                "{layout} {names:?} {options:?} {:.40?}: {outcome:.130}",
                file.chars().take(30).join("")
            )
        }));
    }
    assert!(faults.is_empty(), "{} faults\n{}", faults.len(), faults.iter().take(60).join("\n"));
    assert!(2 * at_once > TRIALS, "{at_once}");
}

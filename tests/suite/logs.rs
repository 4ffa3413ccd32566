//! Measurements, event logs and panels give what their clean twins give.

use crate::common::{Sandbox, assert_close, input};
use finitary::series::Coding;
use finitary::{Series, SeriesFormat, SeriesReader};
use itertools::Itertools;

/// The series of a file, each as text, and the warnings.
fn read(file: impl AsRef<[u8]>, options: &str) -> Result<(Vec<String>, String), String> {
    let mut format = SeriesFormat::default();
    for option in options.split(',').filter(|option| !option.is_empty()) {
        let (name, value) = option.split_once(' ').unwrap_or((option, ""));
        match name {
            "column" => format.column = Some(value.into()),
            "columns" => format.columns = Some(value.into()),
            "by" => format.by = Some(value.into()),
            "sort" => format.sort_by = Some(value.into()),
            "weights" => format.weights = Some(value.into()),
            "lines" => format.each_line = true,
            "split" => format.split_at_missing = true,
            _ => format.coding = Some(option.parse::<Coding>().unwrap()),
        }
    }
    let work = || {
        let mut reader = SeriesReader::new(&format)?;
        Ok((reader.read(file.as_ref())?.warnings.iter().join("\n"), reader.finish()?))
    };
    let (warnings, series): (_, Series) =
        work().map_err(|error: finitary::Error| error.to_string())?;
    let text = |part: &[u8]| part.iter().map(|&a| &series.alphabet()[usize::from(a)]).join(" ");
    let weights = series.weights().iter().copied().chain(std::iter::repeat(1));
    let copies = series.parts().zip(weights).flat_map(|(part, times)| vec![part; times as usize]);
    Ok((copies.map(text).collect(), warnings))
}

#[track_caller]
fn gives(file: impl AsRef<[u8]>, options: &str, expected: &[&str]) {
    let (found, warnings) = read(file, options).unwrap();
    assert_eq!(
        (found.iter().map(String::as_str).collect_vec(), &*warnings),
        (expected.to_vec(), "")
    );
}

#[track_caller]
fn says(file: impl AsRef<[u8]>, options: &str, words: &str) {
    let said = read(file, options).map_or_else(|error| error, |read| read.1);
    assert!(said.contains(words), "{said}");
}

#[test]
fn measurements_become_symbols() {
    gives("-1.5 0.5 2e3 0.49", "cut 0.5 10", &["0 1 2 0"]);
    gives("x\n5\n1\n40\n2\n3\n9\n", "quantiles 3", &["1 0 2 0 1 2"]);
    gives("0 0 0 0 0 1 2", "quantiles 2", &["0 0 0 0 0 1 1"]);
    gives("4 7 9 10 6 11 3", "ordinal 3", &["012 012 201 102 201"]);
    gives("1 2 NA 5 4 4", "ordinal 2,split", &["01", "10 01"]);
    gives("id;x\na;1,5\nb;9,5\na;0,5\nb;9,75\n", "column x,by id,ordinal 2", &["10", "01"]);
    gives("0.1\n0.3\n0.6\n0.7\n", "events 0.1", &["1 0 1 0 0 1 1"]);
    gives("at\n2024-01-01 23:59:00\n2024-01-02 00:01:30\n", "column at,events 60", &["1 0 1"]);
    says("0.1 0.11 0.3", "events 0.1", "1 events share a slot");
    says("0.3 0.1", "events 0.1", "ascend");
    says("0 1e9", "events 0.1", "limit");
    says("1 2 x 3", "cut 2", "\"x\" is no number");
    says(input("logistic_map.csv"), "column x", "`coding: cuts`");
    says(input("spike_times.txt"), "", "`coding: events`");
    let spikes = &read(input("spike_times.txt"), "events 0.001").unwrap().0[0];
    assert!(spikes.matches('1').count() == 800 && !spikes.contains("1 1"));
}

#[test]
fn a_saved_model_cuts_new_data_alike() {
    let here = Sandbox::new();
    here.write("old", (0..400).map(|at| 100.0 + f64::from(at * 7 % 10) * 1.5).join("\n"));
    here.write("new", "90.5\n95.5\n91.5\n120.5\n");
    here.write("symbols", "0 0 0 1");
    for file in ["m.csv", "m.json"] {
        here.ok(&format!("fit --order 1 old --quantiles 2 --save {file}"));
        here.fails(&format!("score {file} symbols"), 1, "--read-as words");
        let expected =
            here.json(&format!("score {file} symbols --read-as words"))["log_likelihood"].clone();
        for options in ["", " --quantiles 2"] {
            assert_eq!(here.json(&format!("score {file} new{options} --smooth"))["length"], 4);
            assert_eq!(
                here.json(&format!("score {file} new{options}"))["log_likelihood"],
                expected
            );
        }
    }
    assert_eq!(here.json("infer old --quantiles 2")["coding"], "cut 106.8");
    assert_eq!(here.json("score golden-mean new --quantiles 2")["length"], 4);
    here.fails("infer old --cut 2,1", 2, "ascend");
}

#[test]
fn logs_are_put_in_order_or_refused() {
    let sorted = |name| read(input(name), "column phase,by unit,sort time").unwrap();
    let (twin, warnings) = read(input("units_interleaved.csv"), "column phase,by unit").unwrap();
    assert_eq!(warnings, "");
    for name in ["rows_out_of_time_order.csv", "rows_newest_first.csv"] {
        assert_eq!(
            sorted(name).0.iter().sorted().collect_vec(),
            twin.iter().sorted().collect_vec()
        );
        says(input(name), "column phase,by unit", "`sort_by` time");
    }
    says(input("units_interleaved.csv"), "column phase", "`by` unit");
    for times in [
        ["10", "9", "-1e3"],
        ["1700000000000000003", "1700000000000000002", "1700000000000000001"],
        ["01/02/2024", "13/01/2024", "31/12/2023"],
        ["1/13/24 1:00 PM", "1/13/24 11:00 AM", "12/31/99 9:00 AM"],
        ["2024-03-01T01:00Z", "2024-03-01T02:30+02:00", "2024-02-29T00:00:00.5Z"],
        ["2 Jan 2024", "1 Jan 2024", "5 Dec 2023"],
    ] {
        let file = format!("time,x\n{},c\n{},b\n{},a\n", times[0], times[1], times[2]);
        gives(&file, "column x,sort time", &["a b c"]);
        says(&file, "column x", "is not ascending");
    }
    says("d,x\n01/02/2024,a\n02/01/2024,b\n", "column x,sort d", "the day or the month");
    says("d,x\n1,a\nsoon,b\n", "column x,sort d", "line 3: \"soon\" is no number or date");
    says("d,x\n1,a\n1,b\n", "column x,sort d", "keep the order of the file");
    gives("year,day,x\n1,9,a\n2,1,b\n", "column x", &["a b"]);
    gives("time,x\n23:59,a\n00:00,b\n00:01,a\n", "column x", &["a b a"]);
}

#[test]
fn a_row_may_hold_a_whole_series_and_count_several_times() {
    for cell in ["up > down > up", "\"up,down,up\"", "up down up", "\"['up', 'down', 'up']\""] {
        gives(
            format!("route,k\n{cell},2\n{cell},0\n{cell},1\n"),
            "column route,weights k",
            &["up down up"; 3],
        );
    }
    gives("a,b,n\n0,1,2\n1,NA,1\n", "columns ..,weights n", &["0 1", "0 1", "1"]);
    says(input("routes_in_cells.csv"), "column route", "`each_line`, and `weights` times");
    says(input("routes_in_cells.csv"), "column route,lines", "`weights` times");
    says("r,n\n01,0.5\n", "column r,weights n", "no count");
    says("r,n\n01,1e12\n", "column r,weights n", "limit");
}

#[test]
fn padding_codes_and_printed_columns_are_understood() {
    assert_eq!(read(input("panel_padded_with_na.csv"), "columns t1..t10").unwrap().0.len(), 60);
    gives("0,1,NA,NA\n1,1,0,1\n", "lines", &["0 1", "1 1 0 1"]);
    says("0,1,0,1\n1,NA,0,1\n", "lines", "line 2: a value is missing");
    says(input("minus_one_unassigned.txt"), "", "`missing` \"-1\"");
    gives("-1 0 1 -1 1", "", &["-1 0 1 -1 1"]);
    assert_eq!(read(input("printed_column_array.txt"), "").unwrap().0[0].len(), 399);
    for text in ["[[0], [1], [1]]", "array([[0],\n       [1],\n       [1]])", "[[0 1 1]]"] {
        gives(text, "", &["0 1 1"]);
    }
    gives(">a\nACgtXAC.GTNacgt\n", "split", &["A C G T", "A C", "G T", "A C G T"]);
    gives(">a\n   1 acg t\n   5 gg\n", "", &["a c g t g g"]);
    gives(">a\n0110\n", "", &["0 1 1 0"]);
}

#[test]
fn a_message_is_short_and_names_a_control_character() {
    let long = format!("a,b\n{0},{0}\n", "x".repeat(100_000));
    let error = read(long, "column a,weights b").unwrap_err();
    assert!(error.len() < 400 && error.contains("xx…\" is no count"), "{}", error.len());
    says("up down\u{7} up down", "", "control character U+0007");
}

#[test]
fn the_logistic_map_cut_in_the_middle_is_a_coin() {
    let here = Sandbox::new();
    here.write("map", input("logistic_map.csv"));
    let found = here.json("infer map --column x --cut 0.5");
    assert_eq!(found["models"][0]["states"], 1);
    assert_close(found["entropy_rate"]["mean"].as_f64().unwrap(), 1.0, 0.01);
}

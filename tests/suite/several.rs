//! Several series, tables, and the files that used to be misread.

use crate::common::contents;
use crate::common::{assert_close, fit_of, general, input, machine, up_to};
use finitary::series::Reading;
use finitary::*;
use itertools::Itertools;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::io::{Read, Write};

/// Options are `column=NAME`, `by=NAME`, `each-line` and `split`.
fn read(file: impl Read, options: &str) -> Result<(Series, Reading)> {
    let value =
        |key: &str| options.split(' ').find_map(|word| word.strip_prefix(key)).map(String::from);
    let mut format = SeriesFormat::default();
    (format.column, format.by) = (value("column="), value("by="));
    (format.each_line, format.split_at_missing) =
        (value("each-line").is_some(), value("split").is_some());
    let mut reader = SeriesReader::new(&format)?;
    let reading = reader.read(file)?;
    Ok((reader.finish()?, reading))
}

fn spelled(series: &Series) -> Vec<String> {
    series
        .parts()
        .map(|part| part.iter().map(|&symbol| &series.alphabet()[usize::from(symbol)]).join(" "))
        .collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).and_then(|()| packer.finish()).unwrap()
}

#[test]
fn the_files_that_people_keep() {
    for (file, options, parts, length, is_even) in [
        ("even-40-lines.txt", "each-line", 40, None, true),
        ("even-150-trials.csv", "each-line", 150, None, true),
        ("even-by-id.csv", "column=state by=id", 45, None, true),
        ("words-by-line.txt", "each-line", 30, None, false),
        ("two-records.fasta", "", 2, Some(480), false),
        ("r-row-names.txt", "column=even", 1, Some(400), true),
        ("quoted-line-break.csv", "column=state", 1, Some(400), true),
        ("hash-in-first-field.csv", "column=state", 1, Some(400), true),
        ("empty-rows.csv", "column=state split", 9, None, true),
        ("percent-comment.txt", "column=2", 1, Some(300), false),
        ("even.txt.gz", "", 1, Some(400), true),
    ] {
        let (series, reading) =
            read(&input(file)[..], options).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert!(
            series.parts().len() == parts && reading.warnings.is_empty(),
            "{file}: {reading:?}"
        );
        assert!(length.is_none_or(|length| length == series.symbols().len()), "{file}");
        for class in [Class::Topological, Class::General].into_iter().filter(|_| is_even) {
            let posterior = Run::new().infer_with(&series, &up_to(class, 3)).unwrap();
            assert!(
                posterior.models[0].name.as_deref() == Some("n2_k2_id7")
                    && posterior.warnings.is_empty(),
                "{file}"
            );
        }
    }
    assert_eq!(
        read(&input("two-records.fasta")[..], "").unwrap().0.alphabet(),
        ["A", "C", "G", "T"]
    );
    assert!(
        !spelled(&read(&input("words-by-line.txt")[..], "each-line").unwrap().0)
            .concat()
            .contains("nap ")
    );
    for file in ["even-40-lines.txt", "even-150-trials.csv", "words-by-line.txt"] {
        assert!(
            read(&input(file)[..], "").unwrap_err().to_string().contains("`each_line`"),
            "{file}"
        );
    }
}

#[test]
fn what_cannot_be_read_is_named() {
    let cases: [(&[u8], _, &[&str]); 15] = [
        (&input("empty-rows.csv"), "column=state", &["line 9:", "`split_at_missing`"]),
        (&input("event-times.txt"), "", &["only rise", "bin"]),
        (b"a,b\n0,1\n\n0,1,1\n1,1\n", "column=b", &["line 4: this row has 3 cells"]),
        (b"a,b\n0,1\n1\n", "column=a", &["line 3: this row has 1 cells"]),
        (b"a,b\n0,1\n1,\"open\n0,1\n", "column=a", &["line 3: a quote is never closed"]),
        (b"a,b\n0,\xe9\n", "column=b", &["line 2", "UTF-8"]),
        (b"id,b\n\xe9,0\n\xe8,1\n", "column=b by=id", &["line 2", "UTF-8"]),
        (b"s1,0,1\ns2,1,1\ns3,0,0\ns4,1,0\n", "each-line", &["label"]),
        (b"[[0, 1], [1, 1]]", "", &["list of lists"]),
        (b">s\nACNGT\n", "", &["\"N\"", "`split_at_missing`"]),
        (b"@r\nACGT\n+\nIIII\n", "", &["FASTQ"]),
        (b"PK\x03\x04\x14\0", "", &["xlsx"]),
        (b"BZh91AY&SY\xff", "", &["bzip2"]),
        (&gzip(b"\xfd7zXZ\0\0"), "", &["xz"]),
        (&input("even.txt.gz")[..60], "", &["cut short"]),
    ];
    for (file, options, causes) in cases {
        let error = read(file, options).unwrap_err().to_string();
        assert!(causes.iter().all(|cause| error.contains(cause)), "{error}");
    }
}

#[test]
fn tables_and_spellings() {
    let cases: [(&[u8], _, &[&str]); 12] = [
        (b"x,note\n0,caf\xe9\n1,\"a \"\"b\"\"\nc\"\n", "column=x", &["0 1"]),
        (
            b"x,y\n\"a \"\"b\"\"\",0\nitem #1,0\nitem #2,0\n",
            "column=x",
            &["a \"b\" item #1 item #2"],
        ),
        (b"x, y\n0, \"a, b\"\n1, c # odd, this\n# no row\n0,d,\n,\n,\n", "column=x", &["0 1 0"]),
        (b"# t x\n0 1\n1 0 # late\n", "column=x", &["1 0"]),
        (b"sky\ndry day\nwet day\n", "column=sky", &["dry day wet day"]),
        (b"id,x\na,0\nb,1\na,NA\nb,1\na,1\n", "column=x by=id split", &["0", "1 1", "1"]),
        (b"n,run\n1,011\n2,10\n", "column=run each-line", &["0 1 1", "1 0"]),
        (b"0,1,1\n1,,\n0,0,\n", "each-line", &["0 1 1", "1", "0 0"]),
        (b"[[0, 1],\n [1, 1]]\n", "each-line", &["0 1", "1 1"]),
        (b"0\n1\n\n1\nNA\n0\n", "split", &["0 1", "1", "0"]),
        ("ae\u{301}\u{e9}a".as_bytes(), "", &["a \u{e9} \u{e9} a"]),
        (b"% made by hand\n%\n$\n%\n", "", &["% $ %"]),
    ];
    for (file, options, expected) in cases {
        let shown = String::from_utf8_lossy(file);
        assert_eq!(
            spelled(&read(file, options).unwrap_or_else(|error| panic!("{shown}: {error}")).0),
            expected,
            "{shown}"
        );
    }
    let slip = read(&b"0,1,O,1\n1,1,0,0\n"[..], "each-line").unwrap_err().to_string();
    assert!(slip.contains("line 1") && slip.contains("\"O\""), "{slip}");
    assert!(read(&b"0\n1\n\n1\n"[..], "").unwrap().1.warnings[0].contains("line 3"));
    let series = Series::new(&["rain", "RAIN", "rain.", "ｒａｉｎ", "sun"], None).unwrap();
    let warnings = Run::new().infer_with(&series, &up_to(Class::Topological, 1)).unwrap().warnings;
    assert!(
        warnings[0].contains("RAIN")
            && warnings[0].contains("ｒａｉｎ")
            && !warnings[0].contains("sun")
    );
}

#[test]
fn random_series_read_back_from_every_layout() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let mut below = |bound: usize| random.next_u32() as usize % bound;
    let alphabets: [&[&str]; 6] = [
        &["0", "1"],
        &["A", "C", "G", "T"],
        &["α", "é", "雨"],
        &["-1", "0", "1"],
        &["down", "flat", "up"],
        &["2", "10", "11"],
    ];
    for trial in 0..250 {
        let names = alphabets[below(alphabets.len())];
        // Now and then a file is longer than the sample that its layout is decided from.
        let longest = if trial % 127 == 0 { 400_000 } else { 80 };
        let series = (0..1 + below(5))
            .map(|_| (0..60 + below(longest)).map(|_| names[below(names.len())]).collect_vec())
            .collect_vec();
        let (mark, width) = ([",", ";", "\t", " "][below(4)], 20 + below(30));
        let rows = |row: &dyn Fn(usize, usize, &str) -> String| {
            let all = series
                .iter()
                .enumerate()
                .flat_map(|(id, part)| part.iter().map(move |name| (id, name)));
            all.enumerate()
                .map(|(at, (id, name))| row(at, id, name).replace('|', mark) + "\n")
                .join("")
        };
        let lines =
            |within: &str, between: &str| series.iter().map(|part| part.join(within)).join(between);
        let wrapped =
            |part: &[&str], mark: &str| part.chunks(width).map(|line| line.join(mark)).join("\n");
        let note = if mark == " " { "\"a, b\"" } else { "\"a,\n\"\"b\"\"\"" };
        let mut layouts = vec![
            (lines("\n", "\n"), "", false),
            (lines(mark, mark), "", false),
            (wrapped(&series.concat(), mark), "", false),
            (format!("[{}]", lines(", ", ", ")), "", false),
            (format!("% some words\n# more\nsymbol\n{}", lines("\n", "\n")), "", false),
            (lines(mark, "\n"), "each-line", true),
            (lines("\n", "\nNA\n"), "split", true),
            (rows(&|at, _, name| format!("{at}|{name}")), "column=2", false),
            (
                format!("t{mark}x\n") + &rows(&|at, _, name| format!("\"{at}\"|{at}|\"{name}\"")),
                "column=x",
                false,
            ),
            (
                format!("tag{mark}x{mark}id{mark}note\n")
                    + &rows(&|at, id, name| format!("{}|{name}|s{id}|{note}", ["a", "#7"][at % 2])),
                "column=x by=id",
                true,
            ),
        ];
        if names.iter().all(|name| name.chars().count() == 1) {
            let fasta =
                series.iter().map(|part| format!(">a record\n{}\n", wrapped(part, ""))).join("");
            layouts.extend([
                (lines("", ""), "", false),
                (wrapped(&series.concat(), ""), "", false),
                (lines("", "\n"), "each-line", true),
                (fasta, "", true),
            ]);
        }
        let (text, options, is_several) = layouts.swap_remove(below(layouts.len()));
        let text = text.replace('\n', ["\n", "\r\n", "\r"][below(3)]);
        let file = match below(4) {
            0 => gzip(text.as_bytes()),
            1 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => text.clone().into_bytes(),
        };
        let expected = if is_several {
            Series::several(&series, None)
        } else {
            Series::new(&series.concat(), None)
        };
        // A last line that is full leaves it open whether the lines are one series.
        let is_full = options.is_empty() && series.concat().len() % width == 0;
        let found = read(&file[..], options).map(|found| found.0);
        if is_full && found.as_ref().is_err_and(|error| error.to_string().contains("`as_is: true`"))
        {
            continue;
        }
        assert!(
            found.as_ref().ok().map(contents) == expected.as_ref().ok().map(contents),
            "{:?}: {:?}",
            found.err(),
            text.chars().take(300).collect::<String>()
        );
    }
}

#[test]
fn endless_input_is_refused() {
    assert!(read(std::io::repeat(0), "").unwrap_err().to_string().contains("binary"));
    let bomb = gzip(&vec![b'\n'; Automaton::MAX_FILE + 1]);
    assert!(Automaton::read(&bomb, None).unwrap_err().to_string().contains("limit of 16 MiB"));
    let huge = b"\x93NUMPY\x01\0\x2b\0{'descr': '<i8', 'shape': (999999999999,),}";
    assert!(read(&huge[..], "").unwrap_err().to_string().contains("limit"));
    assert!(
        read(std::io::repeat(b'1'), "")
            .unwrap_err()
            .to_string()
            .contains("line 1: this line is longer than the limit")
    );
}

/// The sum over all ways to pick the starts, by predicting each start and symbol from those before.
fn exact_evidence(topology: Topology, series: &Series) -> f64 {
    let (n, entries) = (topology.shape().states(), topology.dfa().entries());
    let enters = |symbol: u8, state: usize| {
        entries.iter().skip(symbol.into()).step_by(2).contains(&(state as i8))
    };
    let probability = |starts: Vec<usize>| {
        let mut firsts = [1.0; 2];
        let mut started =
            [0, 1].map(|a| (0..n).map(|state| f64::from(enters(a, state))).collect_vec());
        let mut taken = entries.iter().map(|&to| f64::from(to >= 0)).collect_vec();
        let mut product = 1.0;
        for (mut state, part) in starts.into_iter().zip(series.parts()) {
            enters(part[0], state).then_some(())?;
            for (counts, at) in
                [(&mut started[usize::from(part[0])][..], state), (&mut firsts, part[0].into())]
            {
                product *= counts[at] / counts.iter().sum::<f64>();
                counts[at] += 1.0;
            }
            for edge in part[1..].iter().map(|&symbol| usize::from(symbol)) {
                let at = 2 * state + edge;
                product *= taken[at] / (taken[2 * state] + taken[2 * state + 1]);
                taken[at] += 1.0;
                state = entries[at].try_into().ok()?;
            }
        }
        Some(product)
    };
    series.parts().map(|_| 0..n).multi_cartesian_product().filter_map(probability).sum::<f64>().ln()
}

fn trials(source: Topology, probabilities: Option<&[f64]>, count: u64, length: usize) -> Series {
    let symbols = |seed| source.simulate(seed, probabilities).unwrap().take(length);
    let trial = |seed| symbols(seed).map(|symbol| symbol.to_string()).collect_vec();
    Series::several(&(0..count).map(trial).collect_vec(), Some(&["0".into(), "1".into()])).unwrap()
}

#[test]
fn evidence_is_the_sum_over_starts_or_a_close_lower_bound() {
    let (mut exact, mut bounded) = (0, 0);
    for (topology, count) in
        (2..=3).flat_map(|n| general(n, 2).topologies()).cartesian_product([2, 4, 9])
    {
        let series = trials(topology, None, count, 9);
        let (fit, sum) =
            (fit_of(topology, &series, 1.0).unwrap(), exact_evidence(topology, &series));
        assert_close(fit.start_probabilities.iter().sum(), 1.0, 1e-9);
        if fit.is_exact {
            assert_close(fit.log_evidence, sum, 1e-9);
        }
        assert!(
            (sum - 7.0..sum + 1e-9).contains(&fit.log_evidence),
            "{topology}: {} and {sum}",
            fit.log_evidence
        );
        (exact, bounded) =
            (exact + usize::from(fit.is_exact), bounded + usize::from(!fit.is_exact));
    }
    assert!(exact > 200 && bounded > 5, "{exact}, {bounded}");
}

#[test]
fn processes_are_recovered_from_short_series_and_from_symmetric_ones() {
    let alternating =
        Automaton::parse("1,1,0,0", Some(2)).unwrap().identify_in(Class::General).topology.unwrap();
    for (source, probabilities, count, length) in [
        (machine("n2_k2_id7").into(), None, 5000, 12),
        (alternating, Some(&[0.8, 0.2, 0.3, 0.7][..]), 30, 600),
        (alternating, Some(&[0.8, 0.2, 0.3, 0.7][..]), 300, 20),
    ] {
        let posterior = Run::new()
            .infer_with(&trials(source, probabilities, count, length), &up_to(Class::General, 3))
            .unwrap();
        assert!(
            posterior.best().topology() == Some(source)
                && posterior.models[0].posterior > Some(0.9),
            "{:?}",
            posterior.models[0]
        );
    }
}

#[test]
#[cfg(feature = "cli")]
fn the_command_takes_several_files_and_says_how_it_read_them() {
    let sandbox = crate::common::Sandbox::new();
    sandbox.write("a", "0110111");
    sandbox.write("b", "0\n1\n1\n0\n");
    let output = sandbox.run("infer a b --max-states 3 --json");
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(result["series"] == 2 && result["length"] == 11);
    assert!(
        String::from_utf8_lossy(&output.stderr)
            .contains("in 2 series, as runs of characters; and as a symbol on each line")
    );
    (0..2).for_each(|i| {
        drop(sandbox.ok(&format!("infer a b --max-states 3 --shard {i}/2 --checkpoint s{i}")))
    });
    assert_eq!(sandbox.json("merge s0 s1"), result);
    #[cfg(unix)]
    sandbox.fails("show /dev/zero", 1, "binary");
}

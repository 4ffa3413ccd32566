//! The forms in which users' tools write series, machines and Markov chains.

use crate::common::contents;
use crate::common::{assert_close, general, input};
use finitary::Measure::*;
use finitary::series::{ReadAs, Reading};
use finitary::*;
use itertools::Itertools;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::io::Write;

/// Options are the fields of a `SeriesFormat`, as `name` or `name=value`.
fn read(file: impl AsRef<[u8]>, options: &str) -> Result<(Series, Reading)> {
    let mut format = SeriesFormat::default();
    for option in options.split_whitespace() {
        let (name, value) = option.split_once('=').unwrap_or((option, ""));
        match name {
            "column" => format.column = Some(value.into()),
            "columns" => format.columns = Some(value.into()),
            "separator" => format.separator = Some(value.into()),
            "skip" => format.skip = value.parse().unwrap(),
            "missing" => format.missing.push(value.into()),
            "alphabet" => format.alphabet = Some(value.split(',').map(String::from).collect()),
            "each_line" => format.each_line = true,
            "split" => format.split_at_missing = true,
            "characters" => format.read_as = Some(ReadAs::Characters),
            "words" => format.read_as = Some(ReadAs::Words),
            "bytes" => format.read_as = Some(ReadAs::Bytes),
            _ => panic!("{option}"),
        }
    }
    let mut reader = SeriesReader::new(&format)?;
    let reading = reader.read(file.as_ref())?;
    Ok((reader.finish()?, reading))
}

fn spelled(series: &Series) -> String {
    let name = |&symbol: &u8| &series.alphabet()[usize::from(symbol)];
    series.parts().map(|part| part.iter().map(name).join(" ")).join(" / ")
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).and_then(|()| packer.finish()).unwrap()
}

fn npy(kind: &str, length: usize, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({length},), }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

#[test]
fn each_file_of_series_has_its_right_reading() {
    for (file, options, parts, length, alphabet) in [
        ("first_series_taken_for_header.txt", "each_line", 5, Some(250), "a b c d e f g z"),
        ("dash_separated_states.txt", "each_line", 30, Some(360), "A B C"),
        ("arrow_separated_paths.txt", "each_line", 60, None, "mail search video"),
        ("bar_separated_behaviours.txt", "each_line", 10, None, "eat rest walk"),
        ("bar_separated_codes.txt", "each_line", 10, None, "e r w"),
        ("length_prefixed_traces.txt", "each_line skip=1 columns=2..", 40, None, "0 1"),
        ("r_console_vector.txt", "", 1, Some(18), "d u"),
        ("r_c_vector.txt", "", 1, Some(12), "d u"),
        ("two_character_codes.csv", "each_line", 30, Some(300), "A1 A2 B1 B2"),
        ("wide_panel_with_id.csv", "columns=t1..t10", 30, Some(300), "home school work"),
        ("one_byte_a_sample.bin", "bytes", 1, Some(500), "0 1"),
        ("hash_in_quotes.csv", "column=state", 1, Some(200), "Lever # 1 Lever # 2"),
        ("hash_as_symbol.csv", "column=state", 1, Some(300), "# ."),
        ("commas_in_cells.tsv", "column=2", 1, Some(200), "left,high left,low right,low"),
        ("ambiguity_code.fa", "split", 3, Some(3000), "A C G T"),
        ("strings.npy", "each_line characters", 8, Some(2000), "0 1"),
        ("strings.npy", "each_line", 8, Some(2000), "0 1"),
    ] {
        let (series, reading) =
            read(input(file), options).unwrap_or_else(|e| panic!("{file}: {e}"));
        assert_eq!(
            (series.parts().len(), &*series.alphabet().join(" ")),
            (parts, alphabet),
            "{file}"
        );
        assert!(length.is_none_or(|length| length == series.symbols().len()), "{file}: {series}");
        assert!(reading.warnings.is_empty(), "{file}: {reading:?}");
    }
    let (series, reading) = read(input("table_under_a_preamble.csv"), "column=Behavior").unwrap();
    assert_eq!(series.symbols().len(), 30);
    assert_eq!(
        reading.dropped.unwrap().to_string(),
        "dropped lines 1 to 18 (above the header), line 19 (header)"
    );

    let stars = input("star_is_missing.csv");
    assert!(read(&stars, "each_line split").unwrap_err().to_string().contains("`missing` \"*\""));
    let (split, _) = read(&stars, "each_line split missing=*").unwrap();
    assert!(split.alphabet() == ["a", "b", "c"] && split.parts().len() > 30);
}

#[test]
fn a_refusal_names_an_option_that_works() {
    let runs = b"01-1-110-01-1-1-110-01-1".to_vec();
    for (file, options, advice, followed) in [
        (
            input("length_prefixed_traces.txt"),
            "each_line",
            "`skip` 1 and `columns` 2..",
            "skip=1 columns=2..",
        ),
        (
            b"4 2\n1 3 a b a\n0 0\n1 1 b\n0 2 a a\n".into(),
            "each_line",
            "`columns` 3..",
            "skip=1 columns=3..",
        ),
        (b"s1,0,1\ns2,1,1\ns3,0,0\ns4,1,0\n".into(), "each_line", "`columns` 2..", "columns=2.."),
        (input("one_byte_a_sample.bin"), "", "`read_as: bytes`", "bytes"),
        (vec![1, 0, 1, 1, 1, 0, 1, 1], "", "`read_as: bytes`", "bytes"),
        (input("strings.npy"), "", "`read_as: characters` and `each_line`", "characters each_line"),
        (b"(0, 1, 1, 0, 1)".into(), "", "`read_as: words`", "words"),
        (b"(0,1] (1,2] (0,1] (0,1]".into(), "", "`separator`", "separator=space"),
        (b"[a b ... b a]".into(), "", "`alphabet`", "alphabet=a,b,..."),
        (runs.clone(), "", "`separator` \"-\"", "separator=-"),
        (runs, "", "`read_as: characters`", "characters"),
        (b"t|x\n0|a\n1|b\n".into(), "column=x", "`separator`", "column=x separator=|"),
    ] {
        let error = read(&file, options).unwrap_err().to_string();
        assert!(error.contains(advice), "{error}");
        read(&file, followed).unwrap_or_else(|error| panic!("{followed}: {error}"));
    }
}

#[test]
fn marks_split_only_where_they_plainly_do() {
    for (file, options, expected) in [
        ("1-11-1-111-1-1-11", "", "1 - 1 1 - 1 - 1 1 1 - 1 - 1 - 1 1"),
        ("1 -1 -1 1 -1 1 1 -1", "", "1 -1 -1 1 -1 1 1 -1"),
        (
            "non-REM\nREM\nnon-REM\nnon-REM\nREM\nnon-REM",
            "",
            "non-REM REM non-REM non-REM REM non-REM",
        ),
        ("a-b-a-b-b", "alphabet=a,b,-", "a - b - a - b - b"),
        (
            "id,path\n1,paid ad > mail\n2,mail > mail > paid ad",
            "column=path each_line",
            "paid ad mail / mail mail paid ad",
        ),
        ("a::b::a", "separator=::", "a b a"),
        ("up/down/up/up\ndown/up\n", "each_line", "up down up up / down up"),
        ("a:b:b:a:b", "", "a b b a b"),
        ("1/2 1/4 1/2 1/2 1/4 1/2", "words", "1/2 1/4 1/2 1/2 1/4 1/2"),
        ("1:1\n1:2\n2:1\n2:2\n1:1\n", "words", "1:1 1:2 2:1 2:2 1:1"),
        ("#..#\n.##.\n", "alphabet=#,. each_line", "# . . # / . # # ."),
        ("[1] a b\n[3] b\nLevels: a b\n[1] b a", "", "a b b / b a"),
        ("x,y\nLever # 1,0\nLever # 2,1\n", "column=x", "Lever # 1 Lever # 2"),
        (">a\nACgtnAC\n", "split", "A C G T / A C"),
        (">a\nacgt\n", "", "a c g t"),
        (">a\nMKRNV\n", "", "M K R N V"),
        ("0,1,-99.0,1\n", "missing=-99 split", "0 1 / 1"),
    ] {
        let read = read(file, options).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert_eq!(spelled(&read.0), expected, "{file}");
    }
}

#[test]
fn a_printed_array_is_read_without_its_wrapping() {
    for (file, options, expected) in [
        ("array([2, 0, 1,\n       1, 0])\n", "", "2 0 1 1 0"),
        ("array([0, 1, 1], dtype=int8)", "", "0 1 1"),
        ("array(['u', 'd',\n       'd', 'u'],\n      dtype='<U1')", "", "u d d u"),
        ("tensor([0., 1., 1.])", "", "0 1 1"),
        ("x = np.array([0, 1, 1])", "", "0 1 1"),
        ("x = [0 1 1];", "", "0 1 1"),
        ("array([[0, 1, 1],\n       [1, 0, 0]])", "each_line", "0 1 1 / 1 0 0"),
        ("[[0 1 1\n  1 0]\n [1 0 0\n  0 1]]", "each_line", "0 1 1 1 0 / 1 0 0 0 1"),
    ] {
        let read = read(file, options).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert_eq!(spelled(&read.0), expected, "{file}");
    }
    for (file, options) in [
        ("array([0, 1, 1, ..., 0, 1, 0], shape=(2000,))", ""),
        ("[[0 1 ... 1 0]\n [1 1 ... 0 0]]", "each_line"),
    ] {
        assert!(read(file, options).unwrap_err().to_string().contains("not printed"), "{file}");
    }
}

#[test]
fn every_dropped_line_is_named() {
    let (_, reading) =
        read("junk\n# one\n# two\nvalue\n0\n1 # odd\n# three\n0\n", "skip=1").unwrap();
    assert_eq!(
        reading.dropped.unwrap().to_string(),
        "dropped line 1 (as `skip` asks), lines 2 to 3 (comment), line 4 (header), \
         line 6 (only the comment at its end), line 7 (comment)"
    );
    assert!(read("0110", "").unwrap().1.dropped.is_none());
    assert!(read(".\n#\n.\n#\n", "").unwrap_err().to_string().contains("`comments: false`"));
    assert!(
        read("t,x\n0,Lever # 1\n", "column=x")
            .unwrap_err()
            .to_string()
            .contains("`comments: false`")
    );
}

#[test]
fn a_packed_file_is_verified_to_its_end() {
    assert!(read(input("damaged.npy.gz"), "").unwrap_err().to_string().contains("checksum"));
    let two = [gzip(b"01"), gzip(b"10"), vec![0; 700]].concat();
    assert_eq!(spelled(&read(&two, "").unwrap().0), "0 1 1 0");
    assert!(read([&two[..], b"x"].concat(), "").unwrap_err().to_string().contains("damaged"));
    let halves = npy("<f2", 3, &[0x66, 0x2e, 0x00, 0x3c, 0x00, 0xc0]);
    assert_eq!(spelled(&read(gzip(&halves), "").unwrap().0), "0.1 1 -2");
}

#[test]
fn random_series_read_back_from_each_form() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let mut below = |bound: usize| random.next_u32() as usize % bound;
    for _ in 0..150 {
        let (kind, k) = (below(3), [2, 3, 5, 26, 64][below(5)]);
        let name = |at: usize| match kind {
            0 => char::from(b'a' + at as u8 % 26).to_string(),
            1 => format!("{}{}", char::from(b'A' + at as u8 / 8), at % 8),
            _ => ["rest", "walk", "eat", "groom", "sleep"][at % 5].to_string(),
        };
        let length = 25 + below(20);
        let rows = (0..10 + below(20))
            .map(|_| (0..length).map(|_| name(below(k))).collect_vec())
            .collect_vec();
        let all = rows.concat();
        let lines = |line: &dyn Fn(usize, &[String]) -> String| {
            rows.iter().enumerate().map(|(at, row)| line(at, row) + "\n").join("")
        };
        let quoted =
            |row: &[String], mark: &str| row.iter().map(|name| format!("{name:?}")).join(mark);
        let headings = (1..=length).map(|t| format!("t{t}")).join(",");
        let mut several = vec![
            (
                format!("id,{headings},end\n")
                    + &lines(&|at, row| format!("{at},{},x", quoted(row, ","))),
                format!("columns=t1..t{length}"),
            ),
            (
                "9 9\n".to_string() + &lines(&|_, row| format!("1 {length} {}", row.join(" "))),
                "skip=1 columns=3..".into(),
            ),
            (rows.iter().map(|row| row.join(",")).join(",*,"), "missing=* split".into()),
            (lines(&|_, row| row.join("/")), "each_line separator=/".into()),
        ];
        several.extend(
            ["-", "|", " > ", "->", ","]
                .map(|mark| (lines(&|_, row| row.join(mark)), "each_line".into())),
        );
        let preamble = "note,text\n,\n".repeat(below(40));
        let single = [
            (
                lines(&|at, row| format!("[{}] {}", 1 + at * length, quoted(row, " "))),
                String::new(),
            ),
            (
                format!(
                    "x <- c({})",
                    lines(&|_, row| quoted(row, ", ") + ",").trim_end_matches([',', '\n'])
                ),
                String::new(),
            ),
            (
                format!(
                    "{preamble}t,x\n{}",
                    all.iter().map(|name| format!("\"# a, b\",{name}\n")).join("")
                ),
                "column=x".into(),
            ),
            (all.iter().map(|name| format!("a,b\t{name}\n")).join(""), "column=2".into()),
        ];
        let expected = [Series::several(&rows, None).unwrap(), Series::new(&all, None).unwrap()];
        for (forms, expected) in [&several[..], &single[..]].into_iter().zip(&expected) {
            for (text, options) in forms {
                let found = read(text, options).map(|found| found.0);
                assert!(
                    found.as_ref().ok().map(contents) == Some(contents(expected)),
                    "{:?}: {text:.200}",
                    found.err()
                );
            }
        }
        if kind == 0 {
            let strings = npy(&format!("|S{length}"), rows.len(), all.concat().as_bytes());
            assert_eq!(read(gzip(&strings), "each_line characters").unwrap().0, expected[0]);
        }
        let bytes = read(expected[1].symbols(), "bytes").unwrap().0;
        assert_eq!(bytes.symbols(), expected[1].symbols());
    }
}

#[test]
fn each_machine_file_has_its_right_reading() {
    for (file, name) in [
        ("either_order.dot", "n2_k2_id7"),
        ("start_arrow.dot", "n2_k2_id7"),
        ("edge_defaults.dot", "n2_k2_id7"),
        ("block_comment.dot", "n2_k2_id7"),
        ("after_graphviz.dot", "n2_k3_id7"),
        ("two_tails.dot", "n3_k2_id41"),
    ] {
        let found = Automaton::read(&input(file), None).unwrap().identify();
        assert!(found.faults.is_empty() && found.topology.unwrap().name() == name, "{file}");
    }
    for (file, is_chain, rate, complexity) in [
        ("transition_matrix_3.txt", true, 1.3109, 1.5789),
        ("chain_from_to_prob.csv", true, 0.7857, 0.9710),
        ("chain_labelled_with_probabilities.dot", true, 0.7857, 0.9710),
        ("probability_in_weight_attribute.dot", false, 0.2728, 0.2762),
        ("symbol_bar_probability.dot", false, 0.2728, 0.2762),
    ] {
        let automaton = Automaton::read(&input(file), None).or_else(|error| {
            assert!(is_chain && error.to_string().contains("`chain: true`"), "{file}: {error}");
            Automaton::read_chain(&input(file))
        });
        let measures = automaton.unwrap().process().unwrap().measures();
        assert_close(measures.get(EntropyRate), rate, 5e-5);
        assert_close(measures.get(StatisticalComplexity), complexity, 5e-5);
    }
}

#[test]
fn a_doubtful_machine_or_chain_is_refused() {
    let deep = format!("digraph {}", "{".repeat(10_000));
    let dense = format!("digraph {{ {{{0}}} -> {{{0}}} }}", (0..300).join(" "));
    for (text, cause) in [
        (
            &*String::from_utf8(input("edited_label.dot")).unwrap(),
            "0.600 and 0.95 of this edge disagree",
        ),
        ("graph { A -- B }", "undirected"),
        ("digraph { A -> A [label=0] } digraph { }", "one graph"),
        ("digraph { A -> A [label=0, dir=back] }", "against its direction"),
        ("0.6 0.25 0.1\n0.3 0.5 0.2\n0.1 0.25 0.7", "transpose"),
        (&deep, "nested"),
        (&dense, "limit"),
    ] {
        let error = Automaton::read(text.as_bytes(), None).unwrap_err().to_string();
        assert!(error.contains(cause), "{text:.80}: {error}");
    }
    for (text, cause) in [
        (",a,b\na,0.5,0.5\nc,1,0", "same states"),
        (",1\n", "not square"),
        ("from,to,probability\na,,1\n,a,1", "no name"),
    ] {
        let error = Automaton::read_chain(text.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn percentages_and_matlab_rows_give_the_same_chain() {
    let plain = Automaton::read_chain(b"0.9 0.1\n0.4 0.6").unwrap();
    for text in [
        "90% 10%\n40% 60%",
        "[0.9 0.1; 0.4 0.6]",
        r#"digraph { 0 -> 0 [label="90%", p=0.9]; 0 -> 1 [label="10 %"]; 1 -> 0 [label="40%"]; 1 -> 1 [label="60%"] }"#,
    ] {
        assert_eq!(Automaton::read_chain(text.as_bytes()).unwrap(), plain, "{text}");
        assert!(
            Automaton::read(text.as_bytes(), None)
                .unwrap_err()
                .to_string()
                .contains("`chain: true`")
        );
    }
}

#[test]
fn a_header_that_names_no_state_is_reported() {
    let named = Automaton::read_chain(b",a,b\na,0.5,0.5\nb,1,0").unwrap();
    let unnamed = Automaton::read_chain(b",V1,V2\na,0.5,0.5\nb,1,0").unwrap();
    assert_eq!(unnamed, named);
    assert!(named.remarks().is_empty() && unnamed.remarks()[0].contains("line 1 names no state"));
}

#[test]
fn random_machines_read_back_from_each_form_of_dot() {
    type Form = fn(usize, usize, usize, f64) -> String;
    let forms: [Form; 9] = [
        |p, a, q, w| format!("{p} -> {q} [label=\"{w} | {a}\"]"),
        |p, a, q, w| format!("{p} -> {q} [label=\"{a} | {w}\"] // {a}\n"),
        |p, a, q, w| format!("{p}:n -> {q}:s:e [label=\"{w}|{a}\"];"),
        |p, a, q, w| format!("{p} -> {q} [label=\"{a} ({w})\"] /* -> */"),
        |p, a, q, w| format!("{p} -> {q} [label=<<b>{a}</b>: {w}>]"),
        |p, a, q, w| format!("{p} -> {q} [label={a}][weight=\"{w}\"]"),
        |p, a, q, w| format!("{p} -> {q} [label=\"{a}: \" + \"{w:.2}\"; prob=\"{w}\"]"),
        |p, a, q, w| format!("EDGE [label={a}, probability=\"{w}\"] {{{p}}} -> {{{q} {q}}}"),
        |p, a, q, w| format!("subgraph s{p}{a} {{ edge [label=\"{a}:{w}\"] {p} -> {q} }}"),
    ];
    let selection = general(4, 3).with_dirichlet(2.0, 3).unwrap().with_full_alphabet();
    for (process, form) in
        Sampler::new(&selection).unwrap().processes(3).take(40).cartesian_product(forms)
    {
        let edges = process.edges().into_iter().map(|(p, a, q, w)| form(p, a, q, w)).join(" ");
        let text = format!("/* a\nmachine */ digraph {{ in [shape=point] in -> 0 {edges} }}");
        let found =
            Automaton::read(text.as_bytes(), None).unwrap_or_else(|e| panic!("{text}: {e}"));
        let found = found.process().unwrap();
        assert_eq!(found.topology(), process.topology(), "{text}");
        assert_close(found.measures().get(EntropyRate), process.measures().get(EntropyRate), 1e-12);
    }
    let strict = b"strict digraph { A -> A [label=1] A -> A [label=0] }";
    assert_eq!(Automaton::read(strict, None).unwrap().identify().symbols, ["0"]);
}

#[test]
fn random_chains_read_back_from_each_form() {
    let mut random = ChaCha8Rng::seed_from_u64(6);
    for n in (2..=8).chain([64]).cycle().take(40) {
        let mut row = || {
            let weights = (0..n).map(|_| f64::from(1 + random.next_u32() % 99)).collect_vec();
            weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect_vec()
        };
        let (matrix, names) =
            ((0..n).map(|_| row()).collect_vec(), (0..n).map(|q| format!("s{q}")).collect_vec());
        let steps = (0..n)
            .cartesian_product(0..n)
            .map(|(p, q)| (&names[p], &names[q], matrix[p][q]))
            .collect_vec();
        let edges = steps.iter().map(|&(p, q, weight)| (p, q, q, weight)).collect_vec();
        let expected = Automaton::from_weighted_edges(&edges, None).unwrap().process().unwrap();
        let rows = |row: &dyn Fn(usize, String) -> String, mark: &str| {
            (0..n).map(|p| row(p, matrix[p].iter().join(mark))).join("\n")
        };
        for text in [
            rows(&|_, row| row, " "),
            format!("{matrix:?}"),
            format!("[{}]", rows(&|_, row| format!("[{row}]"), " ")),
            format!("{}\n{}", names.join(","), rows(&|_, row| row, ",")),
            format!(",{}\n{}", names.join(","), rows(&|p, row| format!("s{p},{row}"), ",")),
            format!(",{}\n{}", (0..n).join(","), rows(&|p, row| format!("{p},{row}"), ",")),
            format!(
                "{}\n{}",
                (1..=n).map(|q| format!("[,{q}]")).join(" "),
                rows(&|p, row| format!("[{},] {row}", p + 1), " ")
            ),
            rows(&|p, row| format!("s{p}\t{row}"), "\t"),
            steps.iter().map(|(p, q, weight)| format!("{p} {q} {weight}")).join("\n"),
            format!(
                "prob,to,from\n{}",
                steps.iter().map(|(p, q, weight)| format!("{weight},{q},{p}")).join("\n")
            ),
            format!(
                "digraph {{{}}}",
                steps
                    .iter()
                    .map(|(p, q, weight)| format!("{p} -> {q} [label={weight}]"))
                    .join("\n")
            ),
        ] {
            let found =
                Automaton::read_chain(text.as_bytes()).unwrap_or_else(|e| panic!("{text}: {e}"));
            let rate = found.process().unwrap().measures().get(EntropyRate);
            assert_close(rate, expected.measures().get(EntropyRate), 1e-12);
            assert!(
                Automaton::read(text.as_bytes(), None)
                    .unwrap_err()
                    .to_string()
                    .contains("`chain: true`"),
                "{text}"
            );
        }
    }
}

#[test]
#[cfg(feature = "cli")]
fn the_command_says_what_it_read_and_takes_a_chain() {
    let sandbox = crate::common::Sandbox::new();
    sandbox.write("data", "by hand\nid;a;b;c\n1;x;y;*\n2;y;y;x\n");
    let options = "--skip 1 --separator ; --columns a..c --missing * --split-at-missing";
    let said =
        String::from_utf8(sandbox.run(&format!("infer data --max-states 1 {options}")).stderr)
            .unwrap();
    assert!(
        said.contains("read 5 symbols over the alphabet x, y, beginning x y, in 2 series"),
        "{said}"
    );
    assert!(said.contains("data: dropped line 1 (as --skip asks), line 2 (header)"), "{said}");
    sandbox.write("matrix", input("transition_matrix_3.txt"));
    sandbox.fails("show matrix", 1, "give --chain");
    assert_eq!(sandbox.json("show matrix --chain")["markov_order"], 1);
}

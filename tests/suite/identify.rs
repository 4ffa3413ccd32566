//! Naming and drawing machines that come from elsewhere.

use crate::common::{all, machine};
use finitary::Automaton;
use itertools::Itertools;

#[test]
fn every_numbering_of_a_machine_has_its_name() {
    for (machine, to) in
        all(3, 3).machines().step_by(41).cartesian_product((0..3).permutations(3).collect_vec())
    {
        let edges = machine
            .dfa()
            .edges()
            .into_iter()
            .map(|(p, a, q)| (to[p].to_string(), a.to_string(), to[q].to_string()));
        let found =
            Automaton::from_edges(&edges.sorted().collect_vec(), Some(3)).unwrap().identify();
        assert_eq!((found.machine, found.faults.len()), (Some(machine), 0));
        assert_eq!(found.states, to.iter().map(|state| vec![state.to_string()]).collect_vec());
    }
}

#[test]
fn names_and_strings_in_each_spelling() {
    for text in
        ["n2_k2_id7", "n2k2id7", "n2_k2_id10", "0,1,-1,0", "[0, 1, -1, 0]", "0 1 -1 0", "-1,1,1,0"]
    {
        assert_eq!(
            Automaton::parse(text, Some(2)).unwrap().identify().machine,
            Some(machine("n2_k2_id7"))
        );
    }
}

#[test]
fn a_dfa_that_is_no_machine_is_told_why() {
    for (string, fault, minimal) in [
        ("1,1,0,0", "{0, 1} are equivalent", Some("n1_k2_id3")),
        ("1,-1,1,1", "{0} can be left for good", Some("n1_k2_id3")),
        ("0,-1,-1,1", "{0}, {1} are cut off", None),
        ("1,0,-1,-1", "no edge leaves {1}", None),
        ("-1,-1", "no edge leaves {0}", None),
        ("0,1,-1,2,2,3,-1,0", "{0, 2} are equivalent", Some("n2_k2_id7")),
    ] {
        let found = Automaton::parse(string, Some(2)).unwrap().identify();
        assert!(found.faults.join("; ").contains(fault), "{string}: {:?}", found.faults);
        assert_eq!(found.machine, minimal.map(machine));
    }
}

#[test]
fn edge_lists_read_the_same_however_they_were_saved() {
    let clean = "A,0,A\nA,1,B\nB,1,A\n";
    let texts = [
        format!("\u{feff}{clean}"),
        clean.replace('\n', "\r\n"),
        clean.replace('\n', "\r"),
        clean.replace(',', "\t"),
        clean.replace(',', ";"),
        clean.replace(',', "  "),
        clean.replace(',', ", "),
        clean.replace('\n', ",,\n,,\n"),
        clean.replace('A', "\"A\"").replace('1', "1.0"),
        format!("from,symbol,to\n{clean}"),
        format!("von,Zeichen,nach\n{clean}"),
        format!("The Even Process\nFrom,Symbol,To\n{clean}"),
        format!("# even; really\n\n{}", clean.replace('\n', " # an edge\n\n")),
        "source,target,label,p\nA,A,0,0.5\nA,B,1,0.5\nB,A,1,1".into(),
    ];
    let utf16 = |order: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{clean}").encode_utf16().flat_map(order).collect_vec()
    };
    let expected = Automaton::read(clean.as_bytes(), None).unwrap();
    for file in texts
        .map(String::into_bytes)
        .into_iter()
        .chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)])
    {
        assert_eq!(
            Automaton::read(&file, None).unwrap(),
            expected,
            "{}",
            String::from_utf8_lossy(&file)
        );
    }
}

#[test]
fn a_bad_edge_list_names_its_line() {
    for (file, cause) in [
        (
            &b"A 0 A\n\nA 1 B\nA 0 B\n"[..],
            "line 4: state \"A\" already has an edge on symbol \"0\", from line 1",
        ),
        (b"A 0 A\nA 1\n", "line 2"),
        (b"A,0,A\nA,,B\n", "line 2"),
        (b"A 0 A\n\xe9 1 A\n", "line 2: this is not text"),
        (b"# nothing\n", "no edge"),
    ] {
        let error = Automaton::read(file, None).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn names_stay_text_in_every_drawing() {
    let name = r#"<b>&"\input{x}_%"#;
    let state = format!("{name}!");
    let diagram = Automaton::from_edges(&[(&*state, name, &*state)], None)
        .unwrap()
        .identify()
        .diagram()
        .unwrap();
    assert_eq!(diagram.to_svg().matches(r#"&lt;b&gt;&amp;"\input{x}_%"#).count(), 2);
    assert_eq!(diagram.to_dot().matches(r#"<b>&amp;\"\\input{x}_%"#).count(), 2);
    assert_eq!(
        diagram
            .to_tikz()
            .matches(r#"\textless{}b\textgreater{}\&"\textbackslash{}input\{x\}\_\%"#)
            .count(),
        2
    );
}

#[test]
fn drawings_have_a_label_for_every_edge() {
    for machine in
        [(1, 4), (2, 2), (3, 3)].into_iter().flat_map(|(n, k)| all(n, k).machines().take(40))
    {
        let (diagram, edges) = (machine.diagram(), machine.dfa().edges().len());
        assert!(!diagram.to_svg().contains("NaN"));
        assert_eq!(diagram.to_svg().matches(" | ").count(), edges);
        assert_eq!(diagram.to_dot().matches(" | ").count(), edges);
        assert_eq!(diagram.to_tikz().matches("\\mid").count(), edges);
    }
}

//! What a picture shows, and what it says about the rest.
#![cfg(feature = "cli")]

use crate::common::Sandbox;

fn text(sandbox: &Sandbox, name: &str) -> String {
    String::from_utf8(sandbox.read(name)).unwrap()
}

#[test]
fn rare_edges_are_left_out_and_accounted_for() {
    let sandbox = Sandbox::new();
    // The states have shares 5/6 and 1/6, so the rare edge takes a thirtieth of all steps.
    sandbox.write("m", "P P x 0.96\nP Q y 0.04\nQ Q y 0.8\nQ P x 0.2\n");
    for name in ["a.svg", "a.tex", "a.dot"] {
        sandbox.ok(&format!("show m --min-probability 0.05 -o {name}"));
        let picture = text(&sandbox, name);
        assert!(
            picture.contains("Left out: 1 of 4 edges") && picture.contains("with 3.3"),
            "{picture}"
        );
        assert!(picture.contains("0.960") && !picture.contains("0.040"), "{picture}");
    }
    sandbox.fails("show a.dot", 1, "leaves out rare edges");
    sandbox.ok("show m --min-probability 0.04 -o b.dot");
    assert_eq!(sandbox.json("show b.dot")["name"], sandbox.json("show m")["name"]);
    for wrong in ["2 -o c.svg", "nan -o c.svg", "0.05 -o c.csv", "0.05"] {
        let output = sandbox.run(&format!("show m --min-probability {wrong}"));
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains("--min-probability"), "{message}");
    }
}

#[test]
fn an_inferred_state_shows_its_history_and_is_not_named_like_a_symbol() {
    let sandbox = Sandbox::new();
    sandbox.write("data", sandbox.ok("simulate even --length 3000"));
    sandbox.ok("infer data --draw a.svg");
    let picture = text(&sandbox, "a.svg");
    // No run of 1s tells the state, so the words are 0 and 01.
    for shown in [">A<", ">B<", ">0<", ">01<", "shortest history", "Darker states"] {
        assert!(picture.contains(shown), "{shown}: {picture}");
    }
    sandbox.write("m", "A B A 1\nB B B 0.5\nB A A 0.5\n");
    sandbox.ok("show m -o b.svg");
    assert!(text(&sandbox, "b.svg").contains(">sA<") && !text(&sandbox, "b.svg").contains(">A<"));
}

#[test]
fn a_decoding_is_drawn_along_time_with_its_impossible_symbol() {
    let sandbox = Sandbox::new();
    sandbox.write("m", "P P <a> 0.5\nP Q b 0.5\nQ P b 1\n");
    sandbox.write("good", "<a> b b <a> <a> b b");
    sandbox.write("bad", "<a> b <a> b b");
    for (data, red) in [("good", 0), ("bad", 1)] {
        sandbox.ok(&format!("decode m {data} --read-as words -o {data}.svg"));
        let picture = text(&sandbox, &format!("{data}.svg"));
        for shown in [">symbol<", ">state<", ">surprise<", ">&lt;a&gt;<", ">Q<"] {
            assert!(picture.contains(shown), "{shown}: {picture}");
        }
        assert_eq!(picture.matches("fill=\"red\"").count(), red);
    }
}

#[test]
fn a_long_name_gives_way_to_the_size() {
    let sandbox = Sandbox::new();
    sandbox.write("data", "0001011100110".repeat(200));
    let (table, json) = (sandbox.ok("infer data --top 1"), sandbox.json("infer data --top 1"));
    let name = json["models"][0]["name"].as_str().unwrap();
    assert!(name.starts_with("n13_") && !table.contains(name), "{name}: {table}");
}

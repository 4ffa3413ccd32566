//! Markov chains as other programs print them, and the dialects of DOT.

use crate::common::{assert_close, input};
use finitary::{Automaton, Measure, Presentation};

fn rate(file: &[u8]) -> f64 {
    let chain = Automaton::read_chain(file)
        .unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(file)));
    chain.process().unwrap().measures().get(Measure::EntropyRate)
}

#[test]
fn a_matrix_is_read_however_it_was_printed() {
    for name in [
        "matrix_r_column_names_only.txt",
        "matrix_printed_crosstab.txt",
        "matrix_arrows_in_names.txt",
        "matrix_of_counts.csv",
    ] {
        assert_close(rate(&input(name)), 0.785673, 1e-6);
        let chain = Automaton::read_chain(&input(name)).unwrap().process().unwrap();
        assert_eq!(chain.symbols(), ["dry", "wet"]);
    }
    assert_close(rate(&input("matrix_blank_for_zero.csv")), 0.8, 1e-9);
    for text in [
        "P =\n\n    0.8000    0.2000\n    0.3000    0.7000\n",
        "P = [0.8 0.2; 0.3 0.7];",
        "array([[0.8, 0.2],\n       [0.3, 0.7]])",
        "     [,1] [,2]\n[1,]  0.8  0.2\n[2,]  0.3  0.7\n",
        "     0    1\n0  0.8  0.2\n1  0.3  0.7\n\n[2 rows x 2 columns]\n",
        "     to\nfrom  a  b\n   a 80 20\n   b  3  7\n",
        "col_0   0   1\nrow_0\n0      80  20\n1       3   7\n",
        "next,a,b,All\na,8,2,10\nb,3,7,10\nAll,11,9,20\n",
        "80,20\n18,42\n",
        ",b,a\na,20.0,80.0\nb,70.0,30.0\n",
        "from,to,count\na,a,8\na,b,2\nb,a,3\nb,b,7\n",
    ] {
        assert_close(rate(text.as_bytes()), 0.785673, 1e-6);
    }
}

#[test]
fn a_refusal_gives_the_line_and_the_cause() {
    for (text, cause) in [
        ("0.3,0.7\n0.5,0.5\n0.1,0.9\n", "line 3: the matrix is not square"),
        ("30,70\n50,50\n10,90\n", "not square"),
        ("0.2,0.3,0.5\n0.1,0.1,0.8\n", "not square"),
        ("a b\n0.5 0.5\n0.5 0.x\n", "line 3: \"0.x\" is no probability"),
        ("0.5 0.5\n0.5 0.4\n", "line 2: the probabilities of state \"1\" add up to 0.9"),
        ("0.5 0.25 0.25 0\n0.5 0.5\n1 0 0 0\n1 0 0 0\n", "line 2: this row"),
        (",a,b\na,3,1\nb,0,0\n", "line 3"),
    ] {
        let error = Automaton::read_chain(text.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn joined_states_keep_their_shares() {
    let chain =
        Automaton::read_chain(&input("chain_with_equal_rows.csv")).unwrap().process().unwrap();
    assert_eq!((chain.states().len(), &*chain.given_shares()[0].0), (1, "low"));
    assert_close(chain.given_shares()[0].1, 0.1, 1e-12);
}

#[test]
fn dot_means_what_graphviz_shows() {
    let name = |automaton: Automaton| automaton.identify().topology.unwrap().common_name();
    assert_eq!(
        name(Automaton::read_chain(&input("chain_with_repeated_labels.dot")).unwrap()),
        Some("even")
    );
    assert_eq!(
        name(Automaton::read(&input("dfa_with_rejecting_sink.dot"), None).unwrap()),
        Some("golden-mean")
    );
    let symbols = |text: &str| Automaton::read(text.as_bytes(), None).unwrap().identify().symbols;
    assert_eq!(
        symbols(
            r#"digraph { a -> b [label="&beta;"]; b -> a [label="&#946;"]; a -> a [label="&amp;beta;"] }"#
        ),
        ["&beta;", "β"]
    );
    assert_eq!(
        symbols(r#"digraph { edge [label="\T\H"]; a -> b -> a; a -> a [style="invis,dashed"] }"#),
        ["ab", "ba"]
    );
    let hidden = b"digraph { a [label=x]; b [label=x]; c [label=y]; a -> {a b} [label=0.5]; b -> {b c} [label=0.5]; c -> a [label=1] }";
    assert!(matches!(Presentation::read_chain(hidden), Ok(Presentation::Hidden(_))));
}

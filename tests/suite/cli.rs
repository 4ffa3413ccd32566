//! The command line: formats, exit statuses and errors.
#![cfg(feature = "cli")]

use crate::common::Sandbox;
use serde_json::json;
use std::io::{BufRead, BufReader};

#[test]
fn bare_results_and_json() {
    let sandbox = Sandbox::new();
    for (args, expected) in [
        ("count 4 2", "1388\n"),
        ("count 3 2 --by-edges", "edges\tmachines\n3\t2\n4\t22\n5\t54\ntotal\t78\n"),
        ("count 4 2 --edges 4..=5", "71\n"),
        ("count 4 2 --edges 4..6", "71\n"),
        ("count 4 2 --edges 99", "0\n"),
        ("count 2 2 --range 5..5", "0\n"),
        ("count 2 3 --full-alphabet", "120\n"),
        ("formula 2 3 --full-alphabet", "120\n"),
        ("list 2 2 --range 4..22", "4\n5\n7\n12\n"),
        ("list 2 2 --range 22..", "22\n23\n"),
        ("list 2 2 --up-to-symbols", "3\n4\n5\n7\n"),
        ("list 2 2 --range 7..8 --format string", "-1,1,1,0\n"),
        (
            "list 2 2 --range 7..8 --format csv",
            "index,name,edges,string\n7,n2_k2_id7,3,\"-1,1,1,0\"\n",
        ),
        ("rank -k 2 -1,1,1,0", "7\n"),
        ("rank [0,1,-1,0] -k 2", "10\n"),
        ("unrank 3 3 18977", "-1,1,0,2,0,1,1,-1,0\n"),
        ("table machines -n 2..=3 -k 2..=3 --format csv", "n,k=2,k=3\n2,7,141\n3,78,15598\n"),
        (
            "table machines -n 2 -k 2 --format csv --ratio --method both",
            "n,k=2,ratio k=2\n2,7†,0.311111\n",
        ),
        ("table full-alphabet -n 2 -k 3 --format csv --method enumeration", "n,k=3\n2,120\n"),
        (
            "table edges -n 2 --format csv",
            "n,k,edges,machines,accessible\n2,2,all,7,45\n2,2,2,1,\n2,2,3,6,\n",
        ),
        ("table -n 1..=3 --format bfile", "1 3\n2 7\n3 78\n"),
    ] {
        assert_eq!(sandbox.ok(args), expected, "{args}");
    }
    for command in ["count", "formula"] {
        let object = sandbox.json(&format!("{command} 2 2 --by-edges"));
        assert_eq!(
            [&object["states"], &object["symbols"], &object["machines"]],
            [&json!(2), &json!(2), &json!("7")]
        );
        assert_eq!(object["by_edges"], json!({"2": "1", "3": "6"}));
    }
    let line: serde_json::Value =
        serde_json::from_str(&sandbox.ok("list 2 2 --range 7..8 --format jsonl")).unwrap();
    assert_eq!(
        line,
        json!({"index": "7", "name": "n2_k2_id7", "edges": 3, "string": [-1, 1, 1, 0]})
    );
    assert!(sandbox.ok("table -n 2 --format latex").contains("2 & 7 & 141 & 1873"));
    assert!(sandbox.ok("table -n 2 --format markdown").contains("| 2 | 7 | 120 |"));
    assert!(sandbox.ok("bench 4 2").ends_with("all kernels agree on 1388 machines\n"));
    assert_eq!(sandbox.names("."), [""; 0]);
}

#[test]
fn strings_with_two_digit_states_are_listed_as_they_unrank() {
    let sandbox = Sandbox::new();
    let indices = sandbox.ok("sample 15 2 --count 5");
    let unranked: String =
        indices.lines().map(|index| sandbox.ok(&format!("unrank 15 2 {index}"))).collect();
    assert_eq!(sandbox.ok("sample 15 2 --count 5 --format string"), unranked);
}

#[test]
fn npy_holds_the_listed_indices_in_a_file_or_a_pipe() {
    let sandbox = Sandbox::new();
    sandbox.ok("list 5 2 -o five.npy");
    let file = sandbox.read("five.npy");
    assert_eq!(file, sandbox.run("list 5 2 --format npy").stdout);
    assert!(String::from_utf8_lossy(&file[..128]).contains("'shape': (35186,)"));
    let indices =
        file[128..].as_chunks().0.iter().map(|&bytes| format!("{}\n", u64::from_le_bytes(bytes)));
    assert_eq!(indices.collect::<String>(), sandbox.ok("list 5 2"));
}

#[test]
fn wrong_usage_gets_one_line_and_status_2() {
    let sandbox = Sandbox::new();
    for (args, cause) in [
        ("count 0 2", "states must be 1 to 15"),
        ("count 16 2", "states must be 1 to 15"),
        ("survey 50 2", "1 to 15, not 50; give --sample"),
        ("count 2 0", "symbols must be 1 to 16"),
        ("count 2 17", "symbols must be 1 to 16"),
        ("count 11 3", "past the limit of 128"),
        ("count two 2", "invalid value"),
        ("count 2", "<K>"),
        ("count 2 2 --range 0..46", "out of range"),
        ("count 2 2 --range 9..3", "ends before it starts"),
        ("count 2 2 --edges 3..=2", "empty"),
        ("count 2 2 --threads 0", "threads"),
        ("count 2 2 --kernel fast", "no kernel"),
        ("count 2 2 --shard 4/4", "no shard 4/4"),
        ("count 2 9 --up-to-symbols", "limited to 8"),
        ("unrank 2 2 45", "out of range"),
        ("rank -k 2 0,1,x,0", "\"x\""),
        ("rank -k 2 0,1,,0", "empty"),
        ("rank -k 2 0,1,0", "2 entries for each state"),
        ("rank -k 2 0,2,0,0", "entry 1 is 2"),
        ("rank -k 0 0", "symbols must be"),
        ("rank -k 2 2,1,0,0,0,0", "not numbered breadth first"),
        ("rank -k 2 0,0,1,0", "does not reach"),
        ("list 13 2 --format npy", "64-bit"),
        ("list 3 2 --checkpoint c", "-o"),
        ("list 3 2 --checkpoint c -o c", "different files"),
        ("formula 13 2", "1 to 12 states"),
        ("formula 11 65", "1 to 64 symbols"),
        ("formula 11 --closed-form", "up to 5"),
        ("table -n 1..=13", "1 to 12 states"),
        ("survey 2 2 --measures colour", "no measure"),
        ("survey 2 2 --histogram period,edges,exact", "one or two"),
        ("survey 2 2 --plot p.png", ".svg"),
        ("show 0,1,-1,0", "-k"),
        ("simulate n2_k2_id7 --probabilities 1,2", "3 edges"),
    ] {
        sandbox.fails(args, 2, cause);
    }
}

#[test]
fn a_kernel_runs_or_says_that_the_cpu_lacks_it() {
    let sandbox = Sandbox::new();
    for kernel in finitary::enumeration::Kernel::ALL {
        let args = format!("count 3 2 --kernel {kernel}");
        match kernel.is_available() {
            true => assert_eq!(sandbox.ok(&args), "78\n"),
            false => sandbox.fails(&args, 1, "CPU lacks"),
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.fails("list 5 2 -o /dev/full", 1, "No space left");
    for args in ["list 5 2", "count 5 2 --quiet"] {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        let output = sandbox.command(args).stdout(full).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains("No space left"));
    }
}

#[test]
fn a_closed_pipe_ends_an_endless_listing_quietly() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command("list 13 2").spawn().unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().take(10).count(), 10);
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn an_existing_file_needs_force() {
    let sandbox = Sandbox::new();
    sandbox.write("notes.svg", "mine");
    for args in
        ["list 2 2 -o", "survey 2 2 --histogram period -o", "survey 2 2 --plot", "show n2k2id7 -o"]
    {
        sandbox.fails(&format!("{args} notes.svg"), 1, "--force");
    }
    assert_eq!(sandbox.read("notes.svg"), b"mine");
    sandbox.ok("list 1 1 -o notes.svg --force");
    assert_eq!((sandbox.read("notes.svg"), sandbox.names(".").len()), (b"1\n".to_vec(), 1));
}

#[test]
fn simulated_data_pipes_into_infer() {
    let sandbox = Sandbox::new();
    let mut data = sandbox.command("simulate n2_k2_id5 --length 2000 --seed 3").spawn().unwrap();
    let output = sandbox
        .command("infer - --max-states 2 --json --draw best.svg")
        .stdin(data.stdout.take().unwrap())
        .output()
        .unwrap();
    assert!(data.wait().unwrap().success());
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(result["models"][0]["name"], "n2_k2_id5");
    let remarks = String::from_utf8(output.stderr).unwrap();
    assert!(
        remarks.contains("2000 symbols over the alphabet 0, 1")
            && remarks.contains("raise --max-states")
    );
    assert!(sandbox.read("best.svg").starts_with(b"<svg"));
}

//! The commands of the README, the tutorial and `--help` run, and print what is shown.
#![cfg(all(feature = "cli", target_os = "linux"))]

use crate::common::Sandbox;
use std::path::Path;
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// What a line prints in a shell, with stderr among stdout as on a terminal.
fn typed(line: &str, folder: &Path) -> String {
    let programs = Path::new(env!("CARGO_BIN_EXE_finitary")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("bash");
    shell.args(["-o", "pipefail", "-c", &format!("exec 2>&1; {line}")]);
    let output = shell.env("PATH", path).current_dir(folder).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    // This is how `timeout` says that it had to stop its command.
    let status = if line.starts_with("timeout") { 124 } else { 0 };
    assert_eq!(output.status.code(), Some(status), "{line}\n{printed}");
    printed
}

/// Whether `printed` is `shown`, in which `...` stands for any lines, or for the rest of one.
fn agrees(shown: &[&str], printed: &[&str]) -> bool {
    match (shown, printed) {
        (["...", rest @ ..], _) => (0..=printed.len()).any(|at| agrees(rest, &printed[at..])),
        ([line, rest @ ..], [first, later @ ..]) => {
            line.strip_suffix("...").map_or(line == first, |start| first.starts_with(start))
                && agrees(rest, later)
        }
        _ => shown.is_empty() && printed.is_empty(),
    }
}

/// Types each command of a page's `console` blocks, in a folder of a stand-in for the checkout.
fn follow(page: &str, folder: &str) {
    let (sandbox, text) =
        (Sandbox::new(), std::fs::read_to_string(format!("{ROOT}/{page}")).unwrap());
    std::os::unix::fs::symlink(format!("{ROOT}/examples"), sandbox.path("examples")).unwrap();
    std::fs::create_dir_all(sandbox.path(folder)).unwrap();
    let blocks = text.split("```console").skip(1).map(|rest| rest.split("\n```").next().unwrap());
    let steps: Vec<_> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(!steps.is_empty());
    for step in steps {
        let lines: Vec<_> = step.lines().collect();
        let printed = typed(lines[0], &sandbox.path(folder));
        assert!(
            agrees(&lines[1..], &printed.lines().collect::<Vec<_>>()),
            "{step}\n---\n{printed}"
        );
    }
}

#[test]
fn the_readme_is_what_happens() {
    follow("README.md", "");
}

#[test]
fn the_tutorial_is_what_happens() {
    follow("docs/tutorial.md", "tour");
}

#[test]
fn the_other_pages_are_what_happens() {
    follow("docs/hidden.md", "");
    follow("docs/data.md", "");
    follow("docs/measures.md", "");
    follow("docs/transducers.md", "");
}

#[test]
fn each_help_ends_with_examples_that_run() {
    let overview = Sandbox::new().ok("-h");
    let listed = overview
        .lines()
        .take_while(|line| *line != "Options:")
        .filter(|line| line.starts_with("  "));
    let names = listed.map_while(|line| line.split_whitespace().next());
    let names: Vec<_> = names.collect();
    assert!(names.len() > 10);
    for name in names {
        let sandbox = Sandbox::new();
        let help = sandbox.ok(&format!("{name} --help"));
        let (_, examples) = help.split_once("\nExamples:\n").expect(name);
        assert!(examples.contains(&format!("finitary {name} ")), "{name}");
        for line in examples.lines() {
            typed(line, &sandbox.path(""));
        }
    }
}

#[test]
fn a_table_without_a_column_names_its_columns_at_once() {
    let sandbox = Sandbox::new();
    sandbox.write("table", std::fs::read(format!("{ROOT}/examples/weather.csv")).unwrap());
    sandbox.fails("infer table", 1, r#"("day", "weather"); choose one with --column"#);
}

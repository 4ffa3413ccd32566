//! What the tests share.
#![cfg_attr(not(all(feature = "cli", target_os = "linux")), allow(dead_code, unused_imports))]

use finitary::inference::Fit;
use finitary::{Automaton, Class, InferOptions, Machine, Selection, Series, Shape, Topology};
use rand_chacha::{ChaCha8Rng, rand_core::Rng};
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

pub fn all(n: usize, k: usize) -> Selection {
    Selection::new(Shape::new(n, k).unwrap())
}

pub fn general(n: usize, k: usize) -> Selection {
    Selection::of_class(Shape::new(n, k).unwrap(), Class::General)
}

pub fn input(name: &str) -> Vec<u8> {
    std::fs::read(data("inputs").join(name)).unwrap()
}

pub fn machine(name: &str) -> Machine {
    name.parse().unwrap()
}

/// The options that score every candidate of a class, under the paper's prior.
pub fn up_to(class: Class, states: usize) -> InferOptions {
    let mut options = InferOptions::new();
    options.class = Some(class);
    options.prior = Some(finitary::inference::Prior::Paper);
    options.max_states = Some(states);
    options
}

/// None if the topology cannot emit the series.
pub fn fit_of(topology: impl Into<Topology>, series: &Series, alpha: f64) -> Option<Fit> {
    Automaton::from(topology.into().dfa()).fit(series, alpha).ok().map(|fitted| fitted.fit)
}

pub fn data(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "data", name].iter().collect()
}

/// The first N columns of a table in `tests/data`.
pub fn rows<const N: usize>(name: &str) -> Vec<[u128; N]> {
    let text = std::fs::read_to_string(data(name)).unwrap();
    let row = |line: &str| {
        let mut fields = line.split('\t');
        std::array::from_fn(|_| fields.next().unwrap().parse().unwrap())
    };
    text.lines().skip(2).map(row).collect()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        found == expected || (found - expected).abs() <= tolerance,
        "{found} is not {expected}"
    );
}

/// An empty folder to run the command in. Arguments are split at spaces.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// The names in a folder, sorted.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    #[cfg(feature = "cli")]
    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_finitary"));
        command.args(args.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    #[cfg(feature = "cli")]
    pub fn run(&self, args: &str) -> Output {
        self.command(args).output().unwrap()
    }

    /// Stdout of a command that must succeed.
    #[cfg(feature = "cli")]
    #[track_caller]
    pub fn ok(&self, args: &str) -> String {
        let output = self.run(args);
        assert!(output.status.success(), "{args}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    #[cfg(feature = "cli")]
    #[track_caller]
    pub fn json(&self, args: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(&format!("{args} --json"))).unwrap()
    }

    /// Asserts an exit status, no result, and one line on stderr that has `cause`.
    #[cfg(feature = "cli")]
    #[track_caller]
    pub fn fails(&self, args: &str, status: i32, cause: &str) {
        let output = self.run(args);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{args}: {message}");
        assert!(message.contains(cause) && message.lines().count() == 1, "{args}: {message}");
        assert!(output.stdout.is_empty(), "{args}");
    }
}

pub fn wait_for(what: &str, is_there: impl Fn() -> bool) {
    let began = Instant::now();
    while !is_there() {
        assert!(began.elapsed() < Duration::from_secs(120), "no {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Sends a signal to a process, or with a minus to its group.
#[cfg(unix)]
pub fn send(name: &str, process: impl std::fmt::Display) {
    let kill = Command::new("bash").args(["-c", &format!("kill -{name} -- {process}")]).status();
    assert!(kill.unwrap().success());
}

#[cfg(unix)]
pub fn signal(child: std::process::Child, name: &str) -> Output {
    send(name, child.id());
    child.wait_with_output().unwrap()
}

/// A number above 0 and at most 1.
pub fn unit(random: &mut ChaCha8Rng) -> f64 {
    (f64::from(random.next_u32()) + 1.0) / 2f64.powi(32)
}

pub fn below(bound: usize, random: &mut ChaCha8Rng) -> usize {
    random.next_u32() as usize % bound
}

/// Random probabilities that add up to 1.
pub fn shares(count: usize, random: &mut ChaCha8Rng) -> Vec<f64> {
    let weights: Vec<f64> = (0..count).map(|_| unit(random)).collect();
    weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect()
}

/// What some series hold, apart from their labels.
pub fn contents(series: &Series) -> (&[String], Vec<&[u8]>) {
    (series.alphabet(), series.parts().collect())
}

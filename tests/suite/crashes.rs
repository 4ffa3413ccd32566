//! The real binary, killed and signalled.
#![cfg(all(unix, feature = "cli"))]

use crate::common::{Sandbox, signal, wait_for};
use finitary::enumeration::Kernel;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

/// Runs a job again and again, each time through many lives, until it has been killed `kills` times.
fn survives(job: &str, output: Option<&str>, kills: u32, prepare: impl Fn(&Sandbox)) {
    let job = format!("{job} {}", output.map_or(String::new(), |name| format!("-o {name}")));
    let whole = Sandbox::new();
    prepare(&whole);
    let expected = (whole.ok(&job), output.map(|name| whole.read(name)));
    let mut random = ChaCha8Rng::seed_from_u64(crc32fast::hash(job.as_bytes()).into());
    let kernels: Vec<_> = Kernel::ALL.iter().filter(|kernel| kernel.is_available()).collect();
    let (mut killed, mut resumed) = (0, 0);
    while killed < kills || resumed == 0 {
        assert!(killed < 50 * kills, "{job} never saved a machine");
        let (sandbox, mut saved) = (Sandbox::new(), 0);
        prepare(&sandbox);
        // Lives grow longer, so that a slow machine gets to the end too.
        for life in 0.. {
            let kernel = kernels[random.next_u32() as usize % kernels.len()];
            let threads = 1 + random.next_u32() % 4;
            let args = format!(
                "{job} --checkpoint c --checkpoint-interval 0.002 --kernel {kernel} --threads {threads}"
            );
            let mut child = sandbox.command(&args).spawn().unwrap();
            std::thread::sleep(Duration::from_micros(random.next_u64() % (30_000 + 3000 * life)));
            child.kill().unwrap();
            let ended = child.wait_with_output().unwrap();
            let file = output.and_then(|name| std::fs::read(sandbox.path(name)).ok());
            // A life that started over would say so, or have fewer machines than the one before.
            let said = String::from_utf8_lossy(&ended.stderr);
            let is_resumed = said.contains(&format!("with {saved} machines so far"))
                || said.contains("holds the finished run");
            assert!(!said.contains("starting over"), "{args}: {said}");
            assert!(saved == 0 || is_resumed || ended.status.code().is_none(), "{args}: {said}");
            resumed += u32::from(saved > 0 && is_resumed);
            if let Ok(status) = finitary::Status::read(sandbox.path("c")) {
                let machines = status.progress().machines.unwrap();
                assert!(machines >= saved, "{args}");
                saved = machines;
            }
            if ended.status.code().is_some() {
                assert!(
                    ended.status.success(),
                    "{args}: {}",
                    String::from_utf8_lossy(&ended.stderr)
                );
                assert!((String::from_utf8(ended.stdout).unwrap(), file) == expected, "{args}");
                break;
            }
            assert!(file.is_none() || file == expected.1, "an unfinished file has the final name");
            killed += 1;
        }
    }
}

#[test]
fn killed_counts_are_exact() {
    survives("count 7 2 --by-edges", None, 50, |_| {});
    survives("count 5 3 --by-edges --full-alphabet --shard 1/3", None, 20, |_| {});
}

#[test]
fn killed_listings_are_identical_in_every_format() {
    for format in ["index", "string", "csv", "jsonl", "npy"] {
        survives(
            &format!("list 6 2 --range 0..2000000 --format {format}"),
            Some("out"),
            20,
            |_| {},
        );
    }
}

#[test]
fn killed_samples_surveys_and_inferences_are_identical() {
    survives("sample 9 2 --count 20000", Some("out"), 15, |_| {});
    survives("survey 5 2 --measures entropy_rate,markov_order", Some("out"), 15, |_| {});
    survives("survey 5 2 --histogram entropy_rate,period", None, 15, |_| {});
    survives("infer data --max-states 5 --json", None, 20, |sandbox| {
        sandbox.write("data", sandbox.ok("simulate n2_k2_id7 --length 60"));
    });
}

#[test]
fn signals_save_to_the_default_checkpoint_and_success_removes_it() {
    use libc::{SIGINT, SIGTERM, SIGUSR1, SIGUSR2};
    for (name, number) in [("INT", SIGINT), ("TERM", SIGTERM), ("USR1", SIGUSR1), ("USR2", SIGUSR2)]
    {
        let sandbox = Sandbox::new();
        let child = sandbox
            .command("count 7 2 --kernel reference --threads 1 --checkpoint-interval 0.05")
            .spawn()
            .unwrap();
        wait_for("checkpoint", || {
            sandbox.names("checkpoints").iter().any(|name| name.ends_with(".ckpt"))
        });
        let file = format!("checkpoints/{}", sandbox.names("checkpoints")[0]);
        assert_eq!(sandbox.json(&format!("status {file}"))["state"], "running");
        sandbox.fails("count 7 2", 1, "in use by another run");

        let ended = signal(child, name);
        assert_eq!(ended.status.signal(), Some(number));
        assert!(String::from_utf8_lossy(&ended.stderr).contains(&file));
        assert_eq!(sandbox.json(&format!("status {file}"))["state"], "stopped");

        let resumed = sandbox.run("count 7 2");
        assert_eq!(resumed.stdout, b"43997426\n");
        assert!(String::from_utf8_lossy(&resumed.stderr).contains("resuming"));
        assert!(sandbox.names("checkpoints").is_empty());
    }
}

#[test]
fn shapes_with_millions_of_flags_keep_a_small_checkpoint() {
    let sandbox = Sandbox::new();
    let child =
        sandbox.command("count 15 2 --checkpoint c --checkpoint-interval 0.02").spawn().unwrap();
    wait_for("machine", || {
        sandbox.path("c").exists() && sandbox.json("status c")["machines"] != "0"
    });
    assert_eq!(signal(child, "TERM").status.signal(), Some(libc::SIGTERM));
    assert!(sandbox.read("c").len() < 100_000);
}

#[test]
fn a_folder_that_cannot_be_written_is_only_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("checkpoints", "a file in the way");
    let output = sandbox.run("count 6 2 --checkpoint-interval 0");
    assert_eq!(output.stdout, b"1132613\n");
    assert!(String::from_utf8_lossy(&output.stderr).contains("going on without"));
    sandbox.fails("count 6 2 --checkpoint checkpoints/c", 1, "cannot create");
}

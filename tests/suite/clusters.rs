//! The real binary on disks that are slow, or refuse locks or mappings, and under schedulers.
#![cfg(all(target_os = "linux", target_env = "gnu", feature = "cli"))]

use crate::common::{Sandbox, send, signal, wait_for};
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Child, Command, Output};
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};

static FAULTS: LazyLock<PathBuf> = LazyLock::new(|| {
    let library = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("faults.so");
    let draft = library.with_file_name(format!("faults{}.so", std::process::id()));
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/faults.rs");
    let built = Command::new("rustc").args(["--edition=2024", source, "-o"]).arg(&draft).status();
    assert!(built.unwrap().success());
    fs::rename(draft, &library).unwrap();
    library
});

/// Locks that do nothing, and the errors of Lustre without `flock`, NFS without lockd, and DVS.
const LOCK_FAULTS: [&str; 4] = ["LOCK=0", "LOCK=38", "LOCK=37", "LOCK=524"];

/// Long enough to be caught at work, and quick to finish on another kernel.
const SLOWLY: &str = "--kernel reference --threads 1 --checkpoint-interval 0.02";

/// Starts the command with a fault such as `MAP=19`. Its syncs wait while `gate` exists.
fn start(sandbox: &Sandbox, fault: &str, args: &str) -> Child {
    let mut command = sandbox.command(args);
    command.env("LD_PRELOAD", &*FAULTS).env("FAULT_SYNC_GATE", "gate");
    command.envs(fault.split_once('=').map(|(name, value)| (format!("FAULT_{name}"), value)));
    command.spawn().unwrap()
}

fn run(sandbox: &Sandbox, fault: &str, args: &str) -> Output {
    start(sandbox, fault, args).wait_with_output().unwrap()
}

fn remarks(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

fn wait_for_progress(sandbox: &Sandbox) {
    wait_for("progress", || {
        sandbox.path("c").exists() && sandbox.json("status c")["machines"] != "0"
    });
}

fn draft(sandbox: &Sandbox) -> PathBuf {
    let find = || sandbox.names(".").into_iter().find(|name| name.ends_with(".partial"));
    wait_for("draft", || find().is_some());
    sandbox.path(&find().unwrap())
}

fn hold_syncs(sandbox: &Sandbox) {
    sandbox.write("gate", "");
}

fn wait_for_sync(sandbox: &Sandbox) {
    wait_for("sync", || sandbox.path("gate.waiting").exists());
}

fn let_syncs_go(sandbox: &Sandbox) {
    fs::remove_file(sandbox.path("gate")).unwrap();
}

#[test]
fn all_work_gets_done_while_one_save_hangs() {
    let sandbox = Sandbox::new();
    let expected = sandbox.ok("list 6 2");
    hold_syncs(&sandbox);
    let child = start(&sandbox, "", "list 6 2 -o out --kernel packed --checkpoint-interval 0.001");
    wait_for_sync(&sandbox);
    let draft = draft(&sandbox);
    wait_for("whole draft", || draft.metadata().unwrap().len() == expected.len() as u64);
    let_syncs_go(&sandbox);
    assert!(child.wait_with_output().unwrap().status.success());
    assert!(sandbox.read("out") == expected.as_bytes() && sandbox.names("checkpoints").is_empty());
}

#[test]
fn without_locks_a_second_run_is_refused_and_the_first_is_right() {
    let jobs = ["list 6 2", "survey 5 2 --measures period"];
    for (fault, job) in LOCK_FAULTS.into_iter().zip(jobs.into_iter().cycle()) {
        let (sandbox, args) = (Sandbox::new(), format!("{job} -o out --no-checkpoint"));
        hold_syncs(&sandbox);
        let first = start(&sandbox, fault, &args);
        wait_for_sync(&sandbox);
        let second = run(&sandbox, fault, &args);
        assert!(second.status.code() == Some(1) && remarks(&second).contains("in use"), "{fault}");
        let_syncs_go(&sandbox);
        assert!(first.wait_with_output().unwrap().status.success());
        assert!(sandbox.read("out") == sandbox.ok(job).as_bytes());
    }
}

#[test]
fn a_second_run_that_gets_in_does_no_harm() {
    let (sandbox, job) = (Sandbox::new(), "list 6 2 --range 0..3000000 --format csv");
    let args = format!("{job} -o out --checkpoint c {SLOWLY}");
    let first = start(&sandbox, "LOCK=0", &args);
    wait_for_progress(&sandbox);
    send("STOP", first.id());
    for name in sandbox.names(".").iter().filter(|name| name.ends_with(".owner")) {
        fs::remove_file(sandbox.path(name)).unwrap();
    }
    let second = start(&sandbox, "LOCK=0", &args.replace("checkpoint c", "checkpoint d"));
    wait_for("second run", || sandbox.path("d").exists());
    signal(second, "TERM");
    send("CONT", first.id());
    assert!(first.wait_with_output().unwrap().status.success());
    assert!(sandbox.read("out") == sandbox.ok(job).as_bytes());
}

#[test]
fn a_draft_that_was_tampered_with_never_gets_the_final_name() {
    let harms: [fn(&PathBuf); 3] = [
        |draft| File::options().write(true).open(draft).unwrap().set_len(9).unwrap(),
        |draft| fs::write(draft, vec![b'1'; fs::read(draft).unwrap().len()]).unwrap(),
        |draft| fs::remove_file(draft).and_then(|()| fs::write(draft, "7\n")).unwrap(),
    ];
    for harm in harms {
        let sandbox = Sandbox::new();
        hold_syncs(&sandbox);
        let child = start(&sandbox, "LOCK=0", "list 5 2 -o out --no-checkpoint");
        wait_for_sync(&sandbox);
        harm(&draft(&sandbox));
        let_syncs_go(&sandbox);
        let ended = child.wait_with_output().unwrap();
        assert!(ended.status.code() == Some(1) && remarks(&ended).contains("changed or removed"));
        assert!(!sandbox.path("out").exists());
        sandbox.ok("list 5 2 -o out");
        assert!(sandbox.read("out") == sandbox.ok("list 5 2").as_bytes());
    }
}

#[test]
fn a_refusal_to_lock_is_one_warning_and_leaves_nothing_behind() {
    for fault in &LOCK_FAULTS[1..] {
        for (option, left) in [("--no-checkpoint", &["out"][..]), ("--checkpoint c", &["c", "out"])]
        {
            let sandbox = Sandbox::new();
            let ended = run(&sandbox, fault, &format!("list 2 2 -o out {option}"));
            assert!(ended.status.success());
            assert_eq!(remarks(&ended).matches("warning: cannot lock").count(), 1);
            assert_eq!(sandbox.read("out"), b"3\n4\n5\n7\n12\n22\n23\n");
            assert_eq!(sandbox.names("."), left);
        }
    }
}

#[test]
fn under_each_fault_status_tells_the_truth_and_a_killed_run_resumes() {
    for fault in LOCK_FAULTS.into_iter().chain(["MAP=19", "SYNC_MS=30"]) {
        let sandbox = Sandbox::new();
        let state = || String::from_utf8(run(&sandbox, fault, "status c").stdout).unwrap();
        let child = start(&sandbox, fault, &format!("count 7 2 --checkpoint c {SLOWLY}"));
        wait_for_progress(&sandbox);
        assert!(state().contains("running"), "{fault}");
        signal(child, "KILL");
        assert!(state().contains("stopped"), "{fault}");
        let resumed = run(&sandbox, fault, "count 7 2 --checkpoint c");
        assert!(resumed.stdout == b"43997426\n" && remarks(&resumed).contains("resuming"));
        assert_eq!(sandbox.names("."), ["c"]);
    }
}

#[test]
fn without_mappings_slots_grow_in_the_same_format_and_no_checkpoint_strays() {
    let (sandbox, job) =
        (Sandbox::new(), "survey 6 2 --histogram entropy_rate,statistical_complexity --bin 0.001");
    let expected = sandbox.ok(job);
    let ended = run(&sandbox, "MAP=19", &format!("{job} --checkpoint-interval 0.01"));
    assert!(!remarks(&ended).contains("warning") && sandbox.names("checkpoints").is_empty());
    run(&sandbox, "MAP=19", &format!("{job} --checkpoint c"));
    assert!(sandbox.read("c").len() > 3 * 4096 && sandbox.ok("merge c") == expected);
}

#[test]
fn an_owner_on_another_host_is_believed_while_it_beats() {
    let sandbox = Sandbox::new();
    sandbox.write("c", fs::read(crate::common::data("v1/count.ckpt")).unwrap());
    sandbox.write("c.owner", "a finitary run is using this file\nelsewhere\n1\n1\n/\n0\n");
    let beat = |time| File::open(sandbox.path("c.owner")).unwrap().set_modified(time).unwrap();
    let (hour, now) = (Duration::from_secs(3600), SystemTime::now);
    // Its clock may be far behind ours, or far ahead.
    for skewed in [now() - hour, now() + hour] {
        let while_beating = |args| {
            let (mut child, mut time) = (sandbox.command(args).spawn().unwrap(), skewed);
            while child.try_wait().unwrap().is_none() {
                time += Duration::from_secs(1);
                beat(time);
                std::thread::sleep(Duration::from_millis(20));
            }
            child.wait_with_output().unwrap()
        };
        assert!(String::from_utf8_lossy(&while_beating("status c").stdout).contains("running"));
        assert!(
            remarks(&while_beating("count 7 2 --checkpoint c")).contains("in use by another run")
        );
    }
    assert_eq!(sandbox.json("status c")["state"], "stopped");
    beat(now() - hour);
    assert_eq!(sandbox.ok("count 7 2 --checkpoint c"), "43997426\n");
}

#[test]
fn a_run_in_a_fresh_pid_namespace_is_not_taken_for_the_killed_one() {
    let (sandbox, unshare) = (Sandbox::new(), ["--user", "--pid", "--fork", "--kill-child"]);
    if !Command::new("unshare")
        .args(unshare)
        .arg("true")
        .output()
        .is_ok_and(|done| done.status.success())
    {
        return eprintln!("skipped: this system gives no namespaces");
    }
    let within = |args: &str| {
        let mut command = Command::new("unshare");
        command.args(unshare).arg(env!("CARGO_BIN_EXE_finitary")).args(args.split(' '));
        command.current_dir(sandbox.path("."));
        command
    };
    let mut first = within(&format!("count 7 2 --checkpoint c {SLOWLY}")).spawn().unwrap();
    wait_for_progress(&sandbox);
    let record = String::from_utf8(sandbox.read("c.owner")).unwrap();
    assert_ne!(record.lines().nth(2), Some("1"), "that number is another process in /proc");
    first.kill().unwrap();
    first.wait().unwrap();
    assert_eq!(within("count 7 2 --checkpoint c").output().unwrap().stdout, b"43997426\n");
}

#[test]
fn ctrl_c_ends_a_shell_loop() {
    let sandbox = Sandbox::new();
    let script = "for name in c d; do \"$0\" count 12 2 --checkpoint $name; touch went-on; done";
    let mut shell = Command::new("env");
    shell.args(["--default-signal=INT", "bash", "-c", script, env!("CARGO_BIN_EXE_finitary")]);
    let mut shell = shell.current_dir(sandbox.path(".")).process_group(0).spawn().unwrap();
    wait_for("checkpoint", || sandbox.path("c").exists());
    send("INT", format!("-{}", shell.id()));
    assert_eq!(shell.wait().unwrap().signal(), Some(libc::SIGINT));
    assert_eq!(sandbox.names("."), ["c"]);
}

#[test]
fn a_slow_save_is_waited_for_unless_a_second_signal_comes() {
    for is_forced in [false, true] {
        let sandbox = Sandbox::new();
        let args = format!("count 8 2 --checkpoint c {}", SLOWLY.replace("0.02", "1000"));
        let mut child = start(&sandbox, "", &args);
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        wait_for("checkpoint", || sandbox.path("c").exists());
        let first_save = sandbox.read("c");
        hold_syncs(&sandbox);
        send("TERM", child.id());
        wait_for_sync(&sandbox);
        assert!(lines.any(|line| line.contains("a second signal")));
        assert!(child.try_wait().unwrap().is_none());
        if is_forced {
            send("INT", child.id());
            assert!(lines.any(|line| line.contains("without waiting for the save")));
            assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
        } else {
            let_syncs_go(&sandbox);
            assert!(lines.any(|line| line.contains("progress is kept")));
            assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
            assert!(sandbox.read("c") != first_save);
        }
    }
}

#[test]
fn one_signal_ends_a_run_that_is_stuck_on_a_pipe() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.command("list 12 2").spawn().unwrap();
    let mut pipe = BufReader::new(child.stdout.take().unwrap());
    pipe.fill_buf().unwrap();
    assert_eq!(signal(child, "TERM").status.signal(), Some(libc::SIGTERM));
}

#[test]
fn status_alone_lists_the_runs() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.ok("status"), "no runs in checkpoints\n");
    sandbox.ok("count 3 2 --shard 0/2");
    sandbox.write("checkpoints/half.ckpt", fs::read(crate::common::data("v1/count.ckpt")).unwrap());
    sandbox.write("checkpoints/junk.ckpt", "junk");
    assert!(remarks(&sandbox.run("status")).contains("junk.ckpt: this is not"));
    let text = sandbox.ok("status");
    assert!(text.contains("count 3 2 --shard 0/2") && text.contains("checkpoints/half.ckpt"));
    let runs = &sandbox.json("status")["runs"];
    assert_eq!([&runs[0]["state"], &runs[1]["state"]], ["finished", "stopped"]);
}

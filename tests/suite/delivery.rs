//! No result is lost on its way out, and no option is ignored.
#![cfg(all(feature = "cli", target_os = "linux"))]

use crate::common::{Sandbox, data, wait_for};
use std::fs::File;
use std::io::Write;
use std::process::Stdio;

fn with_data() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("x", sandbox.ok("simulate rrxor --length 2000"));
    sandbox
}

fn stderr(output: &std::process::Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}

/// Nobody can make a file in /proc, not even root. One line on stderr means that no data was read.
#[test]
fn each_target_is_tried_before_the_work() {
    let sandbox = with_data();
    for command in [
        "infer x --save /proc/a.csv",
        "infer x --max-states 2 --draw /proc/a.svg",
        "survey 11 2 --histogram period -o /proc/a.csv",
        "survey 11 2 --max period -o /proc/a.csv",
        "survey 11 2 --plot /proc/a.svg",
        "merge none.ckpt --plot /proc/a.svg",
        "show even -o /proc/a.svg",
    ] {
        sandbox.fails(command, 1, "cannot write /proc/a.");
    }
    sandbox.fails(&format!("infer x --save {}", "a".repeat(300)), 1, "cannot write aaa");
    assert_eq!(sandbox.names(""), ["x"]);
}

#[test]
fn the_checkpoint_stays_until_every_result_is_out() {
    for (job, file) in [
        ("count 7 2", ""),
        ("infer x --effort 0.2 --save m.csv --force", "m.csv"),
        ("infer x --max-states 5 --draw m.dot --force", "m.dot"),
        ("survey 5 2 --histogram period --plot p.svg --force", "p.svg"),
        ("survey 5 2 --max entropy_rate", ""),
    ] {
        let (sandbox, job) = (with_data(), format!("{job} --checkpoint-interval 0"));
        let full = File::options().write(true).open("/dev/full").unwrap();
        let failed = sandbox.command(&job).stdout(full).output().unwrap();
        assert_eq!(failed.status.code(), Some(1), "{job}");
        assert!(stderr(&failed).contains("the finished run is kept in"), "{}", stderr(&failed));
        assert!(sandbox.path(file).exists(), "{job}");
        assert_eq!(sandbox.json("status")["runs"][0]["state"], "finished", "{job}");
        assert_eq!(sandbox.ok(&job), with_data().ok(&job));
        assert!(sandbox.names("checkpoints").is_empty(), "{job}");
    }
}

/// The command waits for its data, and meanwhile the file appears.
#[test]
fn a_file_that_appears_during_the_work_is_left_alone() {
    for (job, input) in [
        ("infer fifo --max-states 2 --save late.csv --draw other.dot", "0110110111101100"),
        ("show fifo -o late.csv", "A 0 A\nA 1 B\nB 1 A"),
    ] {
        let sandbox = Sandbox::new();
        let made = std::process::Command::new("mkfifo").arg(sandbox.path("fifo")).status();
        assert!(made.unwrap().success());
        let child = sandbox.command(job).spawn().unwrap();
        let mut fifo = File::options().write(true).open(sandbox.path("fifo")).unwrap();
        sandbox.write("late.csv", "mine");
        fifo.write_all(input.as_bytes()).unwrap();
        drop(fifo);
        let output = child.wait_with_output().unwrap();
        assert!(stderr(&output).contains("late.csv exists; give --force"), "{}", stderr(&output));
        assert_eq!((output.status.code(), sandbox.read("late.csv")), (Some(1), b"mine".into()));
        assert_eq!(output.stdout.is_empty(), job.starts_with("show"));
        assert_eq!(sandbox.path("other.dot").exists(), job.contains("other"));
        assert!(sandbox.names("").iter().all(|name| !name.ends_with("partial")));
    }
}

#[test]
fn no_result_replaces_another_or_the_checkpoint() {
    let sandbox = with_data();
    std::os::unix::fs::symlink("c", sandbox.path("link")).unwrap();
    sandbox.ok("survey 3 2 --plot first.svg --checkpoint kept.svg");
    for command in [
        "infer x --save c --checkpoint c",
        "infer x --save ./link --checkpoint c --force",
        "survey 3 2 --histogram period -o c --checkpoint c",
        "survey 3 2 --plot c.svg --checkpoint c.svg",
        "list 3 2 -o link --checkpoint c",
        "merge kept.svg --plot kept.svg --force",
    ] {
        sandbox.fails(command, 2, "must be different files");
    }
    sandbox.fails("infer x --save a.svg --draw ./a.svg", 2, "a file of its own");
    sandbox.fails("survey 3 2 -o a.svg --plot a.svg", 2, "a file of its own");
}

#[test]
fn a_search_without_rounds_keeps_its_checkpoint_too() {
    let (sandbox, job) = (with_data(), "infer x --search --max-states 3 --checkpoint c");
    let first = sandbox.ok(job);
    assert_eq!(sandbox.json("status c")["state"], "finished");
    assert_eq!(sandbox.ok(job), first);
}

#[test]
fn status_gives_the_command_that_resumes_the_job() {
    let sandbox = with_data();
    let rows = (1..200).map(|row: u32| format!("{},{}\n", row.count_ones() % 2, 1 + row % 3));
    sandbox.write("table", format!("y,COLUMN\n{}", rows.collect::<String>()));
    sandbox.write("patterns", "y,COLUMN\n0110,3\n1011,5\n");
    let jobs = [
        "infer table --column y --input COLUMN --effort 0.05",
        "infer table --column y --input COLUMN --input-after --effort 0.05",
        "infer patterns --column y --weights COLUMN --read-as characters --effort 0.05",
        "count 3 2 --inputs 2 --edges 6",
        "survey 3 2 --max 2*bound_information-excess_entropy --where -edges<-4",
        "survey 3 2 --histogram -2*entropy_rate+edges",
        "infer x --effort 0.05 --seed 3",
        "infer x --prior paper --beta 2 --search --max-states 6 --effort 0.05",
        "infer x --max-states 2 --class general --prior balanced --shard 1/2",
        "count 4 2 --where period>1 --edges 5..=6",
        "survey 3 2 --max entropy_rate --top 2 --tolerance 0.01",
        "survey 3 2 --class general --dirichlet 0.5 --sample 9 --seed 4 --histogram period",
        "survey 3 2 --plot FILE.svg --force",
        "survey 3 2 --histogram exact --plot FILE.svg --axes period,edges --force",
    ];
    for (nth, job) in jobs.into_iter().enumerate() {
        let first = sandbox.ok(&format!("{job} --checkpoint {nth}"));
        let shown = sandbox.json(&format!("status {nth}"))["job"].as_str().unwrap().to_owned();
        let data = match job.split(' ').nth(1).unwrap() {
            "table" => "table --column y ",
            "patterns" => "patterns --column y --read-as characters ",
            _ => "x ",
        };
        let command = shown.split(" #").next().unwrap().replace("FILE ", data);
        let force = if command.contains("--plot") { "--force" } else { "" };
        let line =
            format!("{} {command} {force} --checkpoint {nth}", env!("CARGO_BIN_EXE_finitary"));
        let mut shell = std::process::Command::new("sh");
        let again = shell.args(["-c", &line]).current_dir(sandbox.path("")).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&again.stdout), first, "{shown}: {}", stderr(&again));
    }
}

#[test]
fn a_search_is_named_by_its_true_size_and_found_under_its_former_name() {
    let (sandbox, job) = (Sandbox::new(), "infer twenty.txt --top 3 --checkpoint-interval 0");
    let former = "search-n1-k16-9e68f028.ckpt";
    std::fs::copy(data("v2/twenty.txt"), sandbox.path("twenty.txt")).unwrap();
    std::fs::create_dir(sandbox.path("checkpoints")).unwrap();
    std::fs::copy(data("v2").join(former), sandbox.path("checkpoints").join(former)).unwrap();
    let status = &sandbox.json("status")["runs"][0];
    assert_eq!((&status["states"], &status["symbols"]), (&255.into(), &18.into()));
    let resumed = sandbox.run(job);
    assert!(stderr(&resumed).contains(&format!("resuming from checkpoints/{former}")));
    assert!(sandbox.names("checkpoints").is_empty());
    assert_eq!(String::from_utf8_lossy(&resumed.stdout), sandbox.ok(job));

    let mut child =
        sandbox.command(&format!("{job} --effort 1000")).stdout(Stdio::null()).spawn().unwrap();
    wait_for("checkpoint", || {
        sandbox.names("checkpoints").iter().any(|name| name.ends_with("ckpt"))
    });
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(sandbox.names("checkpoints")[0].starts_with("search-n255-k18-"));
}

#[test]
fn an_option_without_an_effect_is_refused() {
    let sandbox = with_data();
    sandbox.write("genes", ">a\nACGT\nACGT\n");
    sandbox.ok("infer x --max-states 2 --checkpoint whole");
    for (command, status, cause) in [
        ("infer x --max-states 2 --prior balanced --beta 2", 2, "--prior paper"),
        ("infer x --no-time-limit", 2, "leave out --no-time-limit"),
        ("infer genes --each-line", 1, "leave out --each-line"),
        ("infer genes --separator ,", 1, "leave out --separator"),
        ("infer x --read-as bytes --header", 1, "leave out --header"),
        ("infer x --read-as bytes --each-line", 1, "leave out --each-line"),
        ("count 3 2 --no-checkpoint --checkpoint-interval 1", 2, "--no-checkpoint"),
        ("table --max-strings 5", 2, "--method both"),
    ] {
        sandbox.fails(command, status, cause);
    }
}

#[test]
fn a_users_own_words_are_never_taken_for_advice() {
    let sandbox = Sandbox::new();
    sandbox.write("`by`", "a,`chain`\n1,2\n1,2\n2,1\n");
    sandbox.fails("infer `by` --column `search`", 1, r#"`by`: there is no column "`search`""#);
    sandbox.fails("infer `by` --column b", 1, r#""a", "`chain`"; --skip passes"#);
}

#[test]
fn a_value_that_is_out_of_reach_is_not_given() {
    let sandbox = Sandbox::new();
    let job = "survey 50 2 --sample 1 --measures reverse_complexity,causal_irreversibility";
    assert!(sandbox.ok(job).lines().nth(1).unwrap().starts_with("0,nan,nan,"));
    assert!(
        sandbox.ok("survey 50 2 --sample 1 --histogram reverse_complexity").ends_with("NaN,1\n")
    );
    let rows = sandbox.ok("survey 9 2 --sample 200 --measures reverse_complexity,excess_entropy");
    let rows = rows
        .lines()
        .skip(1)
        .map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>());
    let known: Vec<_> = rows.filter(|row| !row[1].is_nan()).collect();
    assert!(known.len() > 20);
    assert!(known.iter().all(|row| row[3] <= 1.0 && row[1] + row[3] + row[4] >= row[2]));
}

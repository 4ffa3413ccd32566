//! Splitting jobs, and adding them up again.
#![cfg(feature = "cli")]

use crate::common::Sandbox;
use itertools::Itertools;

fn run_shards(sandbox: &Sandbox, job: &str, count: u32) -> String {
    let shard = |i| sandbox.ok(&format!("{job} --shard {i}/{count} --checkpoint s{i}"));
    (0..count).for_each(|i| drop(shard(i)));
    (0..count).rev().map(|i| format!("s{i}")).join(" ")
}

#[test]
fn merged_shards_give_the_whole_result() {
    for (job, count, report) in [
        ("count 6 2", 5, "--by-edges"),
        ("count 4 3 --edges 6..=8 --range 1000..9000000", 3, ""),
        ("count 1 1", 4, ""),
        ("survey 4 2 --histogram markov_order,entropy_rate", 3, ""),
        ("survey 9 2 --sample 500 --histogram period", 3, ""),
    ] {
        let sandbox = Sandbox::new();
        let files = run_shards(&sandbox, job, count);
        assert_eq!(
            sandbox.ok(&format!("merge {files} {report}")),
            sandbox.ok(&format!("{job} {report}"))
        );
    }
}

#[test]
fn a_merged_plot_is_the_whole_plot() {
    let sandbox = Sandbox::new();
    let files = run_shards(&sandbox, "survey 4 2 --plot part.svg --force", 2);
    assert_eq!(sandbox.ok(&format!("merge {files} --plot merged.svg")), "1388\n");
    sandbox.ok("survey 4 2 --plot whole.svg");
    assert!(sandbox.read("merged.svg") == sandbox.read("whole.svg"));
}

#[test]
fn sharded_listings_interleave_to_the_whole_and_are_even() {
    let sandbox = Sandbox::new();
    let indices = |args: String| {
        sandbox.ok(&args).lines().map(|line| line.parse::<u64>().unwrap()).collect_vec()
    };
    let parts = (0..7).map(|i| indices(format!("list 6 2 --shard {i}/7"))).collect_vec();
    assert!(parts.iter().all(|part| part.len() < 1_132_613 / 7 * 11 / 10));
    assert!(parts.into_iter().kmerge().eq(indices("list 6 2".into())));
}

#[test]
fn a_shard_keeps_its_default_checkpoint_for_merge() {
    let sandbox = Sandbox::new();
    (0..2).for_each(|i| drop(sandbox.ok(&format!("count 4 2 --shard {i}/2"))));
    let files =
        sandbox.names("checkpoints").iter().map(|name| format!("checkpoints/{name}")).join(" ");
    assert_eq!(sandbox.ok(&format!("merge {files}")), "1388\n");
}

#[test]
fn merge_names_each_shard_that_is_wrong() {
    let sandbox = Sandbox::new();
    run_shards(&sandbox, "count 7 2", 3);
    sandbox.ok("count 4 2 --shard 1/3 --checkpoint other");
    sandbox.write("half", std::fs::read(crate::common::data("v1/shard.ckpt")).unwrap());
    sandbox.fails("merge s0 s2", 1, "shard 1/3 is missing");
    sandbox.fails("merge s0 s1 s2 s2", 1, "shard 2/3 is repeated");
    sandbox.fails("merge s0 half s2", 1, "shard 1/3 in half is unfinished");
    sandbox.fails("merge other s0 s2", 1, "other is from another job");
    sandbox.fails("merge s0 nothing", 1, "nothing");
}

#[test]
fn shards_of_the_first_release_merge_with_new_ones() {
    let sandbox = Sandbox::new();
    for (name, job) in [
        ("count-shard", "count 6 2 --edges 8..=9"),
        ("plot-shard", "survey 4 2 --histogram period --plot p.svg --force"),
    ] {
        sandbox
            .write("old", std::fs::read(crate::common::data(&format!("v1/{name}.ckpt"))).unwrap());
        sandbox.ok(&format!("{job} --shard 1/2 --checkpoint {name}"));
        assert_eq!(sandbox.ok(&format!("merge old {name}")), sandbox.ok(job));
    }
}

#[test]
fn two_histograms_are_not_taken_for_a_plot() {
    use finitary::Measure::*;
    use finitary::Run;
    use finitary::running::Survey;
    let (sandbox, survey) = (Sandbox::new(), Survey::new(&crate::common::all(2, 2)));
    let survey = survey.with_histogram(&[Period], 1.0).unwrap().with_histogram(&[Edges], 1.0);
    Run::new().checkpoint(sandbox.path("c")).survey(&survey.unwrap(), None).unwrap();
    assert_eq!(sandbox.ok("merge c"), "period,machines\n1,4\n2,3\n\nedges,machines\n2,1\n3,6\n");
}

//! Checkpoints after power cuts and damage, and those of earlier releases.

use crate::common::{Sandbox, all, data};
use finitary::enumeration::Kernel;
use finitary::output::{ListFormat, Output};
use finitary::running::{FlagProgress, Survey};
use finitary::*;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

const PAGE: usize = 4096;

/// Copies the checkpoint after each commit, and stops the run once it has `enough` copies.
struct Camera {
    path: PathBuf,
    copies: Mutex<Vec<Vec<u8>>>,
    enough: usize,
}

impl Observer for Camera {
    fn should_stop(&self) -> bool {
        let mut copies = self.copies.lock().unwrap();
        copies.push(std::fs::read(&self.path).unwrap());
        copies.len() >= self.enough
    }
}

/// A slow run that commits at every turn.
fn filmed(sandbox: &Sandbox, enough: usize) -> (Run, Arc<Camera>) {
    let camera = Arc::new(Camera { path: sandbox.path("c"), copies: Mutex::default(), enough });
    let run =
        resuming(sandbox).kernel(Kernel::Packed).threads(3).checkpoint_interval(Duration::ZERO);
    (run.observer(camera.clone()), camera)
}

fn resuming(sandbox: &Sandbox) -> Run {
    Run::new().checkpoint(sandbox.path("c"))
}

#[test]
fn any_mix_of_old_and_new_sectors_resumes_to_the_right_result() {
    let axes = [Measure::EntropyRate, Measure::StatisticalComplexity];
    let survey = Survey::new(&all(5, 2));
    let survey = (0..8).try_fold(survey, |survey, _| survey.with_histogram(&axes, 0.001)).unwrap();
    let sandbox = Sandbox::new();
    let (run, camera) = filmed(&sandbox, usize::MAX);
    let expected = run.survey(&survey, None).unwrap();
    let copies = camera.copies.lock().unwrap();
    assert!(copies.last().unwrap().len() >= 5 * PAGE, "slots should span pages");

    let mut random = ChaCha8Rng::seed_from_u64(1);
    for trial in 0..60 {
        let commit = random.next_u32() as usize % (copies.len() - 1);
        let (mut mixed, new) = (copies[commit].clone(), &copies[commit + 1]);
        mixed.resize(new.len(), 0);
        let size = [512, PAGE][trial % 2];
        for (old, new) in mixed.chunks_mut(size).zip(new.chunks(size)) {
            if random.next_u32() % 2 == 0 {
                old.copy_from_slice(new);
            }
        }
        sandbox.write("c", mixed);
        assert_eq!(resuming(&sandbox).survey(&survey, None).unwrap(), expected);
    }
}

#[test]
fn an_output_that_is_short_changed_or_gone_is_made_again() {
    let (selection, mut expected) = (all(6, 2), Vec::new());
    Run::new().list(&selection, ListFormat::Npy, Output::stream(&mut expected)).unwrap();
    let harms: [fn(&mut Vec<u8>); 5] = [
        |bytes| bytes.truncate(bytes.len() - 1),
        |bytes| bytes.truncate(bytes.len() / 3),
        |bytes| bytes.clear(),
        |bytes| bytes[200..208].fill(0xff),
        |bytes| bytes.extend([7; 999]),
    ];
    for harm in harms {
        let sandbox = Sandbox::new();
        let list = |run: Run| {
            run.list(&selection, ListFormat::Npy, Output::file(sandbox.path("out"), false))
        };
        assert!(matches!(list(filmed(&sandbox, 30).0), Err(Error::Interrupted)));
        let [_, partial] = &sandbox.names(".")[..] else { panic!("a checkpoint and a draft") };
        let mut bytes = sandbox.read(partial);
        assert!(partial.ends_with(".partial") && !bytes.starts_with(b"\x93NUMPY"));
        harm(&mut bytes);
        sandbox.write(partial, bytes);
        for _again in 0..2 {
            assert_eq!(list(resuming(&sandbox)).unwrap(), 1_132_613);
            assert!(sandbox.read("out") == expected);
        }
    }
}

#[test]
fn damage_ends_in_the_right_count_or_in_an_error_with_the_file_untouched() {
    let sandbox = Sandbox::new();
    assert!(filmed(&sandbox, 6).0.count(&all(5, 2)).is_err());
    let good = sandbox.read("c");
    let cut = (0..good.len()).step_by(97).chain(0..40).map(|len| good[..len].to_vec());
    let flipped = (0..good.len()).filter(|at| at % PAGE < 130).map(|at| {
        let mut bytes = good.clone();
        bytes[at] ^= 1 << (at % 8);
        bytes
    });
    let (mut recovered, mut refused) = (0, 0);
    for bytes in cut.chain(flipped) {
        sandbox.write("c", &bytes);
        match resuming(&sandbox).count(&all(5, 2)) {
            Ok(count) => recovered += u32::from(count.machines == 35186),
            Err(Error::Checkpoint { .. }) => refused += u32::from(sandbox.read("c") == bytes),
            Err(other) => panic!("{other}"),
        }
    }
    assert_eq!(recovered + refused, good.len().div_ceil(97) as u32 + 40 + 3 * 130);
    assert!(recovered > 100 && refused > 50);
}

#[test]
fn foreign_files_are_named_and_left_alone() {
    let sandbox = Sandbox::new();
    resuming(&sandbox).count(&all(3, 2)).unwrap();
    let mut newer = sandbox.read("c");
    newer[8] = 200;
    let files = [
        (sandbox.read("c"), "another job, `count 3 2`"),
        (newer, "format version 200, and this release reads up to"),
        (b"my notes".to_vec(), "not a finitary"),
    ];
    for (bytes, cause) in files {
        sandbox.write("c", &bytes);
        let error = resuming(&sandbox).count(&all(4, 2)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
        assert_eq!(sandbox.read("c"), bytes);
    }
}

#[test]
fn a_wrong_count_with_good_checksums_is_caught_by_the_formula() {
    let sandbox = Sandbox::new();
    resuming(&sandbox).count(&all(3, 2)).unwrap();
    let mut bytes = sandbox.read("c");
    let tally = bytes.windows(3).position(|window| window == [2, 22, 54]).unwrap();
    bytes[tally..tally + 2].copy_from_slice(&[3, 21]);
    let word = |at: usize| u32::from_le_bytes(*bytes[at..].first_chunk().unwrap());
    let slot = tally / PAGE * PAGE;
    let mut crc = crc32fast::Hasher::new_with_initial(word(12));
    crc.update(&bytes[slot + 4..slot + 16 + word(slot + 12) as usize]);
    bytes[slot..slot + 4].copy_from_slice(&crc.finalize().to_le_bytes());
    sandbox.write("c", bytes);
    assert!(matches!(resuming(&sandbox).count(&all(3, 2)), Err(Error::Mismatch(_))));
    assert!(matches!(merge(&[sandbox.path("c")], &Run::new()), Err(Error::Mismatch(_))));
}

#[test]
fn status_has_each_flags_machines() {
    let sandbox = Sandbox::new();
    resuming(&sandbox).count(&all(5, 2)).unwrap();
    let status = Status::read(sandbox.path("c")).unwrap();
    assert!(status.is_finished() && !status.is_running() && status.progress().share == 1.0);
    assert_eq!(status.flags().count(), 42);
    for flag in status.flags() {
        assert_eq!(flag.done, flag.indices.end - flag.indices.start);
        assert_eq!(
            flag.machines,
            all(5, 2).with_range(flag.indices).unwrap().machines().count() as u128
        );
    }
}

/// These files were written by format version 1, half way through. They must never be remade.
#[test]
#[cfg(feature = "cli")]
fn version_1_checkpoints_resume() {
    let jobs = [
        ("count", "count 7 2 --by-edges"),
        ("shard", "count 7 2 --shard 1/3"),
        ("list", "list 5 2 --edges 5..=7 --format csv -o out"),
        ("histogram", "survey 5 2 --histogram entropy_rate,markov_order"),
        ("infer", "infer series.txt --max-states 5 --class topological --prior paper"),
    ];
    for (name, job) in jobs {
        let (fresh, resumed) = (Sandbox::new(), Sandbox::new());
        for file in std::fs::read_dir(data("v1")).unwrap().map(Result::unwrap) {
            resumed.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
        }
        fresh.write("series.txt", resumed.read("series.txt"));
        let status = Status::read(resumed.path(&format!("{name}.ckpt"))).unwrap();
        assert!(!status.is_finished() && status.progress().machines > Some(0));

        let output = resumed.run(&format!("{job} --checkpoint {name}.ckpt"));
        assert!(String::from_utf8_lossy(&output.stderr).contains("resuming"), "{job}");
        assert_eq!(String::from_utf8(output.stdout).unwrap(), fresh.ok(job));
        assert!(std::fs::read(fresh.path("out")).ok() == std::fs::read(resumed.path("out")).ok());
    }
    // A default checkpoint is found by its name, so that must last too.
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("checkpoints")).unwrap();
    sandbox.write(
        "checkpoints/count-n7-k2-d695e578.ckpt",
        std::fs::read(data("v1/count.ckpt")).unwrap(),
    );
    assert_eq!(sandbox.ok("count 7 2"), "43997426\n");
    assert!(sandbox.names("checkpoints").is_empty());
}

#[test]
fn half_finished_runs_of_version_2_resume() {
    let jobs = [
        ("count", "count 6 2 --class general --where period=1 --by-edges"),
        ("extremes", "survey 6 2 --max statistical_complexity --measures entropy_rate --top 3"),
        ("infer", "infer lines.txt --each-line --class general --max-states 5 --prior paper"),
    ];
    for (name, job) in jobs {
        let sandbox = Sandbox::new();
        sandbox.write("lines.txt", std::fs::read(data("v2/lines.txt")).unwrap());
        sandbox.write("old", std::fs::read(data(&format!("v2/{name}.ckpt"))).unwrap());
        let status = Status::read(sandbox.path("old")).unwrap();
        assert!(!status.is_finished() && status.progress().machines > Some(0), "{job}");

        if let Some(by_default) = job.strip_suffix(" --prior paper") {
            sandbox.fails(&format!("{by_default} --checkpoint old -q"), 1, "add --prior paper");
        }
        let output = sandbox.run(&format!("{job} --checkpoint old"));
        assert!(String::from_utf8_lossy(&output.stderr).contains("resuming"), "{job}");
        let printed = String::from_utf8(output.stdout).unwrap();
        match name {
            // It goes on with the evidence that it began with.
            "infer" => assert!(printed.contains("n2_k2_id7    -58.713788   0.898863"), "{printed}"),
            _ => assert_eq!(printed, sandbox.ok(job)),
        }
    }
}

#[test]
fn small_flags_of_the_eleven_state_run_count_the_same_again() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("checkpoints");
    // The published crate leaves the folder out.
    if !folder.join("README.md").exists() {
        return;
    }
    let status = Status::read(folder.join("eleven.ckpt")).unwrap();
    let length = |flag: &FlagProgress| flag.indices.end - flag.indices.start;
    let mut done: Vec<_> =
        status.flags().filter(|flag| flag.done == length(flag) && flag.machines > 0).collect();
    done.sort_by_key(length);
    assert!(status.is_finished());
    assert_eq!(status.progress().machines, Some(382_529_054_105_910));
    assert_eq!(done.iter().map(|flag| flag.machines).sum::<u128>(), 382_529_054_105_910);
    for flag in &done[..3] {
        let selection = all(11, 2).with_range(flag.indices.clone()).unwrap();
        assert_eq!(Run::new().count(&selection).unwrap().machines, flag.machines, "{flag:?}");
    }
}

/// Stops a run once it has reported a time left, and keeps that report.
#[derive(Default)]
struct Impatient(Mutex<Option<Progress>>);

impl Observer for Impatient {
    fn progress(&self, progress: &Progress) {
        *self.0.lock().unwrap() = progress.remaining.map(|_| *progress);
    }

    fn should_stop(&self) -> bool {
        self.0.lock().unwrap().is_some()
    }
}

#[test]
fn status_gives_the_time_left_that_the_run_gave() {
    let (sandbox, observer) = (Sandbox::new(), Arc::new(Impatient::default()));
    let run = Run::new().checkpoint(sandbox.path("c")).observer(observer.clone());
    assert!(matches!(run.count(&all(10, 2)), Err(Error::Interrupted)));
    let said = observer.0.lock().unwrap().unwrap();
    let read = Status::read(sandbox.path("c")).unwrap().progress();
    assert_eq!(read.remaining.unwrap().as_millis(), said.remaining.unwrap().as_millis());
    assert!((read.share - said.share).abs() <= 1e-6);
}

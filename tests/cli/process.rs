//! myobeat among other programs: pipes, signals, exit statuses and help.

use std::io::{BufRead, BufReader};
use std::process::Command;

use crate::support::{ONE_THREAD, Outcome, Scratch};

#[test]
fn every_page_of_help_has_examples() {
    let scratch = Scratch::new();
    for command in ["", "run", "mesh", "mesh import", "mesh ideal", "fibers", "prestress", "beat", "export"] {
        let outcome = scratch.run(&format!("{command} --help"));
        assert_eq!(outcome.status, Some(0));
        assert!(outcome.stdout.contains(&format!("Examples:\n  myobeat {command}")), "{}", outcome.stdout);
    }
}

#[test]
fn a_log_gets_the_summary_without_bars_and_quiet_gets_nothing() {
    let scratch = Scratch::with_fibers();
    let log = scratch.run("fibers w/mesh -o a").stderr;
    assert!(log.contains("fibers: wrote a") && !log.contains(['\r', '\x1b']), "{log}");
    let quiet = scratch.run("fibers w/mesh -o b --quiet --threads 1");
    assert_eq!(quiet.manifest()["stage"], "fibers");
    assert_eq!(quiet.stderr, "");
}

#[test]
fn closed_pipes_do_not_stop_a_stage() {
    let scratch = Scratch::new();
    let closed = || std::io::pipe().unwrap().1;
    let status = scratch.command("mesh ideal lv -o mesh").stdout(closed()).stderr(closed()).status().unwrap();
    assert_eq!(status.code(), Some(0));
    assert_eq!(scratch.manifest("mesh")["stage"], "mesh");
}

#[cfg(unix)]
#[test]
fn a_folder_that_is_being_written_is_refused() {
    let scratch = Scratch::with_fibers();
    let folder = std::fs::File::open(scratch.path("w/fibers")).unwrap();
    folder.lock().unwrap();
    scratch.run("fibers w/mesh -o w/fibers").assert_refused(&["another myobeat"]);
}

#[cfg(unix)]
#[test]
fn a_signal_gives_status_130_and_keeps_the_earlier_result() {
    let scratch = Scratch::new();
    scratch.run("run --method inflate --set beat.duration_ms=10 -o w").manifest();
    let results = || ["w/beat", "w/export"].map(|dir| scratch.contents(dir));
    let before = results();
    for signal in ["INT", "TERM"] {
        let mut child = scratch.command("run --method inflate --set beat.beats=50 -o w").spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(log.any(|line| line.starts_with("prestress: ")));
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130));
        let mut after = results();
        after[0].retain(|path, _| !path.starts_with(scratch.path("w/beat/.myobeat-checkpoint")));
        assert!(after == before);
        scratch.run("export w/beat -o again --force").manifest();
    }
}

#[cfg(unix)]
#[test]
fn the_shell_pipeline_gives_the_same_files_as_run() {
    let scratch = Scratch::new();
    let mut script = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/pipelines/heartbeat.sh"));
    script
        .env(ONE_THREAD.0, ONE_THREAD.1)
        .env("MYOBEAT", env!("CARGO_BIN_EXE_myobeat"))
        .arg(scratch.path("piped study"));
    let piped = Outcome::from(script.output().unwrap()).manifest();
    assert_eq!(piped["stage"], "export");
    scratch.run("run -o w").manifest();
    assert_eq!(scratch.manifest("piped study/beat")["files"], scratch.manifest("w/beat")["files"]);
}

#[cfg(unix)]
#[test]
fn a_run_rewrites_no_stage_while_a_later_one_is_busy() {
    let scratch = Scratch::new();
    let line = "run --size 14 --set beat.duration_ms=4 -o w";
    scratch.run(line).manifest();
    let before = scratch.contents("w");
    let folder = std::fs::File::open(scratch.path("w/beat")).unwrap();
    folder.lock().unwrap();
    scratch.run(&line.replace("14", "12")).assert_refused(&["another myobeat"]);
    assert!(scratch.contents("w") == before);
}

#[cfg(target_os = "linux")]
#[test]
fn what_cannot_fit_in_memory_is_refused_before_it_is_allocated() {
    let scratch = Scratch::with_fibers();
    for (line, remedy) in [
        ("mesh ideal lv --refine 3 -o m", "--refine"),
        ("ep w/fibers -o e --set ep.size_mm=0.4", "ep.size_mm"),
    ] {
        let script = format!("ulimit -v 500000; exec \"$0\" {line} --threads 1");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_myobeat")]).current_dir(scratch.path(""));
        crate::support::Outcome::from(shell.output().unwrap()).assert_refused(&["GB", remedy]);
    }
}

#[cfg(unix)]
#[test]
fn zeros_inside_what_a_checkpoint_stands_for_are_seen() {
    let scratch = Scratch::with_coarse_prestress();
    let line = "beat w/prestress -o b --set beat.beats=200";
    let mut child = scratch.command(line).spawn().unwrap();
    while !scratch.path("b/.myobeat-checkpoint/checkpoint.bin").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    let name = "b/.myobeat-checkpoint/snapshots.bin";
    let mut bytes = std::fs::read(scratch.path(name)).unwrap();
    bytes[100..9000].fill(0);
    scratch.write(name, bytes);
    scratch
        .run(&format!("{line} --resume"))
        .assert_refused(&["snapshots.bin", "changed since the checkpoint"]);
}

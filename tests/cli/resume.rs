//! A beat that is stopped in any way goes on to the same bytes.

use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Outcome, Scratch, assert_near, result};

const BEAT: &str = "beat w/prestress --threads 1 --set beat.dt_ms=0.5";
const CHECKPOINT: &str = "b/.myobeat-checkpoint/checkpoint.bin";

#[track_caller]
fn assert_same(found: &Value, expected: &Value) {
    for part in ["files", "results", "warnings"] {
        assert_eq!(found[part], expected[part]);
    }
}

/// Sends a signal once the run has recorded this many more samples. Returns false if it ended before.
#[cfg(unix)]
fn stop(scratch: &Scratch, line: &str, signal: &str, samples: usize) -> bool {
    let recorded = || {
        std::fs::metadata(scratch.path("b/.myobeat-checkpoint/samples.jsonl")).map_or(0, |file| file.len())
    };
    let goal = recorded() + 150 * samples as u64;
    let start = Instant::now();
    let mut child = scratch.command(&format!("{line} -o b --resume")).spawn().unwrap();
    while recorded() <= goal && child.try_wait().unwrap().is_none() {
        assert!(start.elapsed() < Duration::from_secs(120), "the run hangs");
        std::thread::sleep(Duration::from_millis(1));
    }
    Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).output().unwrap();
    let outcome = Outcome::from(child.wait_with_output().unwrap());
    assert!(
        [Some(0), if signal == "KILL" { None } else { Some(130) }].contains(&outcome.status),
        "{outcome:?}"
    );
    outcome.status != Some(0)
}

#[cfg(unix)]
#[test]
#[ignore = "slow"]
fn signals_at_seeded_moments_change_no_byte() {
    let scratch = Scratch::with_coarse_prestress();
    let mut random = fastrand::Rng::with_seed(11);
    let line = format!("{BEAT} --set beat.beats=2");
    let unbroken = scratch.run(&format!("{line} -o unbroken")).manifest();
    let signals = ["INT", "KILL", "TERM", "KILL"].into_iter().cycle();
    let stops = signals.take_while(|signal| stop(&scratch, &line, signal, random.usize(20..300))).count();
    assert!(stops >= 8, "{stops}");
    assert_same(&scratch.manifest("b"), &unbroken);
    assert!(!scratch.path(CHECKPOINT).exists());
}

#[cfg(unix)]
#[test]
fn every_scheme_resumes_in_ejection_and_refuses_other_physics() {
    let scratch = Scratch::with_coarse_prestress();
    for (scheme, step) in
        [("monolithic", 0.1), ("implicit-split", 0.5), ("semi-implicit-split", 0.25), ("iterated", 0.5)]
    {
        let line = format!(
            "beat w/prestress --scheme {scheme} --set beat.dt_ms={step} --set beat.duration_ms=120 \
             --set circulation.lv.opening_pressure_mmhg=11"
        );
        let unbroken = scratch.run(&format!("{line} -o unbroken")).manifest();
        assert!(result(&unbroken, "cavities.lv.ejection_start_ms") < 50.0);
        assert!(stop(&scratch, &line, "TERM", (50.0 / step) as usize), "{scheme}");
        let other = scratch.run(&format!("{line} -o b --resume --set activation.alpha=-9"));
        other.assert_refused(&["activation.alpha was -10", "--resume"]);
        let resumed = scratch.run(&format!("{line} -o b --resume"));
        assert!(resumed.stderr.contains("going on from"));
        assert_same(&resumed.manifest(), &unbroken);
        std::fs::remove_dir_all(scratch.path("b")).unwrap();
    }
}

#[cfg(unix)]
#[test]
fn ep_and_load_resume_to_the_same_bytes() {
    let scratch = Scratch::with_coarse_prestress();
    for line in [
        "ep w/fibers --set ep.size_mm=4 --set ep.cell=ten-tusscher-epi --set beat.duration_ms=400",
        "load w/fibers --set load.steps=400 --set load.tension_kpa=20",
        "load w/fibers --set load.steps=400 --set load.stepping=dynamic",
        "load w/fibers --set load.steps=60 --set mechanics.element=p2 --set mechanics.incompressible=true --set load.lv_pressure_mmhg=2",
    ] {
        let unbroken = scratch.run(&format!("{line} -o unbroken --force")).manifest();
        assert!(stop(&scratch, line, "TERM", 20), "{line}");
        let status = scratch.run("status b").manifest();
        assert_eq!(status["stages"][0]["stage"].as_str(), line.split(' ').next());
        let resumed = scratch.run(&format!("{line} -o b --resume"));
        assert!(resumed.stderr.contains("going on from"), "{line}: {}", resumed.stderr);
        assert_same(&resumed.manifest(), &unbroken);
        std::fs::remove_dir_all(scratch.path("b")).unwrap();
    }
}

/// A limit on the size of files fails a write just as a full disk does.
#[cfg(unix)]
#[test]
fn a_write_that_fails_loses_nothing() {
    let scratch = Scratch::with_coarse_prestress();
    let line = format!("{BEAT} --set beat.frame_interval_ms=2");
    let unbroken = scratch.run(&format!("{line} -o unbroken")).manifest();
    let blocks = std::fs::metadata(scratch.path("unbroken/snapshots.bin")).unwrap().len() / 512 * 9 / 10;
    let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" {line} -o b");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_myobeat")]).current_dir(scratch.path(""));
    let failed = Outcome::from(shell.output().unwrap());
    assert!(failed.status == Some(1) && failed.stderr.contains("cannot write"), "{failed:?}");
    assert_same(&scratch.run(&format!("{line} -o b --resume")).manifest(), &unbroken);
}

#[test]
fn a_finished_run_is_extended_by_more_beats() {
    let scratch = Scratch::with_coarse_prestress();
    let unbroken = scratch.run("beat w/prestress -o unbroken --set beat.beats=3").manifest();
    scratch.run("beat w/prestress -o b --resume").manifest();
    let extended = scratch.run("beat w/prestress -o b --resume --set beat.beats=3");
    assert!(extended.stderr.contains("going on from 800.0 ms"), "{}", extended.stderr);
    assert_same(&extended.manifest(), &unbroken);

    let before = scratch.contents("b");
    scratch.run("beat w/prestress -o b --resume --set beat.beats=2").assert_refused(&["2400 ms"]);
    assert!(scratch.contents("b") == before);
    scratch.write(CHECKPOINT, "myobeat checkpoint 1\n");
    std::fs::remove_file(scratch.path("b/checkpoint.bin")).unwrap();
    scratch.run("beat w/prestress -o b --resume --set beat.beats=4").assert_refused(&["damaged"]);
}

#[test]
fn the_energy_balances_and_better_with_shorter_steps() {
    let scratch = Scratch::with_coarse_prestress();
    let [long, short] = [10.0, 1.0]
        .map(|step| scratch.run(&format!("beat w/prestress -o b --set beat.dt_ms={step}")).manifest());
    assert_near(&short, "energy.imbalance_percent", 0.0, 0.5);
    assert!(
        result(&long, "energy.imbalance_percent").abs()
            > 2.0 * result(&short, "energy.imbalance_percent").abs()
    );
    // The loop's area is about the stroke volume times the mean pressure of ejection.
    let work_mj = result(&short, "cavities.lv.stroke_volume_ml") * 0.133322 * (105.0 - 7.5);
    assert_near(&short, "energy.ejected_mj", work_mj, 0.1 * work_mj);
}

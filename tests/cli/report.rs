//! The report in a browser, and the pictures beside it.

use std::fs::{self, File};
use std::io::BufReader;
use std::os::unix::fs::MetadataExt;
use std::process::Command;

use serde_json::Value;

use crate::support::{Scratch, assert_near, file, is_installed, result};

/// Works the controls, and leaves in the title what it saw after each.
const PROBE: &str = "<script>started.then(() => {
  const look = () => {
    const copy = new OffscreenCanvas(64, 48).getContext('2d');
    copy.drawImage(element('heart'), 0, 0, 64, 48);
    const pixels = copy.getImageData(0, 0, 64, 48).data;
    return { covered: pixels.filter((value, index) => index % 4 == 3 && value).length,
      picture: pixels.reduce((sum, value) => (31 * sum + value) % 1000003),
      marker: document.querySelector('.marker').getAttribute('cx'),
      cursor: document.querySelector('.cursor').getAttribute('x1') };
  };
  const set = (id, value, event) => { element(id).value = value; element(id).dispatchEvent(new Event(event)); };
  const point = (kind, clientX) => element('heart').dispatchEvent(new PointerEvent(kind, { clientX }));
  const steps = [() => {}, () => set('time', 200, 'input'), () => set('cut', 0, 'input'),
    () => set('field', 'Fiber stress', 'change'), () => element('fibers').click(),
    () => { point('pointerdown', 0); point('pointermove', 60); },
    () => element('heart').dispatchEvent(new WheelEvent('wheel', { deltaY: 200, ctrlKey: true })),
    () => element('systole').click()];
  const looks = steps.map(step => (step(), look()));
  const pointAt = (target, kind) => {
    const box = target.getBoundingClientRect(), [clientX, clientY] = [box.x + box.width / 2, box.y + box.height / 2];
    target.dispatchEvent(new PointerEvent(kind, { clientX, clientY, bubbles: true, pointerId: 7 }));
    return element('tip').textContent;
  };
  const curve = document.querySelector('#courses polyline[stroke-width=\"2\"]:last-of-type');
  looks[0].systole = element('time').valueAsNumber;
  looks[0].tips = [element('heart'), document.querySelector('[data-hint]'), curve].map(target => pointAt(target, 'pointermove'));
  looks[0].clicked = [pointAt(curve, 'click'), element('clock').textContent];
  looks[0].scrolls = element('heart').dispatchEvent(new WheelEvent('wheel', { deltaY: 200, cancelable: true }));
  document.title = JSON.stringify(looks);
})</script>";

#[test]
fn the_viewer_draws_the_heart_and_follows_every_control() {
    if !is_installed("chromium") {
        return;
    }
    let scratch = Scratch::new();
    let export = scratch.run("run -o w --size 10 --set beat.duration_ms=250").manifest();
    let page = fs::read_to_string(file(&export, "report")).unwrap();
    scratch.write("probe.html", page.replace("</main>", PROBE));
    let is_root = fs::metadata(scratch.path("probe.html")).unwrap().uid() == 0;
    let flags = "--headless --disable-quic --no-first-run --disable-background-networking --disable-component-update \
                 --disable-sync --use-angle=swiftshader --enable-unsafe-swiftshader --virtual-time-budget=20000 --dump-dom";
    let output = Command::new("chromium")
        .args(flags.split(' ').chain(is_root.then_some("--no-sandbox")))
        .arg(format!("--user-data-dir={}", scratch.path("profile").display()))
        .arg(format!("file://{}", scratch.path("probe.html").display()))
        .output()
        .unwrap();
    let page = String::from_utf8(output.stdout).unwrap();
    let title = page.split_once("<title>").and_then(|(_, rest)| rest.split_once("</title>"));
    let title = title.unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr))).0;
    let seen: Vec<Value> = serde_json::from_str(title).expect(title);
    assert!(seen.iter().all(|look| (100..2500).contains(&look["covered"].as_u64().unwrap())), "{title}");
    assert!(seen.windows(2).all(|pair| pair[0]["picture"] != pair[1]["picture"]), "{title}");
    let place = |step: usize, mark: &str| seen[step][mark].as_str().unwrap().parse::<f64>().unwrap();
    assert!(place(1, "marker") < place(0, "marker") - 50.0 && place(1, "cursor") > place(0, "cursor") + 50.0);

    let text = |pointer: &str| seen[0].pointer(pointer).unwrap().as_str().unwrap();
    assert!(text("/tips/0").starts_with("Fiber stress: ") && text("/tips/0").ends_with(" kPa"), "{title}");
    assert!(text("/tips/1").starts_with("Segment 1: −") && text("/tips/2").ends_with(" mL/s"), "{title}");
    assert!(text("/clicked/0").starts_with(text("/clicked/1")) && seen[0]["scrolls"] == true, "{title}");
    assert_near(&export, "cavities.lv.end_systole_ms", seen[0]["systole"].as_f64().unwrap(), 0.01);
}

#[test]
fn pictures_follow_their_settings_and_the_report_does_not_depend_on_its_folder() {
    let scratch = Scratch::new();
    let plain = scratch.run("run -o w --size 10 --set beat.duration_ms=300").manifest();
    let other = scratch
        .run("export w/beat -o a/b --set export.plot_width_px=400 --set export.animation=true")
        .manifest();
    let header = |export: &Value, role: &str| {
        let reader =
            png::Decoder::new(BufReader::new(File::open(file(export, role)).unwrap())).read_info().unwrap();
        (reader.info().width, reader.info().animation_control.map(|control| control.num_frames))
    };
    for role in ["pv_loop_png", "wiggers_png", "bullseyes_png"] {
        assert_eq!([header(&plain, role), header(&other, role)], [(960, None), (400, None)]);
    }
    assert_eq!((header(&other, "animation").1, plain["files"].get("animation")), (Some(31), None));
    assert_eq!(plain["files"]["report"], other["files"]["report"]);

    let page = fs::read_to_string(file(&plain, "report")).unwrap();
    assert!(page.contains("side was assumed") && !page.contains(scratch.path("").to_str().unwrap()));
    assert!(result(&plain, "circumferential_strain_percent") < -5.0);
}

#[test]
fn a_tension_and_a_lumped_ventricle_are_called_so_and_every_plot_starts_with_the_beat() {
    let scratch = Scratch::new();
    let settings = "--set activation.model=nash-panfilov --set circulation.model=closed-loop --set beat.beats=2 --set beat.dt_ms=4";
    let export = scratch.run(&format!("run -o w --size 14 {settings}")).manifest();
    let page = fs::read_to_string(file(&export, "report")).unwrap();
    for words in [
        "Active tension",
        "Ejection fraction, lumped right",
        "Heart rate",
        "Over all 2 beats",
        "outside 1200",
    ] {
        assert!(page.contains(words), "{words}");
    }
    assert!(!page.contains("Active shortening") && !page.contains("Right ventricle"));
    let wiggers = fs::read_to_string(file(&export, "wiggers")).unwrap();
    assert!(wiggers.contains(">400<") && !wiggers.contains(">1200<"));
    let frame = fs::read_to_string(scratch.path("w/export/frames/heart_0000.vtu")).unwrap();
    assert!(frame.contains("\"active_tension\"") && frame.contains("\"activation\""));
    scratch
        .run("export w/beat -o e --set export.colour_limits.fiber_strain=[1,0]")
        .assert_refused(&["fiber_strain"]);
}

"""The package as a notebook's author uses it."""

import os
import pickle
import signal
import subprocess
import sys
import time
from html.parser import HTMLParser
from pathlib import Path
from typing import Any

import meshio
import myobeat
import numpy as np
import pandas as pd
import pytest

SMALL: dict[str, Any] = {"mesh.size_mm": 14, "beat": {"dt_ms": np.int64(4)}}


def left(result: myobeat.Result) -> Any:
    return result.results["cavities"]["lv"]


def test_a_run_gives_figures_tables_and_frames_that_agree() -> None:
    result = myobeat.run("-a folder's name", settings=SMALL)
    table = pd.DataFrame(result.table)
    assert table["lv_volume_ml"].min() == pytest.approx(left(result)["esv_ml"], abs=1e-4)
    assert list(result.tables["segments"]["time_ms"]) == list(result.frames.times_ms)
    frame = result.frames[20]
    corners = (frame.points + frame["displacement"])[frame.cells]
    wall_ml = np.linalg.det(corners[:, 1:] - corners[:, :1]).sum() / 6000
    assert wall_ml == pytest.approx(np.interp(frame.time_ms, table["time_ms"], table["wall_volume_ml"]), rel=1e-4)
    assert [each.time_ms for each in result.frames[:2]] == [0, result.frames.times_ms[1]]
    assert myobeat.Result("-a folder's name").results == result.results


def test_a_whole_heart_has_parts_and_four_cavities() -> None:
    fibers = myobeat.fibers(myobeat.mesh("mesh", settings={"mesh.shape": "heart"}), "fibers")
    settings = {f"load.{chamber}_pressure_mmhg": 1 for chamber in ("lv", "rv", "la", "ra")}
    loaded = myobeat.load(fibers, "load", settings={**settings, "load.steps": 1})
    for chamber in ("lv", "rv", "la", "ra"):
        assert loaded.table[f"{chamber}_volume_ml"][-1] == pytest.approx(loaded.results["cavities"][chamber]["volume_ml"])
    parts = loaded.frames[0].parts
    assert parts is not None
    assert np.array_equal(np.ravel(parts), np.ravel(fibers.mesh.cell_data["heart_part"]))


def test_the_stages_one_by_one_give_the_run() -> None:
    result = myobeat.mesh("mesh", settings=SMALL)
    for stage in (myobeat.fibers, myobeat.prestress, myobeat.beat):
        result = stage(result, stage.__name__)
    with pytest.raises(AttributeError, match="myobeat.export"):
        _ = result.table
    assert myobeat.export(result, "export").results == myobeat.run("whole", settings=SMALL).results
    assert myobeat.ep("fibers", "ep", settings={"beat.duration_ms": 200}).results["total_activation_ms"] > 20
    assert np.all(np.diff(myobeat.load("fibers", "load", settings={"load.lv_pressure_mmhg": 8}).table["lv_volume_ml"]) > 0)


def test_arrays_give_the_beat_of_the_file_and_stay_up_to_date() -> None:
    built_in = myobeat.run("built-in", settings=SMALL)
    source = myobeat.Result("built-in/mesh")
    surface = meshio.read(source.files["surface"])
    faces = {
        name: surface.cells[0].data[surface.cell_data["patch"][0] == number] for number, name in [(3, "endo_lv"), (1, "base"), (2, "epi")]
    }
    points, cells = np.asarray(source.mesh.points), np.asarray(source.mesh.cells)
    mesh = myobeat.Mesh(points / 10, cells, faces, cell_data={"scar": points[cells].mean(axis=1)[:, 0] > 10})
    settings = {"beat.dt_ms": 4, "mechanics.element": "p1"}
    first = myobeat.run("arrays", mesh, settings=settings)
    assert left(first)["ef_percent"] == pytest.approx(left(built_in)["ef_percent"], abs=0.05)
    assert myobeat.run("arrays", mesh, settings=settings).manifest == first.manifest
    scar = {"regions": [{"field": "scar", "field_range": [1, 1], "contraction_factor": 0.2}]}
    assert left(myobeat.run("arrays", mesh, settings=settings | scar))["ef_percent"] < left(first)["ef_percent"] - 5
    bare = myobeat.mesh("bare", (points, cells))
    assert left(bare)["volume_ml"] == pytest.approx(left(source)["volume_ml"])
    with pytest.raises(myobeat.InputError, match="count the points from 0"):
        myobeat.mesh("bad", (points, cells + 1))


def test_errors_have_a_problem_and_a_remedy_and_warnings_point_to_the_caller() -> None:
    with pytest.raises(myobeat.InputError) as raised:
        myobeat.run("w", settings={"beat.dt": 1})
    copy = pickle.loads(pickle.dumps(raised.value))
    assert "beat.dt" in copy.problem and "beat.dt_ms" in copy.remedy
    with pytest.raises(myobeat.InputError, match="absent.msh"):
        myobeat.run("w", Path("absent.msh"))
    with pytest.warns(myobeat.MyobeatWarning, match="mesh.convention"):
        myobeat.mesh("m", labels="lv=1,myocardium=2,rv=3")
    with pytest.warns(myobeat.MyobeatWarning, match="no effect") as caught:
        myobeat.run("w", settings=SMALL | {"activation.land.length_gain": 1})
    assert caught[0].filename == __file__
    with pytest.raises(myobeat.SolverError, match="lv.ef_percent"), pytest.warns(myobeat.MyobeatWarning):
        myobeat.calibrate("w/prestress", "fit", settings={"calibrate.lv.ef_percent": 99})


def test_a_notebook_gets_a_bar_and_the_report_with_the_users_text_as_text(capsys: pytest.CaptureFixture[str]) -> None:
    class Tags(HTMLParser):
        def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
            tags.append((tag, dict(attrs).get("srcdoc")))

    tags: list[tuple[str, str | None]] = []
    result = myobeat.run("w", settings=SMALL | {"export.title": 'cœur "><b>'}, progress=True)
    assert "beat: beating" in capsys.readouterr().err
    assert result.settings["export"]["title"] == 'cœur "><b>'
    Tags().feed(result._repr_html_())
    assert tags == [("iframe", result.files["report"].read_text("utf-8"))]


def test_a_sweep_is_a_table() -> None:
    sweep = myobeat.sweep("w", {"activation.alpha": np.array([-6, -10]), "fibers.rule": ["bayer", "rossi"]}, settings=SMALL)
    table = pd.DataFrame(sweep.table).pivot(index="activation.alpha", columns="fibers.rule", values="cavities.lv.ef_percent")
    assert (table.loc[-10] > table.loc[-6]).all()
    assert left(sweep.runs["alpha=-6,rule=rossi"])["ef_percent"] == table.loc[-6, "rossi"]


@pytest.mark.skipif(os.name != "posix", reason="it sends a terminal's signal")
def test_ctrl_c_leaves_a_checkpoint_and_no_process() -> None:
    settings = {"mesh.size_mm": 14, "beat.beats": 1000}
    script = f"import myobeat\ntry: myobeat.run('w', settings={settings})\nexcept KeyboardInterrupt: print('stopped')"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, start_new_session=True) as python:
        while not any(path.stat().st_size for path in Path("w/beat").rglob("samples.jsonl")):
            assert python.poll() is None
            time.sleep(0.02)
        os.killpg(python.pid, signal.SIGINT)
        assert python.communicate()[0] == b"stopped\n"
    # This is refused while a process holds the folder, or if there is no checkpoint.
    with pytest.raises(myobeat.InputError, match="activation.alpha was"):
        myobeat.run("w", settings=settings | {"activation.alpha": -5}, resume=True)

"""Runs the commands of each tutorial, and checks what its text says of their results."""

import re
import subprocess
from pathlib import Path
from typing import Any

import myobeat
import pytest
from myobeat._result import read_table

EF, RISE = "cavities.lv.ef_percent", "cavities.lv.peak_dp_dt_mmhg_per_s"


def blocks(checkout: Path, tutorial: str, language: str) -> str:
    text = (checkout / "docs" / "tutorials" / f"{tutorial}.md").read_text("utf-8")
    found = re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert found
    return "".join(found)


def follow(checkout: Path, tutorial: str) -> None:
    subprocess.run(["bash", "-euo", "pipefail", "-c", blocks(checkout, tutorial, "sh")], check=True, stdin=subprocess.DEVNULL)


def test_a_first_beat_ejects_less_against_a_higher_resistance(checkout: Path) -> None:
    follow(checkout, "first-beat")
    table = read_table(Path("comparison/compare.csv"))
    assert table[EF][1] < table[EF][0] and table["cavities.lv.peak_pressure_mmhg"][1] > table["cavities.lv.peak_pressure_mmhg"][0]
    assert Path("comparison/loops.png").exists()


def test_a_patients_beat_has_the_figures_that_it_was_fitted_to(checkout: Path, data: Path) -> None:
    Path("surfaces").symlink_to(data.absolute() / "geometry" / "biv-patient-patches")
    follow(checkout, "patient")
    left = myobeat.Result("w").results["cavities"]["lv"]
    assert left["ef_percent"] == pytest.approx(35, abs=1) and left["arterial_systolic_mmhg"] == pytest.approx(115, abs=3)


def test_an_infarct_lowers_the_ejection_fraction_and_does_no_work(checkout: Path) -> None:
    follow(checkout, "infarct")
    healthy, infarcted = read_table(Path("comparison/compare.csv"))[EF]
    assert infarcted < healthy - 5
    work = {own["segment"]: own["fiber_work_mj"] for own in myobeat.Result("infarct").results["segments"]}
    assert max(work[13], work[14]) < 0.2 * work[11]


def test_the_lateral_lead_is_the_best_and_the_septal_one_the_worst(checkout: Path) -> None:
    follow(checkout, "pacing")
    table = read_table(Path("study/compare.csv"))
    blocked, anterior, lateral, septal = table[RISE]
    assert lateral > anterior > septal and lateral > 1.1 * blocked > septal
    assert table["qrs_ms"].argmin() == 2


@pytest.mark.filterwarnings("ignore::myobeat.MyobeatWarning")
def test_the_notebook_runs(checkout: Path) -> None:
    names: dict[str, Any] = {}
    exec(blocks(checkout, "notebook", "python"), names)  # noqa: S102
    assert names["frame"]["fiber_strain"].mean() < 0 and Path("notebook.png").exists()
    assert list(names["study"].table[EF]) == sorted(names["study"].table[EF], reverse=True)


def test_a_whole_heart_grows_from_labels_and_its_atria_fill_as_the_valve_plane_descends(checkout: Path, data: Path) -> None:
    Path("labels.nii.gz").symlink_to(data.absolute() / "whole-hearts" / "rodero-01-labels" / "labels.nii.gz")
    follow(checkout, "whole-heart")
    heart = myobeat.Result("w")
    motion = heart.results["whole_heart"]
    assert motion["apex_motion_mm"] < 3 and 10 < motion["mitral_descent_mm"] < 18
    for atrium in ("la", "ra"):
        figures = heart.results["cavities"][atrium]
        assert figures["a_loop_mj"] > figures["v_loop_mj"] > 0
        assert heart.table[f"{atrium}_volume_ml"].max() >= figures["max_volume_ml"] - 1e-3

import re

import flowecg
from flowecg.cli.ending import figure_rows


def test_a_run_ends_with_aligned_rows(cli):
    pause = "ecg.episodes=[{kind: pause, start_s: 20, duration_s: 6}]"
    simulator = ("--set", "ecg.use=source.simulator", "--set", "ecg.duration_s=40")
    lines = cli("run", "bedside", *simulator, "--set", pause).err.splitlines()
    rows = [found for line in lines if (found := re.fullmatch(r"  (\S.*?)  +(\S.*)", line))]
    assert len({row.start(2) for row in rows}) == 1
    texts = dict(row.groups() for row in rows)
    assert "asystole (likely)" in texts["Found"]
    assert texts["None"].startswith("in the 100.0% that was read: ")


def test_a_class_of_beat_stands_once_with_its_share_and_only_if_there_is_one():
    summary = {"heart_rate_bpm": None, "beats": 8, "ventricular_beats": 2, "fusion_beats": 0}
    summary |= {"ventricular_share": 0.25, "fusion_share": 0.0, "lf_hf": None, "sdnn_ms": 40.0}
    assert figure_rows(summary | {"impression": "normal"}) == {
        "Signal": "no heart rate",
        "Beats": "8 in all, 2 ventricular (25.0%)",
        "Measures": "SDNN 40.0 ms",
        "Impression": "normal",
    }


def test_only_the_run_file_names_the_node_that_warns(cli, tmp_path):
    (tmp_path / "flat.csv").write_text("ECG\n" + "0\n" * 5000)
    assert "warning: no usable ECG" in cli("run", "beats", "flat.csv", "--fs", 250).err
    assert any(each.startswith("assess: no usable") for each in flowecg.load("out/flat").warnings)

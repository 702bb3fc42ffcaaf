import numpy as np
import pytest

from flowecg import Beats, Quality, Runner, Signal, run
from flowecg.compare.scoring.episodes import EpisodeScore, read_episodes, score_episodes
from flowecg.kit.context import Context, Journal
from flowecg.spec.load import load_node
from training import manifest

FS = 250


def irregular(duration_s, seed=0, mean_s=0.65):
    steps_s = mean_s * np.random.default_rng(seed).lognormal(0, 0.2, round(2 * duration_s / mean_s))
    return steps_s[steps_s.cumsum() < duration_s]


def steady(duration_s, mean_s=0.8):
    count = round(duration_s / mean_s)
    return mean_s * (1 + 0.02 * np.sin(np.arange(count)))


def judge(rr_s, labels=None, lead=None, quality=None, max_rate_bpm=None):
    times_s = np.cumsum(rr_s)
    end = round((times_s[-1] + 0.5) * FS)
    columns = {"sample": np.rint(times_s * FS).astype(np.int64), "time_s": times_s}
    columns |= {"rr_ms": 1000 * rr_s} | ({} if labels is None else {"label": labels})
    inputs = {"beats": Beats(columns, fs=FS, until=end, last=True)}
    if lead is not None:
        inputs["signal"] = Signal(lead, FS, last=True)
    if quality is not None:
        inputs["quality"] = Quality(quality, fs=FS, until=end, last=True)
    context = Context(journal=Journal(quiet=True), max_rate_bpm=max_rate_bpm)
    return Runner(load_node("rhythm.atrial_fibrillation"), context).push_all(**inputs)


def test_an_episode_has_its_bounds_rate_and_alerts():
    result = judge(np.concatenate([steady(120), irregular(120), steady(120)]))
    findings, alerts = result["findings"], result["alerts"]
    assert findings["finding"].tolist() == ["atrial_fibrillation"]
    assert (findings["start_s"][0], findings["end_s"][0]) == pytest.approx((120, 240), abs=10)
    assert findings["value"][0] == pytest.approx(90, abs=4)
    assert alerts["state"].tolist() == ["opened", "closed"]
    assert alerts["time_s"][0] == pytest.approx(findings["start_s"][0] + 30, abs=0.1)
    windows = result["windows"]
    assert np.array_equal(windows["start"][1:], windows["end"][:-1])
    assert windows["start"][windows["fibrillation"]][0] == findings["start"][0]


@pytest.mark.parametrize(("duration_s", "certainty"), [(20, "possible"), (120, "likely")])
def test_a_brief_episode_is_possible_and_flutter_is_named(duration_s, certainty):
    findings = judge(irregular(duration_s, mean_s=0.5))["findings"]
    assert findings["certainty"].tolist() == [certainty]
    assert "fibrillation or flutter" in findings["evidence"][0]


@pytest.mark.parametrize("seed", range(5))
def test_missed_beats_in_a_steady_rhythm_are_not_fibrillation(seed):
    random = np.random.default_rng(seed)
    times_s = random.normal(0.4, 0.015, 150).cumsum()
    rr_s = np.diff(np.delete(times_s, random.choice(150, 15, replace=False)))
    assert not len(judge(rr_s)["findings"])


def test_the_burden_is_the_share_of_time():
    rr_ms = 1000 * np.concatenate([steady(300), irregular(100)])
    assert run("rr", rr_ms).summary["af_burden_percent"] == pytest.approx(25, abs=2)
    assert run("rr", rr_ms[:300]).summary["af_burden_percent"] == 0
    assert run("rr", rr_ms[:5]).summary["af_burden_percent"] is None


@pytest.mark.parametrize("mean_s", [0.42, 0.65, 1.0])
def test_thirty_seconds_are_enough(ecg_of, mean_s):
    rr_s = irregular(30, mean_s=mean_s)
    findings = judge(rr_s, lead=ecg_of(rr_s.cumsum(), p_waves=False))["findings"]
    assert len(findings) == 1 and findings["end_s"][0] - findings["start_s"][0] > 25
    assert "no steady P waves" in findings["evidence"][0]


def breathing(depth, period_s, mean_s=1.0):
    times_s = [0.0]
    while times_s[-1] < 300:
        times_s.append(times_s[-1] + mean_s + depth * np.sin(2 * np.pi * times_s[-1] / period_s))
    return np.diff(times_s)


def ectopy(share, pause):
    rr_s, random = steady(300), np.random.default_rng(2)
    early = np.flatnonzero(random.random(len(rr_s) // 2) < 2 * share) * 2
    rr_s[early] *= random.normal(0.65, 0.02, len(early))
    rr_s[early + 1] *= pause
    return rr_s


@pytest.mark.parametrize(
    "rr_s",
    [
        *(
            breathing(depth, period_s)
            for depth in (0.1, 0.2)
            for period_s in (3.1, 3.5, 4, 6.5, 10)
        ),
        *(ectopy(share, pause) for share in (0.1, 0.3, 0.5) for pause in (1.1, 1.35)),
    ],
)
def test_sinus_arrhythmia_and_ectopy_are_not_fibrillation(rr_s):
    assert not len(judge(rr_s)["findings"])


def test_p_waves_count_against_fibrillation(ecg_of):
    rr_s = irregular(60, mean_s=0.9) * 0.6 + 0.35
    with_p, without_p = (
        judge(rr_s, lead=ecg_of(rr_s.cumsum(), p_waves))["windows"] for p_waves in (True, False)
    )
    assert without_p["fibrillation"].all() and not with_p["fibrillation"].any()


def test_earlier_p_waves_do_not_delay_an_episode(ecg_of):
    rr_s = np.concatenate([steady(120), irregular(90), steady(60)])
    sinus, fibrillating = (ecg_of(rr_s.cumsum(), p_waves) for p_waves in (True, False))
    sinus[120 * FS : 210 * FS] = fibrillating[120 * FS : 210 * FS]
    findings = judge(rr_s, lead=sinus)["findings"]
    assert [*findings["start_s"], *findings["end_s"]] == pytest.approx([120, 210], abs=5)


def test_ventricular_labels_explain_uneven_intervals():
    rr_s, random = steady(120), np.random.default_rng(3)
    early = np.flatnonzero(random.random(len(rr_s) // 2) < 0.8) * 2
    rr_s[early] *= random.uniform(0.45, 0.95, len(early))
    rr_s[early + 1] *= random.uniform(0.9, 1.4, len(early))
    labels = np.where(np.isin(np.arange(len(rr_s)), early), "V", "N")
    plain, labelled = (judge(rr_s, each)["windows"]["probability"] for each in (None, labels))
    assert labelled.mean() < plain.mean() / 2


@pytest.mark.parametrize(("noise_s", "episodes"), [(10, 1), (60, 2)])
def test_an_episode_bridges_short_noise_only(noise_s, episodes):
    quality = {"start": [100 * FS], "end": [(100 + noise_s) * FS], "usable": [False]}
    result = judge(irregular(260), quality=quality)
    assert len(result["findings"]) == episodes
    assert np.isnan(result["windows"]["probability"][21]) == (episodes == 2)


def test_false_beats_in_noise_are_not_fibrillation():
    rr_s = np.concatenate([steady(100), irregular(60), steady(100)])
    quality = {"start": [100 * FS], "end": [160 * FS], "usable": [False]}
    assert not len(judge(rr_s, quality=quality)["findings"])


def test_an_animal_is_not_judged():
    assert np.isnan(judge(irregular(60), max_rate_bpm=1000)["windows"]["probability"]).all()


@pytest.mark.parametrize("mean_s", [0.5, 1.2])
def test_ten_seconds_are_enough(ecg_of, mean_s):
    for rr_s, is_found in ((irregular(10, mean_s=mean_s), True), (steady(10, mean_s), False)):
        lead = ecg_of(rr_s.cumsum(), p_waves=not is_found)
        assert len(judge(rr_s, lead=lead)["findings"]) == is_found


def test_validation_records_of_the_af_database(headers):
    total = EpisodeScore()
    for header in headers("afdb", "validation")[1:4]:
        result = run("rr", header)
        duration_s = result.info["input"]["samples"] / result.info["input"]["fs"]
        scores = score_episodes(read_episodes(header), result["findings"], duration_s)
        total += scores["atrial_fibrillation"]
    assert total.se > 90 and total.sp > 95


def test_validation_records_of_ten_seconds(headers):
    records = headers("chapman", "validation")[::2]
    rows = manifest.labels("chapman", "validation")
    marked = np.array([rows[each]["Rhythm"] in ("AFIB", "AF") for each in records])
    found = np.array(
        ["atrial_fibrillation" in run("rhythm", each)["findings"]["finding"] for each in records]
    )
    assert 2 * (marked & found).sum() / (marked.sum() + found.sum()) > 0.8

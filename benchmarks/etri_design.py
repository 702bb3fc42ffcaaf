"""Both ETRI detectors: as published, and with each of our additions."""

from benchmarks.ablation import Step, additions, detector_table

BILATERAL, INFLECTION = "qrs.etri_bilateral_published", "qrs.etri_inflection_published"
NO_AMPLITUDE_TERM = {"background.amplitude_sigma": 1000}
RUNNING = {"flag.use": "flag.running_maximum", "flag.fraction": 0.3, "flag.window_s": 2.5}
BAND = {"lead.use": "filter.bandpass", "lead.low_hz": 8, "lead.high_hz": 25, "window_ms": 80}
OURS = {
    "higher threshold where T waves lie": {"picker.early_fraction": 0},
    "maximum held near the recent beats' height": {"picker.maximum_bound": 1e6},
    "relearning after a change of gain": {"relearn": False},
}
BARE = "our variant with every switch off"
BILATERAL_STEPS = [
    Step(f"**as published, `{BILATERAL}`**", BILATERAL),
    Step("as published, maximum of each 10 s", BILATERAL, {"flag.span_s": 10}),
    Step("as published, without the amplitude term", BILATERAL, NO_AMPLITUDE_TERM),
    Step("that, with 0.3 of a running maximum", BILATERAL, NO_AMPLITUDE_TERM | RUNNING),
    *additions(BARE, "qrs.etri_bilateral", OURS),
    Step("the default, without the amplitude term", "qrs.etri_bilateral", NO_AMPLITUDE_TERM),
]
INFLECTION_STEPS = [
    Step(f"**as published, `{INFLECTION}`**", INFLECTION),
    *(
        Step(f"as published, maximum of each {span_s} s", INFLECTION, {"flag.span_s": span_s})
        for span_s in (60, 10, 5)
    ),
    Step("as published, but 0.3 of a running maximum", INFLECTION, RUNNING),
    Step("+ band-pass of 8-25 Hz, sum over 80 ms", INFLECTION, RUNNING | BAND),
    *additions(BARE, "qrs.etri_inflection", OURS),
]


def measure() -> str:
    return "\n\n".join(map(detector_table, (BILATERAL_STEPS, INFLECTION_STEPS)))

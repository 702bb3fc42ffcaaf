"""The sections on heart rate variability, and on the user's segments."""

from flowecg import words_and_unit
from flowecg_report import digests, figures, trends
from flowecg_report.page import Html, Page, note, table, tag
from flowecg_report.row_tables import rows_table, thinning_note
from flowecg_report.streams import Streams

_MOST_TACHOGRAM_POINTS = 8000
_MOST_BREATHING_POINTS = 3000
_MOST_SEGMENTS = 24
_NOT_MEASURES = ("name", "start", "end", "start_s", "end_s", "settings", "reason")


def add_variability(page: Page, streams: Streams) -> None:
    spools, parts = streams.spools, list[Html]()
    if intervals := spools.get("intervals") or spools.get("beats"):
        rows = intervals.thinned(_MOST_TACHOGRAM_POINTS)
        tachogram = trends.tachogram(streams.time, rows)
        trends.shade_segments(tachogram, streams.time, spools.get("segments"))
        thinned = thinning_note(rows, intervals, "beats")
        halves = [tag("div", tag("h3", "Tachogram"), page.plot(tachogram), *thinned)]
        poincare = page.plot(figures.poincare(*digests.successive_pairs(intervals)))
        halves.append(tag("div", tag("h3", "Poincaré plot"), poincare))
        parts.append(tag("div", *halves, class_="pair"))
    hrv = spools.get("hrv")
    if spectra := spools.get("spectra"):
        windows, count = digests.some_spectra(spectra)
        breathing = hrv.whole("start", "breaths_per_min") if hrv else None
        plot = figures.spectra(windows, breathing, streams.time.text)
        parts += [tag("h3", f"Spectra, windows shown: {len(windows)} of {count}"), page.plot(plot)]
    if minutes := spools.get("breathing"):
        plot = trends.breathing(streams.time, minutes.thinned(_MOST_BREATHING_POINTS))
        parts += [tag("h3", "Breathing, from the ECG"), page.plot(plot)]
    if hrv:
        parts.append(tag("details", tag("summary", "Every measure, by window"), *rows_table(hrv)))
    if parts:
        page.add("Heart rate variability", *parts)


def add_segments(page: Page, streams: Streams) -> None:
    """A column per segment, and a row per measure."""
    if not (spool := streams.spools.get("segments")):
        return
    rows = spool.thinned(_MOST_SEGMENTS)
    lines = [
        [heading, *(streams.time.text(each / rows.fs) for each in rows[edge])]
        for heading, edge in (("from", "start"), ("to", "end"))
    ]
    lines += [
        [", ".join(filter(None, words_and_unit(name))), *rows[name]]
        for name in rows
        if name not in _NOT_MEASURES and digests.has_values(rows[name])
    ]
    reasons = rows.columns.get("reason", ())
    page.add(
        "Segments",
        table(["", *rows["name"].tolist()], lines, "numbers"),
        note("A measure that no segment has is left out."),
        *(note(f"{name}: {why}") for name, why in zip(rows["name"], reasons, strict=False) if why),
        *thinning_note(rows, spool, "segments"),
    )

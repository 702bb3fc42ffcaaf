"""The node `picker.maximum`."""

from flowecg import BeatLog, Beats, Node, Signal, SignalBuffer, Spans
from flowecg_qrs.published.intervals import largest_in
from flowecg_qrs.published.one_lead import require_one_lead


class MaximumPicker(Node, name="picker.maximum"):
    """Places R in each interval, where the signal is furthest from zero."""

    def start(self, signal: Signal, intervals: Spans) -> None:
        require_one_lead(signal)
        self._signal = SignalBuffer(signal)
        self._waiting = intervals
        self._log = BeatLog(signal.fs)

    def process(self, signal: Signal, intervals: Spans) -> Beats:
        self._signal.add(signal)
        self._log.observe(signal)
        waiting = Spans.concat([self._waiting, intervals])
        is_covered = waiting["end"] <= signal.end
        ready, self._waiting = waiting.take(is_covered), waiting.take(~is_covered)
        held = self._signal.between(0, signal.end)
        places = largest_in(held.lead(), ready["start"] - held.start, ready["end"] - held.start)
        until = int(self._waiting["start"].min(initial=intervals.until))
        self._signal.drop_before(until)
        return self._log.emit(held.start + places, until)

"""The node `filter.every_lead`."""

from flowecg import Node, Signal


class EveryLead(Node, name="filter.every_lead"):
    """A source's lead, followed by the input's other ECG leads, up to twelve in all.

    It adds leads only to a source that chose its own with `channel: auto`, and only those that are
    named or marked as ECG and have the same rate and unit. Any other signal passes as it is.
    """

    takes_every_lead = True

    def start(self, signal: Signal) -> None:
        self.record(channels=list(signal.channels))

    def process(self, signal: Signal) -> Signal:
        return signal

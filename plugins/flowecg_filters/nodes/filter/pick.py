"""The node `filter.pick`."""

from flowecg import ChannelChoice, Node, NodeSettings, Signal, pick_channels


class Pick(Node, name="filter.pick"):
    """Keeps some of the channels."""

    class Settings(NodeSettings):
        channel: ChannelChoice = "auto"
        """A name, an index, a list of them, `all`, or `auto` (II, else the first)."""

    def start(self, signal: Signal) -> None:
        self._chosen = pick_channels(signal.channels, self.settings.channel)
        self.record(channel=", ".join(signal.channels[index] for index in self._chosen))

    def process(self, signal: Signal) -> Signal:
        return signal.select(self._chosen)

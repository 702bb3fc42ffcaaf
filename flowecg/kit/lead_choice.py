"""Which leads a node reads if it can use several."""

from collections.abc import Sequence

from flowecg.kit.channels import pick_channels
from flowecg.kit.node import Node


def choose_leads(node: Node, names: Sequence[str], choice: str | int) -> list[int]:
    """The indices of the leads, with the main one first. The choice is kept in run.json."""
    if choice in ("auto", "all"):
        main = pick_channels(names, "auto")
        chosen = main + [index for index in range(len(names)) if index not in main]
    else:
        chosen = list(dict.fromkeys(pick_channels(names, choice)))
    node.record(channel=names[chosen[0]])
    if len(chosen) > 1:
        node.record(channels=[names[index] for index in chosen])
    return chosen

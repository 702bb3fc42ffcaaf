"""How much of a record was read, and so what it means that a finding is absent."""

from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np

from flowecg.kit.payloads import Events


class Coverage:
    """The time that could not be read, from a stream of verdicts on quality."""

    def __init__(self, unread_s: Mapping[str, float] | None = None) -> None:
        self.unread_s = None if unread_s is None else dict(unread_s)
        """By reason, the longest first; None until there is a verdict."""
        self._samples = Counter[str]()

    def add(self, verdicts: Events) -> None:
        """Count the next chunk of spans, which has the column `usable`."""
        unread = verdicts.take(~verdicts["usable"].astype(bool))
        reasons = unread.columns.get("reason", np.full(len(unread), ""))
        lengths = unread["end"] - unread["start"]
        for reason in dict.fromkeys(reasons.tolist()):
            self._samples[reason or "unusable"] += int(lengths[reasons == reason].sum())
        self.unread_s = {why: count / verdicts.fs for why, count in self._samples.most_common()}

    def limits(
        self,
        duration_s: float,
        absent: Mapping[str, bool],
        length_text: Callable[[float], str] = "{:.0f} s".format,
    ) -> dict[str, str]:
        """By heading: what was not found, not read, and not looked for. Empty lists are left out.

        `absent` has the title of each finding without an episode, and whether a rule looked for it.
        """
        unread_s = self.unread_s or {}
        share = 1 - sum(unread_s.values()) / duration_s if duration_s else 0.0
        heading = f"None in the {share:.1%} that was read"
        if self.unread_s is None:
            heading = "None, with the signal's quality not judged"
        elif share < 1e-9:
            absent = dict.fromkeys(absent, False)
        lists = {
            heading: [title for title, is_looked_for in absent.items() if is_looked_for],
            "Not read": [f"{length_text(seconds)} ({why})" for why, seconds in unread_s.items()],
            "Not looked for": [
                title for title, is_looked_for in absent.items() if not is_looked_for
            ],
        }
        return {name: ", ".join(items) for name, items in lists.items() if items}

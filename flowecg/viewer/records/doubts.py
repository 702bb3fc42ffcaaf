"""Which beats a reader should look at. The plugins say which, and why."""

import logging

import numpy as np

from flowecg.kit.payloads import Column
from flowecg.spec.registry import installed
from flowecg.viewer.records.beats import BeatList


def doubts(
    beats: BeatList, cleaned: Column, irregular: Column, set_aside: Column
) -> dict[str, Column]:
    """For each reason, whether it holds for each beat. None does for one edited or set aside."""
    columns = {"sample": beats.samples, "rr_ms": beats.rr_ms, "label": beats.labels}
    columns |= {"confidence": beats.confidences, "edited": beats.edited}
    columns |= {"cleaned": cleaned, "irregular": irregular}
    answers = installed().notify("flowecg_doubtful_beats", beats=columns) if len(beats) else []
    counted = ~(beats.edited | set_aside)
    found: dict[str, Column] = {}
    for answer in filter(None, answers):
        try:
            found |= {
                str(why): np.asarray(holds, bool).reshape(len(beats)) & counted
                for why, holds in answer.items()
            }
        except (AttributeError, TypeError, ValueError):
            logging.getLogger("flowecg").warning(
                "warning: a plugin's flowecg_doubtful_beats is ignored. It must map each reason "
                "to a truth value per beat."
            )
    return found

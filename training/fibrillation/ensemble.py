"""Several fitted networks as one wider network, whose log odds are the mean of theirs."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from flowecg_rhythm.fibrillation.network import Weights


def merged(members: Sequence[Weights]) -> Weights:
    def joined(name: str) -> np.ndarray:
        return np.hstack([each[name] for each in members])

    def context(index: int) -> np.ndarray:
        matrices = [each["context"][index] for each in members]
        # The last row weighs the number of embeddings, which all members share.
        counts = np.hstack([each[-1] for each in matrices])
        return np.vstack([block_diag(*(each[:-1] for each in matrices)), counts])

    # Each member has standardised its features in its own way.
    inputs = [each["input"] / each["feature_scale"][:, None] for each in members]
    shifts = [each["feature_mean"] @ scaled for each, scaled in zip(members, inputs, strict=True)]
    return {
        "feature_mean": np.zeros_like(members[0]["feature_mean"]),
        "feature_scale": np.ones_like(members[0]["feature_scale"]),
        "input": np.hstack(inputs),
        "input_bias": joined("input_bias") - np.hstack(shifts),
        "embedding": block_diag(*(each["embedding"] for each in members)),
        "embedding_bias": joined("embedding_bias"),
        "context": np.stack([context(index) for index in range(len(members[0]["context"]))]),
        "context_bias": joined("context_bias"),
        "output": joined("output") / len(members),
        "output_bias": joined("output_bias").mean(),
        "member_biases": joined("output_bias"),
    }


def member(weights: Weights, index: int) -> Weights:
    """The `merged` weights with all members but one switched off."""
    count = len(weights["member_biases"])
    is_own = np.arange(len(weights["output"])) * count // len(weights["output"]) == index
    output = weights["output"] * is_own * count
    return {**weights, "output": output, "output_bias": weights["member_biases"][index]}

"""Our variants of published R-peak detectors.

Each keeps its design's detection function and main rule, and adds our rules for learning levels,
rejecting T waves and placing R. `flowecg_qrs.published` has the designs without them.
"""

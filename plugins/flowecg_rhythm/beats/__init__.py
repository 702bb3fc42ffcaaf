"""Beat labels, and the findings that follow from the labels and the intervals."""

"""R-peak detectors."""

"""A simulated ECG that comes with its true beats and wave marks."""

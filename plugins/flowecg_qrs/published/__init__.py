"""R-peak detectors that do what their sources say and nothing more.

Each is a YAML graph of its source's steps. `flowecg_qrs.variants` has our guarded versions.
"""

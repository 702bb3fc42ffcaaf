"""The node `FAMILY.NAME` is the file `FAMILY/NAME.py`, or `FAMILY/NAME.yaml`."""

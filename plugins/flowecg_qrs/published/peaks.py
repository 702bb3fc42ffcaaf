"""The candidates of the adaptive refractory period (Kim, Kim and Park 2013)."""

from flowecg import Table
from flowecg_qrs.published.refractory import Peak


class Peaks(Table):
    column_names = Peak._fields

"""Files: MPS, LP, SMPS and tables."""

from stochlp.formats.reading import read, with_scenarios
from stochlp.formats.table import Table, read_table

__all__ = [
    "Table",
    "read_table",
    "read",
    "with_scenarios",
]

"""Files: MPS, LP, SMPS and tables."""

from stochlp.formats.reading import read, with_scenarios
from stochlp.formats.table import Table, read_table
from stochlp.formats.writing import write_mps, write_smps

__all__ = [
    "Table",
    "read_table",
    "read",
    "with_scenarios",
    "write_mps",
    "write_smps",
]

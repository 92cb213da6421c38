"""Reading users' files: sweep files in YAML, tables of sales, and their own code.

A sales file passes through these modules in turn. `formats` opens it as a `table`, `rows` loads its cells,
`row_filter` applies `where`, `date_columns` and `periods` date each row, and `period_sums` adds up each
period. `history` and `replay` are the two readers that are built from those steps.
"""

__all__ = [
    "dates",
    "formats",
    "history",
    "item_values",
    "period_sums",
    "periods",
    "plugins",
    "quantities",
    "reading",
    "replay",
    "sources",
    "yaml_file",
]

"""Reading CSV, Parquet, JSON Lines and workbooks, and writing the first two.

A file passes through `sources` and `compression`, then `parquet`, `workbook`, or `decoding` and one
of `json_lines` and `delimited`. It comes out of `opening` as blocks of cells. `inferred` (for a new
model) or `fitted` (for a saved one) turns those into values.
"""

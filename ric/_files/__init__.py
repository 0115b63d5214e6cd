"""Reading and writing CSV and Parquet.

A file passes through `sources`, `compression`, then `parquet` or `decoding`, `layout` and
`delimited`, and comes out of `opening` as blocks of cells. `inferred` (for a new model) or
`fitted` (for a saved one) turns those into values.
"""

"""Turns pandas, Polars, Arrow, NumPy or SciPy input into named columns, and checks it."""

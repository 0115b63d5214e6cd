"""The ``ric`` command. It uses only the public API of the package.

A file passes through ``sources``, ``compression``, then ``parquet`` or ``encoding``,
``layout`` and ``delimited``, and comes out of ``tables`` as chunks of cells.
``inferred`` (for a new model) or ``fitted`` (for a saved one) turns those into values.
"""

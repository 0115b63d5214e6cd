"""The result: its table, intervals and names, and matching it against new rows."""

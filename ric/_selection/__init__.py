"""Choosing patterns: frequent and then confident, as in the paper, or boosted."""

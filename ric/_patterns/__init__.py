"""Patterns: counting them, their figures, matching them against rows, and their text."""

"""A model for readers that are not Python: SQL, and a summary, a page or a plot for a person."""

"""A model for readers that are not Python: SQL, and a page for a person."""

"""A model as a few lines and tables of text: what the commands print."""

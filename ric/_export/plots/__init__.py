"""The drawing behind `ric.plot`. Only that module may import these, since they need Matplotlib."""

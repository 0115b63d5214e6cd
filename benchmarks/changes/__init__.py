"""Finding when and where a log changed."""

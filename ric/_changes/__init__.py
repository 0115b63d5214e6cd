"""Finding when and where a log changed, by more than it usually varies."""

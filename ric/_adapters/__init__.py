"""What the river, Dask and Spark adapters are built from. It uses ric's public API alone."""

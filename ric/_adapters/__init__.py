"""What the river, Dask and Spark adapters share."""

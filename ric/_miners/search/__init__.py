"""Hill climbing from chain starts, over histograms of residuals. Packed items are private to it."""

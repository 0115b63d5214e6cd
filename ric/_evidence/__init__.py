"""What rows are worth: weights and groups in, variances and intervals out."""

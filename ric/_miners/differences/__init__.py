"""Where two cohorts differ: in a rate or a mean, and in their mix of rows."""

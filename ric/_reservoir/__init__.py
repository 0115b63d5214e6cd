"""A bounded, mergeable sample of each class, and exact class totals."""

"""A bounded, mergeable, uniform sample of each class, and exact class totals."""

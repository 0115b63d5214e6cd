"""The scikit-learn classes: parameters and wiring."""

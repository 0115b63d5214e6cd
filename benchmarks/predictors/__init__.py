"""`PatternClassifier` and `PatternRegressor` beside LightGBM and EBM."""

"""Lift a logistic regression with a few readable patterns, on a generated click log."""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import ric

rng, n_rows = np.random.default_rng(0), 30_000
X = pd.DataFrame(
    {
        "app": rng.choice(["games", "mail", "maps", "music", "news"], n_rows),
        "banner": rng.integers(3, size=n_rows),
        "device": rng.choice(["phone", "tablet", "tv"], n_rows),
        "age": rng.integers(18, 80, n_rows),
        "hour": rng.integers(24, size=n_rows),
    }
)
logits = (
    -2
    + 3.0 * ((X["banner"] == 1) & (X["app"] == "games"))
    + 2.5 * ((X["age"] > 57) & X["app"].isin(["mail", "news"]))
    + 2.0 * ((X["hour"] > 19) & (X["device"] == "tv"))
)
clicks = rng.random(n_rows) < 1 / (1 + np.exp(-logits))
X_train, X_test, y_train, y_test = train_test_split(X, clicks, random_state=0)

# With main_effects=True it puts out the single columns too, so it takes the encoder's place.
boosted = ric.BoostedIntersectionChains(main_effects=True, random_state=0)
for name, columns in [("single columns", OneHotEncoder()), ("with patterns", boosted)]:
    model = make_pipeline(columns, LogisticRegression(max_iter=1000)).fit(X_train, y_train)
    print(f"Held-out log loss, {name}: {log_loss(y_test, model.predict_proba(X_test)):.3f}")
print(boosted.patterns_[["pattern", "label", "gain", "weight"]].round(1).to_string(index=False))

"""Find the winning lines of tic-tac-toe, then hand them to a logistic regression."""

from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import ric

X, y = ric.datasets.tic_tac_toe()

model = ric.RandomIntersectionChains(n_confident=10, random_state=0).fit(X, y)
lines = model.patterns_.query("confidence == 1")
print(f"{len(lines)} patterns decide the game:\n")
shown = ["pattern", "label", "frequency", "confidence_low"]
print(lines[shown].to_string(index=False, float_format="{:.3f}".format))

print("\nLogistic regression, over 5 folds:\n")
for title, features in {
    "squares alone": OneHotEncoder(),
    "squares and patterns": model.set_params(main_effects=True),
}.items():
    pipeline = make_pipeline(features, LogisticRegression())
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    scores = cross_validate(pipeline, X, y, cv=folds, scoring=["accuracy", "neg_log_loss"])
    accuracy, loss = scores["test_accuracy"].mean(), -scores["test_neg_log_loss"].mean()
    print(f"  {title:<21} accuracy {accuracy:.3f}   log loss {loss:.3f}")

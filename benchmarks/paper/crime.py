"""Communities and Crime: the lasso's mean squared error, with and without products."""

from sklearn.metrics import mean_squared_error
from sklearn.preprocessing import scale

from benchmarks.common import read_csv
from benchmarks.paper.linear_models import lasso
from benchmarks.paper.products import compare, read_options

TARGET = "ViolentCrimesPerPop"


def main() -> None:
    options = read_options(__doc__, repeats=12)
    frame = read_csv("communities_crime_unnormalized").dropna(subset=TARGET)
    # Identifiers come before these columns, and the other crime figures after them.
    X = frame.loc[:, "population":"PolicBudgPerPop"].dropna(axis="columns")
    compare(X.to_numpy(float), scale(frame[TARGET]), lasso, mean_squared_error, options)


if __name__ == "__main__":
    main()

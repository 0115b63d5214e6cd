"""ISOLET's E-set: multinomial regression's error rate, with and without products."""

from string import ascii_uppercase

from sklearn.metrics import zero_one_loss

from benchmarks.common import read_csv
from benchmarks.paper.linear_models import multinomial
from benchmarks.paper.products import compare, read_options

E_SET = [ascii_uppercase.index(letter) + 1 for letter in "BCDEGPTVZ"]


def main() -> None:
    options = read_options(__doc__, repeats=6)
    frame = read_csv("isolet").drop(columns="subset")
    frame = frame[frame["class"].isin(E_SET)]
    y = frame.pop("class").to_numpy()
    compare(frame.to_numpy(float), y, multinomial, zero_one_loss, options)


if __name__ == "__main__":
    main()

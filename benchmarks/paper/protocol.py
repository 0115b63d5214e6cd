"""What the experiments share: the two ways to mine, and means with their standard errors."""

import argparse
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import sem

METHODS: dict[str, dict[str, Any]] = {
    "paper's method": {"recount": False, "prune": False},
    "exact method": {"recount": True, "prune": True},
}


def arguments(description: str | None, repeats: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--repeats", type=int, default=repeats, help="default: %(default)s")
    return parser


def mean_and_error(values: ArrayLike, digits: int = 4, signed: bool = False) -> str:
    """The mean, with its standard error if there are repeats. Pass differences to pair them."""
    mean = f"{np.mean(values):{'+' if signed else ''}.{digits}f}"
    return f"{mean} ± {sem(values):.{digits}f}" if np.size(values) > 1 else mean

"""What each kind of model has to say. A summary, a page and a plot only lay it out."""

from typing import Literal

Kind = Literal["subgroups", "differences", "frequent", "boosted", "predictor"]

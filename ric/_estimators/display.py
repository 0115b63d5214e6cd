"""Showing a model in a notebook, and telling such a look at it from a program's use."""

import sys
from collections.abc import Callable
from typing import Any


def summary_html(model: Any) -> str:
    """Nothing, if the model has no rows to speak of."""
    if not (model.__sklearn_is_fitted__() and model.n_samples_seen_):
        return ""
    return str(model.summary()._repr_html_())


class ShowsSummary:
    """Puts the summary above scikit-learn's diagram. A pipeline draws its steps as ever."""

    @property
    def _repr_html_(self) -> Callable[[], str]:
        diagram = super()._repr_html_  # type: ignore[misc]
        return lambda: summary_html(self) + diagram()

    def _repr_mimebundle_(self, **keywords: Any) -> dict[str, str]:
        bundle = super()._repr_mimebundle_(**keywords)  # type: ignore[misc]
        if "text/html" in bundle:
            bundle["text/html"] = summary_html(self) + bundle["text/html"]
        return bundle


def is_on_display() -> bool:
    """Whether the caller is a notebook's picture, `dir` or the like.

    Those read every attribute and the output's names. They reach a model inside a pipeline
    through scikit-learn's own code, which has no hook, so only the stack can tell. No plainer rule
    will do: a pipeline's picture calls `get_feature_names_out` just as a program does that then
    relies on `changed_columns_` to say which of those names have changed.
    """
    frame = sys._getframe(1)
    while frame.f_back is not None:
        frame = frame.f_back
        module = str(frame.f_globals.get("__name__"))
        is_picture = module.startswith("sklearn.utils.") and "html" in module
        if is_picture or module == "inspect" or frame.f_code.co_name == "__dir__":
            return True
    return False

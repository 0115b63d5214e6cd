"""Telling a program's use of a model from a look at it."""

import sys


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

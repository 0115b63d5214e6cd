"""Make a model from the flags, or load one and check the flags against it."""

import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import ric
from ric._cli.arguments import PARAMETERS, UsageError, flag_of
from ric._cli.readers import Readers
from ric._estimators.base import PatternEstimator

_FLAGGED = (*PARAMETERS, "target_type", "random_state", "recount", "prune", "alpha")


def new_model(options: Namespace, columns: Readers) -> PatternEstimator:
    estimator = ric.BoostedIntersectionChains if options.boosted else ric.RandomIntersectionChains
    model = (ric.SubgroupFinder if options.command == "explain" else estimator)(
        categorical_features=list(columns.categorical) or "auto",
        numeric_features=list(columns.numeric) or None,
        random_state=0,
    )
    return model.set_params(**_given(options, model))


def resume_model(options: Namespace) -> PatternEstimator:
    model = load_model(options.resume, to_resume=True)
    name = f"the model in {options.resume}"
    if isinstance(model, ric.SubgroupFinder) != (options.command == "explain"):
        other = "mine" if options.command == "explain" else "explain"
        raise UsageError(f"{name} is a {type(model).__name__}; resume it with 'ric {other}'")
    if options.boosted and "n_patterns" not in model.get_params():
        raise UsageError(f"{name} is not boosted, which --resume cannot change")
    for parameter, value in _given(options, model).items():
        saved = model.get_params()[parameter]
        if value != saved and (parameter, value) != ("target_type", "auto"):
            raise UsageError(
                f"{name} has {parameter}={saved!r}, which --resume cannot change; "
                f"leave out {flag_of(parameter)}"
            )
    has_target = list(model.classes_) != [None]
    if has_target != (options.target is not None):
        raise UsageError(
            f"{name} was fitted with a target; name its column with --target"
            if has_target
            else f"{name} was fitted without a target; leave out --target"
        )
    return model


def load_model(path: str, to_resume: bool = False) -> PatternEstimator:
    model = ric.load(path)
    if isinstance(model, ric.PatternStream) and not to_resume:
        model = model.estimator_
    if not isinstance(model, PatternEstimator) or not hasattr(model, "transform"):
        raise ValueError(f"{path} holds a {type(model).__name__}, which only Python can use")
    return model


@contextmanager
def in_terms_of_flags() -> Iterator[None]:
    """Make the estimator's errors name the flag that sets a parameter."""
    try:
        yield
    except (ValueError, TypeError) as error:
        names = "|".join(_FLAGGED)
        message = re.sub(
            rf"(?<![\w-])'?({names})\b'?(?:='?(\w+)'?)?",
            lambda found: " ".join(filter(None, [flag_of(found[1]), found[2]])),
            str(error),
        )
        message = re.sub(r"^baseline\b", "--baseline", message)
        raise ValueError(re.sub(r"(^|(?<=but ))y\b", "the target", message)) from error


def _given(options: Namespace, model: PatternEstimator) -> dict[str, Any]:
    given = {name: getattr(options, name, None) for name in _FLAGGED}
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() - model.get_params().keys():
        needs = "needs" if name == "n_patterns" else "does not go with"
        raise UsageError(f"{flag_of(name)} {needs} --boosted")
    return given

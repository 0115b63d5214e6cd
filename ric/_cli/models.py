"""Make a model from the flags, or load one and check the flags against it."""

from argparse import Namespace
from typing import Any

from ric._cli.arguments import UsageError
from ric._cli.flags import FLAGGED, flag_of
from ric._cli.notes import in_terms_of_flags
from ric._cli.readers import Readers
from ric._engine.counter import Counter
from ric._engine.finder import Finder
from ric._engine.model import Model
from ric._engine.parameters import checked_parameters
from ric._engine.stream import Stream

_ESTIMATORS = {"explain": "SubgroupFinder", "compare": "DifferenceFinder"}


def new_model(options: Namespace, columns: Readers) -> Model:
    miner = "BoostedIntersectionChains" if options.boosted else "RandomIntersectionChains"
    model = Model.named(
        _ESTIMATORS.get(options.command, miner),
        categorical_features=list(columns.categorical) or "auto",
        numeric_features=list(columns.numeric) or None,
        random_state=0,
    )
    return model.with_parameters(**_given(options, model))


def resume_model(options: Namespace) -> Model:
    model = load_model(options.resume, to_resume=True)
    name = f"the model in {options.resume}"
    command = next((key for key in _ESTIMATORS if _ESTIMATORS[key] == model.name), "mine")
    if command != options.command:
        raise UsageError(f"{name} is a {model.name}; resume it with 'ric {command}'")
    if options.boosted and "n_patterns" not in model.parameters:
        raise UsageError(f"{name} is not boosted, which --resume cannot change")
    _check_unchanged(model, _given(options, model), name)
    has_target = model.reservoir.target_kind != "none"
    if has_target != (options.target is not None):
        raise UsageError(
            f"{name} was fitted with a target; name its column with --target"
            if has_target
            else f"{name} was fitted without a target; leave out --target"
        )
    return model


def _check_unchanged(model: Model, given: dict[str, Any], name: str) -> None:
    """A flag may repeat a setting, or name what "auto" came to."""
    saved, reservoir = checked_parameters(model.parameters), model.reservoir
    with in_terms_of_flags():
        wanted = checked_parameters({**model.parameters, **given})
    settled = {
        "target_type": [
            "auto",
            "continuous" if reservoir.target_kind == "continuous" else "classes",
        ],
        "weight_type": ["auto", reservoir.weight_type],
    }
    for parameter in given:
        if wanted[parameter] not in [saved[parameter], *settled.get(parameter, [])]:
            value = settled.get(parameter, [model.parameters[parameter]])[-1]
            raise UsageError(
                f"{name} has {parameter}={value!r}, which --resume cannot change; "
                f"leave out {flag_of(parameter)}"
            )


def load_model(path: str, to_resume: bool = False) -> Model:
    from ric._storage.files import load  # Most runs open no model.

    engine = load(path)
    if isinstance(engine, Stream) and not to_resume:
        engine = engine.model
    if isinstance(engine, Model) and "products" in engine.parameters:
        return engine
    names = {Counter: "PatternCounter", Finder: "ChangeFinder", Stream: "PatternStream"}
    name = engine.name if isinstance(engine, Model) else names[type(engine)]
    raise ValueError(f"{path} holds a {name}, which only Python can use")


def _given(options: Namespace, model: Model) -> dict[str, Any]:
    given = {name: getattr(options, name, None) for name in FLAGGED}
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() - model.parameters.keys():
        needs = "needs" if name == "n_patterns" else "does not go with"
        raise UsageError(f"{flag_of(name)} {needs} --boosted")
    return given

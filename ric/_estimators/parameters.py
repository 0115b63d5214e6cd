"""The adapters' way to `ric._engine.parameters`."""

from ric._engine.parameters import draw_seed as draw_seed

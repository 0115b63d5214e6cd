"""The whole speed table, with every peer measured in the same run: `python -m benchmarks`."""

import warnings

from benchmarks import (
    chain_growth,
    chains,
    command_line,
    fit_speed,
    footprint,
    kernel_speed,
    lift_speed,
    river_row,
    transform_speed,
)
from benchmarks.common import hardware, report
from benchmarks.predictors import speed as predictor_speed
from benchmarks.streams import stillness
from benchmarks.subgroups import panels
from benchmarks.subgroups import speed as subgroup_speed

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(hardware(), end="\n\n", flush=True)
    for part in (
        fit_speed,
        transform_speed,
        river_row,
        kernel_speed,
        chains,
        chain_growth,
        subgroup_speed,
        lift_speed,
        predictor_speed,
        command_line,
    ):
        report(part.measure())
    report(command_line.start_up())
    report(subgroup_speed.wide())
    report(panels.cost())
    report(stillness.cost())
    report(stillness.refreshes())
    for rows in footprint.measure():
        report(rows)

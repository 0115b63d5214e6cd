"""Print requirements from pyproject.toml, for `pip install -r`."""

import argparse
import tomllib
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="+", help="'build', 'dependencies', or the names of extras")
parser.add_argument("--lowest", action="store_true", help="pin each to the lowest that is allowed")
options = parser.parse_args()

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
groups = settings["project"]["optional-dependencies"] | {
    "build": settings["build-system"]["requires"],
    "dependencies": settings["project"]["dependencies"],
}
for requirement in (line for group in options.groups for line in groups[group]):
    if options.lowest and ">=" not in requirement:
        parser.error(f"{requirement} has no lowest version")
    print(requirement.replace(">=", "==") if options.lowest else requirement)

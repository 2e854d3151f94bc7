"""The options that the timing scripts share."""

import argparse
import shutil
from pathlib import Path

RELEASE = Path(__file__).resolve().parent.parent / "target/release/riftvm"


def parse(parser: argparse.ArgumentParser, runs: int) -> argparse.Namespace:
    """Adds --riftvm and --runs to a script's own options, and reads them all."""
    parser.add_argument("--riftvm", default=str(RELEASE))
    parser.add_argument("--runs", type=int, default=runs, help="take the best of these")
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    if not shutil.which(arguments.riftvm):
        parser.error(f"no {arguments.riftvm}: `cargo build --release` makes it")
    return arguments

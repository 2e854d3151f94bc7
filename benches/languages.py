#!/usr/bin/env python3
"""Race the KernRift, NURL, Zig and Ferrule versions of each program in programs/.

The figure is the best CPU time of a whole `riftvm run` on a built module.
Exits with 1 if a version fails, prints another checksum, or misses the target.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import options

BENCHES = Path(__file__).resolve().parent
LANGUAGES = {"KernRift": "kr", "NURL": "nu", "Zig": "zig", "Ferrule": "fe"}
SIZES = {"calls": 1_500_000, "structs": 40_000, "floats": 1_600}
TARGET_RATIO = 1.25


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def execute(command: list[str], stdin: str = "") -> tuple[str, float]:
    """Give a command's output and CPU seconds, or exit if it fails."""
    before = children_cpu_seconds()
    done = subprocess.run(
        command, input=stdin, stdout=subprocess.PIPE, text=True, check=False
    )
    if done.returncode != 0:
        sys.exit(f"`{' '.join(command)}` failed with status {done.returncode}")
    return done.stdout.strip(), children_cpu_seconds() - before


def race(riftvm: str, program: str, engine: str, runs: int) -> dict[str, float]:
    """Give each language's best time, or exit if the checksums differ."""
    times: dict[str, list[float]] = {language: [] for language in LANGUAGES}
    with tempfile.TemporaryDirectory() as scratch:
        modules = {language: f"{scratch}/{language}.rbc" for language in LANGUAGES}
        for language, extension in LANGUAGES.items():
            source = BENCHES / "programs" / f"{program}.{extension}"
            execute([riftvm, "build", str(source), "-o", modules[language]])
        # Taking turns spreads any disturbance over all the languages.
        for _ in range(runs):
            checksums: dict[str, str] = {}
            for language, module in modules.items():
                command = [riftvm, "run", "--engine", engine, module]
                checksums[language], seconds = execute(command, f"{SIZES[program]}\n")
                times[language].append(seconds)
            if len(set(checksums.values())) != 1 or not all(checksums.values()):
                sys.exit(f"{program}: wrong checksums: {checksums}")
    return {language: min(seconds) for language, seconds in times.items()}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", default="auto", help="as for `riftvm run`")
    parser.add_argument("--only", choices=SIZES, help="race one program")
    return options.parse(parser, runs=5)


def main() -> int:
    arguments = parse_arguments()
    print(" " * 8 + "".join(f"{language:>18}" for language in LANGUAGES))
    worst = 1.0
    for program in [arguments.only] if arguments.only else SIZES:
        times = race(arguments.riftvm, program, arguments.engine, arguments.runs)
        fastest = min(times.values())
        cells = (f"{t * 1000:9.0f} ms {t / fastest:5.2f}" for t in times.values())
        print(f"{program:8}" + "".join(cells), flush=True)
        worst = max(worst, max(times.values()) / fastest)
    print(f"worst ratio to the fastest: {worst:.2f} (target: at most {TARGET_RATIO})")
    return 0 if worst <= TARGET_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())

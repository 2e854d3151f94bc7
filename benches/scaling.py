#!/usr/bin/env python3
"""Measure how build time, JIT time and memory grow with a KernRift program's size.

Generates a program of many functions and one of a single function, each at a usual
size and at ten times that. Linear growth gives ratios of about 10 or less.
Exits with 1 if a ratio is above 20, or if the engines print different checksums.
"""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import options

GROWTH = 10
WORST_RATIO = 2 * GROWTH
FUNCTION_LINES = 50
LINES_PER_VARIABLE = 10
SECONDS_PER_UNIT = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0}

# Every value depends on standard input, and `mix` is recursive, so that nothing folds
# and calls remain after inlining. `fuel` bounds the calls that are really made.
PRELUDE = """import "std/io.kr"
static u64[256] table
static u64 fuel = 100000
fn mix(u64 a, u64 b) -> u64 {
    if a & 3 == 0 { return a + b }
    return mix(a >> 2, b * 31) ^ a
}"""


def statement(rng: random.Random, names: list[str], callee: str) -> str:
    """Give arithmetic, a branch, a loop, a memory access or a call."""
    a, b, c = rng.sample(names, 3)
    odd = rng.randrange(3, 1000, 2)
    forms = [
        [f"{a} = {a} * {odd} + ({b} ^ {c})"],
        [f"{a} += ({b} >> {odd % 31 + 1}) - {c}"],
        [f"table[{a} & 255] += {b}", f"{c} ^= table[{b} & 255]"],
        [f"{a} += {callee}({b}, {c})"],
        [
            f"if {a} < {b} {{",
            f"    {c} += {a} * {odd}",
            "} else {",
            f"    table[{c} & 255] ^= {b}",
            "}",
        ],
        [
            f"for i in 0..({a} & 7) {{",
            f"    {b} = {b} * {odd} + table[({c} + i) & 255]",
            f"    if {b} & 15 == 0 {{ break }}",
            "}",
        ],
    ]
    return "\n".join(f"    {line}" for line in rng.choice(forms))


def function(name: str, lines: int, callees: list[str]) -> Iterator[str]:
    """Give a function of about that many lines, whose variables all live to its end."""
    rng = random.Random(name)
    names = [f"v{number}" for number in range(lines // LINES_PER_VARIABLE)]
    yield f"fn {name}(u64 a, u64 b) -> u64 {{"
    yield "    if fuel == 0 { return a }"
    yield "    fuel -= 1"
    for variable in names:
        yield f"    u64 {variable} = a * {rng.randrange(3, 1 << 30, 2)} + b"
    written = 5 + 2 * len(names)
    while written < lines:
        text = statement(rng, names, rng.choice(callees))
        written += text.count("\n") + 1
        yield text
    for variable in names:
        yield f"    a = a * 31 + {variable}"
    yield "    return a\n}"


def main_calling(names: list[str]) -> Iterator[str]:
    yield "fn main() {\n    u64 checksum = scan_int()"
    for name in names:
        yield f"    checksum += {name}(checksum, fuel)"
    yield "    println(checksum)\n}"


def many_functions(lines: int) -> Iterator[str]:
    names = [f"step{number}" for number in range(lines // FUNCTION_LINES)]
    yield PRELUDE
    for number, name in enumerate(names):
        yield from function(name, FUNCTION_LINES, ["mix", *names[:number]])
    yield from main_calling(names)


def one_function(lines: int) -> Iterator[str]:
    yield PRELUDE
    yield from function("long", lines, ["mix"])
    yield from main_calling(["long"])


class Shape(NamedTuple):
    name: str
    usual_lines: int
    generate: Callable[[int], Iterator[str]]


SHAPES = [
    Shape("program", 5_000, many_functions),
    Shape("function", 1_000, one_function),
]


class Finished(NamedTuple):
    output: str
    cpu_seconds: float
    # Linux counts from before the exec, so this is never below Python's own size.
    peak_mib: float


class Cost(NamedTuple):
    build_ms: float
    build_mib: float
    jit_ms: float
    run_mib: float
    code_kib: float


HEADINGS = ["build ms", "build MiB", "JIT ms", "run MiB", "code KiB"]


def execute(*command: str | Path) -> Finished:
    """Run a command with a number as its input, and exit if it fails."""
    with tempfile.TemporaryFile("w+") as seed, tempfile.TemporaryFile() as log:
        seed.write("12345\n")
        seed.seek(0)
        process = subprocess.Popen(command, stdin=seed, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read().decode()
    if process.returncode != 0:
        sys.exit(f"{output}`{' '.join(map(str, command))}` failed")
    return Finished(output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def measure(riftvm: str, source: Path) -> Cost:
    module = source.with_suffix(".rbc")
    build = execute(riftvm, "build", source, "-o", module)
    run = execute(riftvm, "run", "--engine", "jit", "--stats", module)
    checksum = execute(riftvm, "run", "--engine", "interp", module).output
    if checksum.strip() not in run.output.splitlines():
        sys.exit(f"{source.name}: the JIT and the interpreter disagree")
    stats = re.search(r"compile time: ([\d.]+)(\w+),.* (\d+) bytes", run.output)
    if not stats:
        sys.exit(f"{run.output}no compile time in --stats: is the JIT built in?")
    return Cost(
        build_ms=build.cpu_seconds * 1000,
        build_mib=build.peak_mib,
        jit_ms=float(stats[1]) * SECONDS_PER_UNIT[stats[2]] * 1000,
        run_mib=run.peak_mib,
        code_kib=int(stats[3]) / 1024,
    )


def print_row(label: str, figures: list[float]) -> None:
    print(f"{label:24}" + "".join(f"{figure:11.1f}" for figure in figures), flush=True)


def compare(riftvm: str, shape: Shape, folder: Path, runs: int) -> float:
    """Print the least costs of both sizes and their ratios; give the worst ratio."""
    rows: list[list[float]] = []
    for lines in (shape.usual_lines, shape.usual_lines * GROWTH):
        source = folder / f"{shape.name}{lines}.kr"
        with source.open("w") as file:
            file.writelines(f"{text}\n" for text in shape.generate(lines))
        costs = [measure(riftvm, source) for _ in range(runs)]
        rows.append([min(column) for column in zip(*costs, strict=True)])
        print_row(f"{shape.name}, {lines:,} lines", rows[-1])
    ratios: list[float] = [large / usual for usual, large in zip(*rows, strict=True)]
    print_row("  ratio", ratios)
    return max(ratios)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="leave the programs in this folder")
    return options.parse(parser, runs=3)


def main() -> int:
    arguments = parse_arguments()
    print(" " * 24 + "".join(f"{heading:>11}" for heading in HEADINGS))
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        worst = max(
            compare(arguments.riftvm, shape, folder, arguments.runs) for shape in SHAPES
        )
    print(f"worst ratio: {worst:.1f} (linear: {GROWTH}, limit: {WORST_RATIO})")
    return 0 if worst <= WORST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())

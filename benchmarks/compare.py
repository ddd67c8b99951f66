"""Runs stages 0 to 6 of the librispeech recipe, then Kaldi's steps if $KALDI_ROOT is set.

Prints WER, wall time, peak memory and ratios as Markdown.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from kaldi_side import Figures, run_kaldi
from measure import Usage, machine, print_table, run

SYSTEMS = ("mono", "tri1", "tri2", "tri3")


def run_phonrec(recipe: Path, options: list[str]) -> None:
    """A stand-in for `phonrec`, first on PATH, times every call with its start-up."""
    real = shutil.which("phonrec")
    run([real, "new", "librispeech", recipe], recipe.parent)
    meter = [sys.executable, Path(__file__).with_name("measure.py"), recipe / "ledger", real]
    stand_in = recipe / "utils/phonrec"
    stand_in.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, meter))} "$@"\n')
    stand_in.chmod(0o755)
    print(f"phonrec: run.sh, with its output in {recipe / 'benchmark.log'}", flush=True)
    run([recipe / "run.sh", "--stop-stage", 6, "--preload", "false", *options], recipe)
    stand_in.unlink()


def read_ledger(recipe: Path, train: str, test: str) -> tuple[Figures, float]:
    """The usage of each step that Kaldi also has, and the peak memory of any command."""
    figures: Figures = {}
    peak = 0.0
    for line in (recipe / "ledger").read_text().splitlines():
        (command, *arguments), seconds, megabytes = json.loads(line)
        peak = max(peak, megabytes)
        output = arguments[-1]
        step = {"make-mfcc": "features", "mkgraph": "graph"}.get(command, command.split("-")[0])
        wanted = {"features": output == f"exp/mfcc/{train}", "decode": output.endswith(f"_{test}")}
        timed = wanted.get(step, step in ("train", "align", "graph"))
        if timed and output.startswith("exp/"):
            figures[output.split("/")[1].removesuffix("_ali"), step] = Usage(seconds, megabytes)
    return figures, peak


def read_tsv(path: Path) -> list[list[str]]:
    return [line.split("\t") for line in path.read_text().splitlines()[1:]]


def usage_row(label: str, keys: list[tuple[str, str]], sides: list[Figures]) -> list[str]:
    cells, seconds = [label], []
    for side in sides:
        if all(key in side for key in keys):
            seconds.append(sum(side[key].seconds for key in keys))
            cells += [f"{seconds[-1]:.1f}", f"{max(side[key].megabytes for key in keys):.0f}"]
        else:
            cells += ["", ""]
    ratio = [f"{seconds[1] / seconds[0]:.1f}" if len(seconds) == 2 else ""]
    return cells + ratio * (len(sides) == 2)


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run.sh", description=__doc__)
    parser.add_argument("corpus", type=Path, help="a corpus in LibriSpeech's layout")
    parser.add_argument("work", type=Path, help="a new folder for both sides' files")
    parser.add_argument("--nj", type=int, default=2)
    for name in ("train", "dev", "test"):
        parser.add_argument(f"--{name}", default="", help="its folder in the corpus")
    parser.add_argument(
        "--skip-kaldi-dev",
        action="store_true",
        help="save a quarter of the time by choosing Kaldi's weights on test, which favours it",
    )
    arguments = parser.parse_args()
    work, kaldi = arguments.work.resolve(), os.environ.get("KALDI_ROOT")
    if kaldi and not Path(kaldi, "src/gmmbin/gmm-latgen-faster").exists():
        parser.error(f"$KALDI_ROOT is {kaldi}, which has no compiled src/gmmbin")
    if work.exists() and any(work.iterdir()):
        parser.error(f"{work} is not empty; name a new folder")
    work.mkdir(parents=True, exist_ok=True)
    recipe = work / "phonrec"
    chosen = vars(arguments) | {"corpus": arguments.corpus.resolve()}
    flags = [(f"--{name}", str(chosen[name])) for name in ("corpus", "nj", "train", "dev", "test")]
    run_phonrec(recipe, [word for flag in flags for word in flag])

    train, dev, test = sets = (recipe / "data/local/corpus/sets").read_text().split()[:3]
    ours, peak = read_ledger(recipe, train, test)
    sides, names = [ours], ["phonrec"]
    rates = [{(row[0], row[1]): float(row[5]) for row in read_tsv(recipe / "exp/results.tsv")}]
    if kaldi:
        command = ["phonrec", "choose-sizes", "steps/recipe/sizes.txt", f"data/{train}"]
        chosen_sizes = subprocess.check_output(command, cwd=recipe, text=True)
        sizes = dict(line.split() for line in chosen_sizes.splitlines())
        folder = work / "kaldi"
        figures, wers = run_kaldi(
            Path(kaldi).resolve(),
            recipe,
            folder,
            sets,
            sizes,
            arguments.nj,
            not arguments.skip_kaldi_dev,
        )
        sides, names, rates = [ours, figures], ["phonrec", "Kaldi"], [*rates, wers]

    print(f"\n{machine()}; {arguments.nj} jobs\n")
    if kaldi and arguments.skip_kaldi_dev:
        print("Kaldi's weights were chosen on test, and phonrec's on dev.\n")
    header = ["WER %", *(f"{name} {part}" for name in names for part in (dev, test))]
    cells = [[side.get((s, part)) for side in rates for part in (dev, test)] for s in SYSTEMS]
    texts = (["" if rate is None else f"{rate:.2f}" for rate in row] for row in cells)
    print_table(header, ([system, *row] for system, row in zip(SYSTEMS, texts, strict=True)))
    groups = {f"{system} {step}": [(system, step)] for system, step in ours}
    groups["all training and alignment"] = [key for key in ours if key[1] in ("train", "align")]
    groups["all graphs"] = [key for key in ours if key[1] == "graph"]
    header = ["step", *(f"{name} {unit}" for name in names for unit in ("s", "MB"))]
    rows = (usage_row(label, keys, sides) for label, keys in groups.items())
    print_table(header + ["times as fast"] * bool(kaldi), rows)
    sweeps = [float(row[3]) for row in read_tsv(recipe / "exp/timing.tsv") if row[1] == "score"]
    print(f"phonrec's largest process: {peak:.0f} MB. Its longest scoring sweep: {max(sweeps)} s.")


if __name__ == "__main__":
    main()

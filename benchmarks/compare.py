"""Runs stages 0 to 6 of the librispeech recipe, then Kaldi's steps if $KALDI_ROOT is set.

Prints error rates, wall time, peak memory and ratios as Markdown.
"""

import argparse
import os
from pathlib import Path

from equal_terms import copy_as_wav, run_on_equal_terms
from kaldi_side import run_kaldi
from measure import Figures, machine, print_table, run
from metered import chosen_sizes, new_recipe, read_calls

SYSTEMS = ("mono", "tri1", "tri2", "tri3")
TRAINING = ("train", "align")


def run_phonrec(recipe: Path, options: list[str]) -> None:
    new_recipe(recipe)
    print(f"phonrec: run.sh, with its output in {recipe / 'benchmark.log'}", flush=True)
    run([recipe / "run.sh", "--stop-stage", 6, "--preload", "false", *options], recipe)
    (recipe / "utils/phonrec").unlink()


def read_ledger(recipe: Path, test: str) -> tuple[Figures, float]:
    """The usage of each step that Kaldi also has, and the peak memory of any command."""
    figures: Figures = {}
    peak = 0.0
    for _, command, arguments, usage in read_calls(recipe):
        peak = max(peak, usage.megabytes)
        output = arguments[-1]
        step = "graph" if command == "mkgraph" else command.split("-")[0]
        timed = output.endswith(f"_{test}") if step == "decode" else step in (*TRAINING, "graph")
        if timed and output.startswith("exp/") and not output.startswith("exp/words/"):
            figures[output.split("/")[1].removesuffix("_ali"), step] = usage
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


def print_usage(title: str, names: list[str], sides: list[Figures]) -> None:
    groups = {f"{system} {step}": [(system, step)] for system, step in sides[0]}
    totals = {"alignment": ("align",), "training and alignment": TRAINING, "graphs": ("graph",)}
    for label, steps in totals.items():
        groups[f"all {label}"] = [key for key in sides[0] if key[1] in steps]
    header = [title, *(f"{name} {unit}" for name in names for unit in ("s", "MB"))]
    rows = (usage_row(label, keys, sides) for label, keys in groups.items() if keys)
    print_table(header + ["times as fast"] * (len(sides) == 2), rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run.sh", description=__doc__)
    parser.add_argument("corpus", type=Path, help="a corpus in LibriSpeech's layout")
    parser.add_argument("work", type=Path, help="a new folder for both sides' files")
    parser.add_argument("--nj", type=int, default=2)
    parser.add_argument("--unit", choices=("word", "phone"), default="word", help="as run.sh's")
    parser.add_argument("--guess", choices=("true", "false"), default="true", help="as run.sh's")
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
    passed_on = ("corpus", "nj", "unit", "guess", "train", "dev", "test")
    flags = [(f"--{name}", str(chosen[name])) for name in passed_on]
    run_phonrec(recipe, [word for flag in flags for word in flag])

    _, dev, test = sets = (recipe / "data/local/corpus/sets").read_text().split()[:3]
    ours, peak = read_ledger(recipe, test)
    sizes = chosen_sizes(recipe)
    wav_sets = [work / "wav" / name for name in sets]
    for copy in wav_sets:
        copy_as_wav(recipe / "data" / copy.name, copy)
    equal = run_on_equal_terms(recipe, wav_sets[0], sizes, arguments.nj)
    theirs: list[Figures] = []
    rates = [{(row[0], row[1]): float(row[5]) for row in read_tsv(recipe / "exp/results.tsv")}]
    if kaldi:
        inputs = Path(kaldi).resolve(), recipe, work / "kaldi", wav_sets, sizes
        figures, wers = run_kaldi(*inputs, arguments.nj, not arguments.skip_kaldi_dev)
        theirs, rates = [figures], [*rates, wers]
    names = ["phonrec", "Kaldi"][: len(rates)]

    print(f"\n{machine()}; {arguments.nj} jobs\n")
    if kaldi and arguments.skip_kaldi_dev:
        print("Kaldi's weights were chosen on test, and phonrec's on dev.\n")
    rate_name = "PER %" if arguments.unit == "phone" else "WER %"
    header = [rate_name, *(f"{name} {part}" for name in names for part in (dev, test))]
    cells = [[side.get((s, part)) for side in rates for part in (dev, test)] for s in SYSTEMS]
    texts = (["" if rate is None else f"{rate:.2f}" for rate in row] for row in cells)
    print_table(header, ([system, *row] for system, row in zip(SYSTEMS, texts, strict=True)))
    print_usage("each side's defaults", names, [ours, *theirs])
    print_usage("on equal terms", names, [equal, *theirs])
    sweeps = [float(row[3]) for row in read_tsv(recipe / "exp/timing.tsv") if row[1] == "score"]
    print(f"phonrec's largest process: {peak:.0f} MB. Its longest scoring sweep: {max(sweeps)} s.")


if __name__ == "__main__":
    main()

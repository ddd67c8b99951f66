"""Runs the librispeech recipe on a corpus, and on ten copies of it at ten speeds.

Prints how each stage's time, memory and disk grow, then each step's.
"""

import argparse
import shutil
import subprocess
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import soundfile
from measure import Usage, machine, print_growth, print_table, run
from metered import chosen_sizes, new_recipe, read_calls
from scipy.signal import resample_poly

LENGTHS, WHOLE = range(173, 228, 6), 200  # of the copies; they add up to ten wholes
HELD_OUT = 2  # chapters; a large dev or test set would add the same time to both runs
# Narrow networks, small mixtures and short schedules that still hold every kind of iteration.
OPTIONS = {
    **dict.fromkeys(["phf-epochs", "tdnn-epochs", "gp-epochs", "nnet-epochs"], 1),
    **dict.fromkeys(["phf-width", "tdnn-width", "nnet-width"], 64),
    **{"mixtures": 2, "phone-mixtures": 16, "phone-tagger-epochs": 1, "speeds": 1.1},
    "together": "false",  # or the times of steps would overlap
}
SHORT = "--num-iters 4 --realign-iters 3"
PHONES = "--num-iters 8 --realign-iters '1 2 3 5'"  # a worse recogniser is slower to decode with
CUTS = {
    "3 train-mono": SHORT,
    "4 train-deltas": SHORT,
    "5 train-lda-mllt": f"{SHORT} --mllt-iters 2",
    "6 train-sat": f"{SHORT} --fmllr-iters 2",
    "8 train-mixtures": "--passes 1",
    "8 train-phone-mllt": "--passes 0",
    "10 train-overlap": "--first-passes 2 --mixtures 2 --passes 1 --updates 1",
    "12 train-mono": PHONES,
    "12 train-folds": PHONES,
    "13 train-nnet": "--depth 2",
    "13 train-lda-mllt": f"{SHORT} --mllt-iters 2",
}


def copy_chapter(chapter: Path, train: Path) -> None:
    """Each copy has a speaker of its own."""
    speaker, (transcript,) = chapter.parent.name, chapter.glob("*.trans.txt")
    lines = transcript.read_text().splitlines(keepends=True)
    folders = {length: train / f"{length}{speaker}" / chapter.name for length in LENGTHS}
    for length, folder in folders.items():
        folder.mkdir(parents=True)
        (folder / f"{length}{transcript.name}").write_text("".join(f"{length}{x}" for x in lines))
    for path in set(chapter.iterdir()) - {transcript}:
        samples, rate = soundfile.read(path, dtype="float32")
        for length, folder in folders.items():
            copy = resample_poly(samples, length, WHOLE).clip(-1, 1)
            soundfile.write(folder / f"{length}{path.stem}.flac", copy, rate, compression_level=0)


def lay_out(corpus: Path, out: Path, is_copied: bool) -> None:
    out.mkdir(parents=True)
    for path in corpus.iterdir():
        if path.name in ("dev", "test"):
            for chapter in sorted(path.glob("*/*"))[:HELD_OUT]:
                shutil.copytree(chapter, out / chapter.relative_to(corpus))
        elif path.name == "train" and is_copied:
            with ProcessPoolExecutor() as pool:
                list(pool.map(partial(copy_chapter, train=out / path.name), path.glob("*/*")))
        elif path.name != "spk2gender":
            (out / path.name).symlink_to(path)


def megabytes_in(folder: Path) -> str:
    return subprocess.check_output(["du", "-smL", folder], text=True).split()[0]


def run_recipe(corpus: Path, work: Path, is_copied: bool, options: dict[str, object]) -> Path:
    """A second call goes on where the first stopped."""
    recipe, own = work / "recipe", work / "corpus"
    if not recipe.exists():
        shutil.rmtree(own, ignore_errors=True)
        lay_out(corpus, own, is_copied)
        new_recipe(recipe, CUTS)
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    run([recipe / "run.sh", "--corpus", own, "--preload", "false", *flags], recipe)
    return recipe


def usage_by(recipe: Path, is_by_stage: bool) -> dict[str, Usage]:
    used = defaultdict(list)
    for call in read_calls(recipe):
        stage = 14 if (call.command, call.arguments) == ("report", ["exp"]) else call.stage
        if stage is not None:
            used[f"{stage}" if is_by_stage else f"{stage} {call.command}"].append(call.usage)
    return {
        name: Usage(sum(one.seconds for one in own), max(one.megabytes for one in own))
        for name, own in used.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="in LibriSpeech's layout: train, dev and test")
    parser.add_argument("work", type=Path, help="a folder for both runs")
    parser.add_argument("--nj", type=int, default=2)
    parser.add_argument("--stop-stage", type=int, default=14)
    arguments = parser.parse_args()
    corpus, work = arguments.corpus.resolve(), arguments.work.resolve()
    options = OPTIONS | {"nj": arguments.nj, "stop-stage": arguments.stop_stage}
    small = run_recipe(corpus, work / "small", False, options)
    sizes = {name.replace("_", "-"): size for name, size in chosen_sizes(small).items()}
    large = run_recipe(corpus, work / "large", True, sizes | options)
    print(f"{machine()}\n")
    print_growth("stage", usage_by(small, True), usage_by(large, True), "ten copies")
    print_growth("step", usage_by(small, False), usage_by(large, False), "ten copies")
    folders = ("corpus", "recipe/data", "recipe/exp")
    disk = (
        [name, *(megabytes_in(one.parent / name) for one in (small, large))] for name in folders
    )
    print_table(["on disk", "MB", "MB, ten copies"], disk)


if __name__ == "__main__":
    main()

"""Repeats a recipe's training list, and prints how time and memory grow with it."""

import argparse
import shutil
from pathlib import Path

from measure import Usage, machine, print_table, run

SPLICE = ["--splice-opts", "--left-context=3 --right-context=3"]
# Short schedules that still hold every kind of iteration.
SHORT = ["--num-iters", 4, "--realign-iters", 3]


def copy_table(source: Path, target: Path, times: int) -> None:
    """Every copy has its own utterance and speaker ids, and shares the features on disk."""
    target.parent.mkdir(parents=True, exist_ok=True)
    rows = [line.partition(" ")[::2] for line in source.read_text().splitlines()]
    with target.open("w") as stream:
        for prefix in (f"copy{copy}-" for copy in range(times)):
            for key, value in rows:
                print(prefix + key, prefix * (source.name == "utt2spk") + value, file=stream)


def repeat(data: Path, alignments: list[Path], times: int, out: Path) -> None:
    for name in ("utt2spk", "text", "feats.scp", "cmvn.scp", "utt2num_frames"):
        copy_table(data / name, out / "data" / name, times)
    for folder in alignments:
        copy_table(folder / "ali.scp", out / folder.name / "ali.scp", times)
        shutil.copy(folder / "model.npz", out / folder.name)


def print_growth(small: dict[str, Usage], large: dict[str, Usage], size: str) -> None:
    def cells(name: str) -> list[str]:
        pairs = zip(small[name], large[name], strict=True)
        return [name, *(x for a, b in pairs for x in (f"{a:.0f}", f"{b:.0f}", f"{b / a:.2f}"))]

    print(f"{machine()}\n")
    print_table(
        ["step", "s", f"s, {size}", "ratio", "MB", f"MB, {size}", "ratio"], map(cells, small)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipe", type=Path, help="a recipe's folder, run to stage 5")
    parser.add_argument("work", type=Path, help="a new folder")
    parser.add_argument("--times", type=int, default=10)
    parser.add_argument("--nj", type=int, default=2)
    arguments = parser.parse_args()
    recipe, lang = arguments.recipe.resolve(), arguments.recipe.resolve() / "data/lang_prons"
    train = (recipe / "data/local/corpus/sets").read_text().split()[0]
    steps = {
        "train-lda-mllt": [
            *SHORT,
            *SPLICE,
            "--mllt-iters",
            2,
            2500,
            15000,
            "data",
            lang,
            "tri1_ali",
        ],
        "train-sat": [*SHORT, "--fmllr-iters", 2, 2500, 15000, "data", lang, "tri2_ali"],
        "align-si": ["data", lang, "tri2_ali"],
    }
    usage = []
    for times in (1, arguments.times):
        work = arguments.work.resolve() / f"x{times}"
        repeat(recipe / "data" / train, [recipe / f"exp/tri{n}_ali" for n in (1, 2)], times, work)
        jobs = ["--nj", arguments.nj]
        usage.append(
            {name: run(["phonrec", name, *jobs, *rest, name], work) for name, rest in steps.items()}
        )
    print_growth(*usage, f"{arguments.times} copies")


if __name__ == "__main__":
    main()

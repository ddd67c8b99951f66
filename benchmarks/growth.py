"""Repeats a recipe's training list, and prints how time and memory grow with it."""

import argparse
import shlex
import shutil
from pathlib import Path

from equal_terms import SPLICE
from measure import Usage, machine, print_table, run

# Short schedules that still hold every kind of iteration, and narrow networks.
SHORT = "--num-iters 4 --realign-iters 3"
NETWORK = "--epochs 1 --width 64"
LDA = f"--splice-opts '{SPLICE}' --mllt-iters 2"
# Each step's arguments, before its own folder.
STEPS = {
    "train-lda-mllt": f"{SHORT} {LDA} 2500 15000 data lang tri1_ali",
    "train-sat": f"{SHORT} --fmllr-iters 2 2500 15000 data lang tri2_ali",
    "align-si": "data lang tri2_ali",
    "train-phf": f"{NETWORK} --extractor tdnn data train-sat",
    "train-mixtures": "--passes 1 1500 1 data lang train-sat",
    "train-ktss-dm": "data train-sat",
    "train-ktss-cm": "--num-gaussians 2 data train-sat",
    "train-gp": "--num-gaussians 2 data train-sat",
    "train-nnet": f"{NETWORK} --depth 2 data lang train-sat",
}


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
    recipe = arguments.recipe.resolve()
    train = (recipe / "data/local/corpus/sets").read_text().split()[0]
    usage = []
    for times in (1, arguments.times):
        work = arguments.work.resolve() / f"x{times}"
        repeat(recipe / "data" / train, [recipe / f"exp/tri{n}_ali" for n in (1, 2)], times, work)
        (work / "lang").symlink_to(recipe / "data/lang_prons")
        usage.append(
            {
                name: run(["phonrec", name, "--nj", arguments.nj, *shlex.split(rest), name], work)
                for name, rest in STEPS.items()
            }
        )
    print_growth(*usage, f"{arguments.times} copies")


if __name__ == "__main__":
    main()

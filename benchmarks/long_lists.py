"""Repeats a recipe's test set and its hypotheses, and measures the steps that read whole lists."""

import argparse
import sys
from pathlib import Path

from measure import Usage, machine, print_growth, run

from phonrec.formats.text import read_table
from phonrec.formats.transcripts import read_transcripts
from phonrec.scoring.results import Result, write_scores

SYSTEMS = ("tri1", "tri3")
STEPS = {
    "fix-data-dir": ["data"],
    "validate": ["--no-wav", "true", "data"],
    "subset-data-dir": ["--shortest", "data", 1000, "short"],
    "train-lm": ["lm.arpa", "data/text"],
    "score": ["data/text", "tri3.txt"],
}


def copy_table(source: Path, target: Path, times: int) -> None:
    """Every copy has its own utterance and speaker ids, and shares the features on disk."""
    target.parent.mkdir(parents=True, exist_ok=True)
    rows = [line.partition(" ")[::2] for line in source.read_text().splitlines()]
    with target.open("w") as stream:
        for prefix in (f"copy{copy}-" for copy in range(times)):
            for key, value in rows:
                print(prefix + key, prefix * (source.name == "utt2spk") + value, file=stream)


def score_systems() -> None:
    """As a decoder does once it has chosen its weights."""
    said = read_transcripts(Path("data/text"))
    speakers = {key: line.text for key, line in read_table(Path("data/utt2spk")).items()}
    for system in SYSTEMS:
        result = Result("test", "", {}, settings={"chosen_on": "dev"})
        heard = read_transcripts(Path(f"{system}.txt"))
        write_scores(Path("exp", system, "decode_test"), result, "word", said, heard, speakers)


def measure_lists(recipe: Path, utterances: int, work: Path) -> dict[str, Usage]:
    test = (recipe / "data/local/corpus/sets").read_text().split()[2]
    data = recipe / "data" / test
    times = round(utterances / len(read_table(data / "utt2spk")))
    for name in ("utt2spk", "text", "feats.scp", "cmvn.scp", "utt2num_frames"):
        copy_table(data / name, work / "data" / name, times)
    for system in SYSTEMS:
        copy_table(recipe / f"exp/{system}/decode_{test}/hyp.txt", work / f"{system}.txt", times)
    usage = {name: run(["phonrec", name, *rest], work) for name, rest in STEPS.items()}
    usage["scores of two systems"] = run([sys.executable, Path(__file__).resolve(), "score"], work)
    return usage | {"report": run(["phonrec", "report", "exp"], work)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipe", type=Path, help="a recipe's folder, run to stage 6")
    parser.add_argument("work", type=Path, help="a new folder")
    parser.add_argument("--utterances", type=int, default=300_000)
    arguments = parser.parse_args()
    sizes = (arguments.utterances // 10, arguments.utterances)
    usage = [measure_lists(arguments.recipe, size, arguments.work / str(size)) for size in sizes]
    print(f"{machine()}\n")
    print_growth("step", *usage, f"{arguments.utterances:,} utterances")


if __name__ == "__main__":
    score_systems() if sys.argv[1:] == ["score"] else main()

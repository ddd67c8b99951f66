"""Our steps with Kaldi's inputs and schedules, where the recipe's own differ."""

import shutil
from pathlib import Path

import soundfile
from measure import Figures, run

SPLICE = "--left-context=3 --right-context=3"
_MONO_REALIGNMENTS = "1 2 3 4 5 6 7 8 9 10 12 14 16 18 20 23 26 29 32 35 38"
_MONO = ["--num-iters", "40", "--max-iter-inc", "30", "--realign-iters", _MONO_REALIGNMENTS]
_TRIPHONES = ["--num-iters", "35", "--max-iter-inc", "25", "--realign-iters", "10 20 30"]
_TRANSFORM_UPDATES = "2 4 6 12"


def copy_as_wav(data: Path, copy: Path) -> None:
    """Kaldi reads only WAV."""
    copy.mkdir(parents=True)
    for table in ("text", "utt2spk", "spk2utt"):
        shutil.copy(data / table, copy)
    with (copy / "wav.scp").open("w") as scp:
        for line in (data / "wav.scp").read_text().splitlines():
            key, source = line.split(maxsplit=1)
            soundfile.write(copy / f"{key}.wav", *soundfile.read(source), "PCM_16")
            print(key, copy / f"{key}.wav", file=scp)


def run_on_equal_terms(recipe: Path, wav_data: Path, sizes: dict[str, str], nj: int) -> Figures:
    """From WAV, on all the data from the first step on, and with the plain lexicon."""
    figures: Figures = {}

    def step(system: str, name: str, command: str, *arguments: object) -> None:
        print(f"phonrec, on equal terms: {command}", flush=True)
        figures[system, name] = run(["phonrec", command, "--nj", nj, *arguments], recipe)

    data = shutil.copytree(wav_data, recipe / "equal/data", ignore=shutil.ignore_patterns("*.wav"))
    step("mfcc", "features", "make-mfcc", data)
    run(["phonrec", "compute-cmvn-stats", data], recipe)
    tri1, tri2 = ([sizes[f"{s}_leaves"], sizes[f"{s}_gaussians"]] for s in ("tri1", "tri2"))
    mllt = ["--splice-opts", SPLICE, "--mllt-iters", _TRANSFORM_UPDATES]
    alignments: list[str] = []
    for system, trainer in {
        "mono": ["train-mono", *_MONO, "--totgauss", sizes["mono_gaussians"]],
        "tri1": ["train-deltas", *_TRIPHONES, *tri1],
        "tri2": ["train-lda-mllt", *_TRIPHONES, *mllt, *tri2],
        "tri3": ["train-sat", *_TRIPHONES, "--fmllr-iters", _TRANSFORM_UPDATES, *tri2],
    }.items():
        exp = f"equal/{system}"
        step(system, "train", *trainer, data, "data/lang", *alignments, exp)
        if system != "tri3":
            alignments = [f"{exp}_ali"]
            step(system, "align", "align-si", data, "data/lang", exp, *alignments)
    return figures

"""Runs Kaldi's own steps, from $KALDI_ROOT, on the data that a phonrec recipe prepared."""

import gzip
import re
import shlex
import shutil
from pathlib import Path

from equal_terms import SPLICE
from measure import Figures, run

# Phones want smaller LM weights and penalties than the 7 to 17, and 0 to 1, that Kaldi tries.
_PHONE_SWEEP = "--min-lmwt 4 --max-lmwt 10 --word-ins-penalty -1.0,-0.5,0.0,0.5,1.0"
_PHONE_SCALE = "--acwt 0.14 "  # as in steps/recipe/evaluate.sh


def is_on_phones(recipe: Path) -> bool:
    return (recipe / "data/local/dict/folding.txt").exists()


def _lay_out(kaldi: Path, recipe: Path, work: Path, wav_sets: list[Path]) -> None:
    for name in ("steps", "utils"):
        shutil.copytree(kaldi / "egs/wsj/s5" / name, work / name)
    # Diagnostics are no part of training or decoding, so Kaldi is not charged for them.
    for name in ("analyze_alignments.sh", "analyze_lats.sh"):
        (work / "steps/diagnostic" / name).write_text("#!/bin/sh\n")
    folders = [*sorted(kaldi.glob("src/*bin")), kaldi / "tools/openfst/bin", work / "utils"]
    path = shlex.quote(":".join(map(str, folders)))
    (work / "path.sh").write_text(f"export PATH={path}:$PATH LC_ALL=C OPENBLAS_NUM_THREADS=1\n")
    shutil.copytree(recipe / "conf", work / "conf")
    shutil.copytree(recipe / "data/local/dict", work / "dict")
    lm = (recipe / "data/local/lm/lm.arpa").read_bytes()
    if is_on_phones(recipe):  # our grammar has no unknown word, nor has that of Kaldi's TIMIT
        lm = b"".join(line for line in lm.splitlines(keepends=True) if b"<UNK>" not in line)
    (work / "lm.gz").write_bytes(lm if lm.startswith(b"\x1f\x8b") else gzip.compress(lm))
    for data in wav_sets:
        shutil.copytree(data, work / "data" / data.name, ignore=shutil.ignore_patterns("*.wav"))


def run_kaldi(
    kaldi: Path,
    recipe: Path,
    work: Path,
    wav_sets: list[Path],
    sizes: dict[str, str],
    nj: int,
    use_dev: bool,
) -> tuple[Figures, dict[tuple[str, str], float]]:
    """Returns the usage of each step, and the error rate by system and set.

    Without `use_dev`, weights are chosen on test.
    """
    train, dev, test = sets = [data.name for data in wav_sets]
    _lay_out(kaldi, recipe, work, wav_sets)
    figures: Figures = {}
    rates, on_phones = {}, is_on_phones(recipe)

    def step(line: str, system: str = "", name: str = "") -> None:
        print(f"Kaldi: {line}", flush=True)
        usage = run(["bash", "-c", f". ./path.sh && {line}"], work)
        if system:
            figures[system, name] = usage

    def score(system: str, name: str, options: str) -> list[str]:
        folder = f"exp/{system}/decode_{name}"
        inputs = f"data/{name} exp/{system}/graph {folder}"
        step(f"steps/scoring/score_kaldi_wer.sh --stats false {options} {inputs}")
        best = (work / folder / "scoring_kaldi/best_wer").read_text()
        rates[system, name] = float(best.split()[1])
        return list(re.findall(r"wer_(\d+)_(-?[\d.]+)", best)[0])

    lang_options = "--position-dependent-phones false --sil-prob 0.05 " if on_phones else ""
    step(f"utils/prepare_lang.sh {lang_options}dict '<UNK>' tmp lang")
    step("utils/format_lm.sh lang lm.gz dict/lexicon.txt lang_test")
    for name in sets:
        step(f"steps/make_mfcc.sh --nj {nj} data/{name}", "mfcc" * (name == train), "features")
        step(f"steps/compute_cmvn_stats.sh data/{name}")
    data = f"data/{train} lang"
    tri1, tri2 = (f"{sizes[f'{s}_leaves']} {sizes[f'{s}_gaussians']}" for s in ("tri1", "tri2"))
    for system, trainer in {
        "mono": f"train_mono.sh --nj {nj} --totgauss {sizes['mono_gaussians']} {data}",
        "tri1": f"train_deltas.sh {tri1} {data} exp/mono_ali",
        "tri2": f"train_lda_mllt.sh --splice-opts '{SPLICE}' {tri2} {data} exp/tri1_ali",
        "tri3": f"train_sat.sh {tri2} {data} exp/tri2_ali",
    }.items():
        exp = f"exp/{system}"
        step(f"steps/{trainer} {exp}", system, "train")
        if system != "tri3":
            step(f"steps/align_si.sh --nj {nj} {data} {exp} {exp}_ali", system, "align")
        step(f"utils/mkgraph.sh lang_test {exp} {exp}/graph", system, "graph")
        if system != "mono" or on_phones:
            decoder = "decode_fmllr.sh" if system == "tri3" else "decode.sh"
            scale = _PHONE_SCALE if on_phones else ""
            decode = f"steps/{decoder} --nj {nj} {scale}--skip-scoring true {exp}/graph"
            weights = _PHONE_SWEEP if on_phones else ""
            if use_dev:
                step(f"{decode} data/{dev} {exp}/decode_{dev}")
                lmwt, wip = score(system, dev, weights)
                weights = f"--min-lmwt {lmwt} --max-lmwt {lmwt} --word-ins-penalty {wip}"
            step(f"{decode} data/{test} {exp}/decode_{test}", system, "decode")
            score(system, test, weights)
    return figures, rates

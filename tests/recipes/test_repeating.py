"""The number of jobs changes nothing, and the seed changes everything."""

import re

import pytest
from support import SMALL_SIZES, call, cli, rates

from phonrec.formats.store import fingerprint

TRAINERS = {
    "train-mono --totgauss 60 --num-iters 4": "data/train data/lang",
    "train-lda-mllt --num-iters 4 60 150": "data/train data/lang exp/tri1_ali",
    "train-sat --num-iters 4 60 150": "data/train data/lang exp/tri2_ali",
    "train-phone-mllt": "data/train_phf data/lang exp/phf_tri",
}


@pytest.mark.parametrize("trainer", TRAINERS)
def test_any_number_of_jobs_gives_the_same_model(recipe, tmp_path, trainer):
    for jobs in (1, 3):
        line = [*trainer.split(), *TRAINERS[trainer].split(), tmp_path / str(jobs), "--nj", jobs]
        cli(*line, cwd=recipe)
    assert (tmp_path / "1/model.npz").read_bytes() == (tmp_path / "3/model.npz").read_bytes()


def test_runs_over_seeds_differ_and_the_report_has_their_mean(recipe, corpus, tmp_path):
    cli("new", "librispeech", folder := tmp_path / "my run")
    line = ["0 1", "--corpus", corpus, "--stop-stage", 3, *SMALL_SIZES, "--nj", 1]
    done = call("utils/run_seeds.sh", *line, cwd=folder)
    assert done.returncode == 0, done.stderr
    runs = [folder / "seeds/0", folder / "seeds/1"]
    first, second, usual = (fingerprint(run / "exp/mono/model.npz") for run in (*runs, recipe))
    assert first == usual != second
    mean = sum(rates(run)["mono", "word"] for run in runs) / 2
    shown = (folder / "exp/RESULTS.md").read_text().partition("Over seeds, on test")[2]
    assert float(re.search(r"mono\s*\|\s*\|\s*2 \|\s*(\S+)", shown)[1]) == pytest.approx(
        mean, abs=0.01
    )

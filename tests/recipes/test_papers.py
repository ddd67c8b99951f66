"""run.sh --paper: each licensed corpus's recipe runs its own paper, on synthetic speech."""

import os
import re

import numpy as np
import pytest
import stand_in_slurm
import stand_ins
from support import SMALL_SIZES, call, cli, one_line_error, rates, result
from synthetic_speech import LEXICON

from phonrec.formats.kaldi.ark import load, read_scp
from phonrec.gmm.model import Model

pytestmark = pytest.mark.slow
SIZES = [*SMALL_SIZES, "--nj", 1, "--phf-epochs", 20, "--tdnn-epochs", 10]


@pytest.fixture(scope="module")
def speech():
    return stand_ins.synthetic(each=4)


def new_recipe(name, corpus):
    cli("new", name, recipe := corpus.parent / name)
    return recipe


def run_paper(recipe, paper, *options):
    """Return the rows of the tables with which the run ends, by label, and its closing text."""
    corpus = recipe.parent / "corpus"
    done = call(recipe / "run.sh", "--corpus", corpus, "--paper", paper, *SIZES, *options)
    assert done.returncode == 0, done.stderr
    printed = done.stdout[done.stdout.index("Reports: ") :]
    lines = [line for line in printed.splitlines() if line.startswith(("|", "## "))]
    assert set(lines) <= set((recipe / "exp/RESULTS.md").read_text().splitlines())
    assert "How this run departs from the paper" in (recipe / "exp/report.html").read_text()
    assert all(line.endswith("(another corpus)") for line in lines[:-1] if line[0] == "#")
    rows = {}
    for label, *cells in (re.split(r" *\| *", line)[1:-1] for line in lines if line[0] == "|"):
        rows.setdefault(label, cells)
    return rows, " ".join(printed.split())


def scored(recipe):
    """Return the names of the systems that have results, and of the sets that they are on."""
    folders = [path.parent for path in recipe.glob("exp/*/decode_*/result.json")]
    return {folder.parent.name for folder in folders}, {folder.name[7:] for folder in folders}


def test_timit_runs_phf_and_then_overlap_in_the_same_folder(tmp_path, speech):
    corpus = stand_ins.write_timit(tmp_path / "corpus", speech, stand_ins.timit_dictionary())
    recipe = new_recipe("timit", corpus)
    rows, printed = run_paper(recipe, "phf", "--mixture-sweep", "", "--lm", "closed")
    five = {"phf_tri", "phf_mllt", "phf_mllt_rel", "mfcc_tri", "mfcc_mllt"}
    assert scored(recipe) == ({"phf", *five}, {"dev", "test"})
    system, ours, published, *_ = rows["MFCCs, MLLT, 2"]
    assert (system, published) == ("mfcc_mllt † on test", "5.29")
    assert float(ours) == rates(recipe)["mfcc_mllt", "word"] < 20
    assert rows["MFCCs, MLLT, 6"][:3] == ["not run", "", "3.69"]
    assert "--mixtures is 2, where the paper's set-up has 6." in printed
    assert "This copy has fewer speakers" in printed
    assert "† Closed LM" in printed
    assert result(recipe / "exp/phf/decode_test")["settings"]["extractor"] == "four MLPs"
    features = load(read_scp(recipe / "data/dev_phf/feats.scp")["faks0-si0"])
    assert 0 <= features.min() < features.max() <= 1
    classes = Model.load(recipe / "exp/phf_mllt_rel").gmm.classes
    assert classes.relevant[0].sum() == 2 * 9  # silence has its other features imputed too
    assert np.count_nonzero(classes.global_covariance) == 50

    rows, printed = run_paper(recipe, "overlap", "--lm", "closed")
    assert scored(recipe)[0] == {"phf", *five, "overlap_paper", "overlap_paper_nolm"}
    assert rows["bigram"][0] == "overlap_paper † on test_full"
    assert float(rows["bigram"][3]) > 80
    assert "--sa is false, where the paper's set-up has true." in printed


@pytest.mark.parametrize(("name", "test_set"), [("ntimit", "test_full"), ("spine", "test")])
def test_ntimit_and_spine_run_mehmm_beside_its_rows_for_them(tmp_path, speech, name, test_set):
    corpus = tmp_path / "corpus"
    if name == "spine":
        stand_ins.write_spine(corpus, speech)
        lexicon = "".join(f"{word.lower()} {phones}\n" for word, phones in LEXICON.items())
        (tmp_path / "lexicon.txt").write_text(lexicon)
        options = ["--lexicon", tmp_path / "lexicon.txt"]
    else:
        stand_ins.write_timit(corpus, speech, stand_ins.timit_dictionary(), str.lower, flac=True)
        options = []
    recipe = new_recipe(name, corpus)
    rows, printed = run_paper(recipe, "mehmm", *options)
    assert scored(recipe) == ({"tri1", "mehmm_paper"}, {"dev", test_set})
    for row, system in (("baseline", "tri1"), ("ME-HMM", "mehmm_paper")):
        assert float(rows[f"{name.upper()}, {row}"][5]) == rates(recipe, test_set)[system, "word"]
        assert not any(rows[f"TIMIT, {row}"][1::2])
    assert rates(recipe, test_set)["tri1", "word"] < 20
    assert "of the training text alone" in printed
    assert "†" not in printed


def test_wsjcam0_runs_correction(tmp_path, speech):
    beep = [(word, phones.replace("1", "")) for word, phones in LEXICON.items()]
    recipe = new_recipe("wsjcam0", stand_ins.write_wsjcam0(tmp_path / "corpus", speech, beep))
    rows, _ = run_paper(recipe, "correction")
    systems = {"phone", "phone_dec", "phone_uniform", "phone_weighted"}
    assert scored(recipe) == (systems, {"train", "dev", "test_5k"})
    assert rows["DEC"][0] == "phone_dec on test_5k"
    accuracy = 100 - rates(recipe, "test_5k")["phone", "phone"]
    assert float(rows["baseline"][7]) == pytest.approx(accuracy, abs=0.011)
    assert accuracy > 70
    assert "--use-energy=true" in (recipe / "data/train/conf/mfcc.conf").read_text()


def test_albayzin_runs_ktss_through_slurm_and_refuses_overlap(tmp_path, monkeypatch):
    spanish = stand_ins.synthetic(lexicon=stand_ins.SPANISH, resonances=stand_ins.SPANISH_SOUNDS)
    corpus = stand_ins.write_albayzin(tmp_path / "corpus", spanish, marks_all=True)
    recipe = new_recipe("albayzin", corpus)
    refused = call(recipe / "run.sh", "--corpus", corpus, "--paper", "overlap")
    assert "--overlap-rules" in one_line_error(refused)
    assert not list(recipe.glob("exp/*/"))
    stand_in_slurm.install(slurm := tmp_path / "slurm")
    monkeypatch.setenv("PATH", f"{slurm}{os.pathsep}{os.environ['PATH']}")
    (recipe / "cmd.sh").write_text("train_cmd=slurm.pl decode_cmd=slurm.pl\n")
    rows, printed = run_paper(recipe, "ktss")
    assert not (recipe / "exp/mono").exists()  # the corpus has its own labels
    submitted = (slurm / "sbatch.calls").read_text()
    assert all(f"exp/{folder}/" in submitted for folder in ("mfcc", "ktss_cm", "ktss_nn"))
    assert scored(recipe) == ({"ktss_cm", "ktss_dm", "ktss_nn"}, {"dev", "test"})
    accuracy = 100 - rates(recipe)["ktss_cm", "frame:manner"]
    assert float(rows["manner"][0]) == pytest.approx(accuracy, abs=0.011)
    assert accuracy > 70
    groups = result(recipe / "exp/ktss_dm/decode_test")["details"]["groups"]
    nasals = groups["manner"]["confusions"][6]
    assert rows["manner: nasal"][2:4] == [f"{100 * nasals[6] / sum(nasals):.2f}", "64.38"]
    outcomes = ("correct phoneme", "incorrect phoneme", "no phoneme")
    assert sum(float(rows[outcome][4]) for outcome in outcomes) == pytest.approx(100, abs=0.02)
    assert "where the paper's set-up has" not in printed

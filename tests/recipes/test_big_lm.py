"""--big-lm and its steps, on synthetic speech."""

import shutil
from itertools import pairwise

import numpy as np
import pytest
from support import SMALL_SIZES, call, cli, rates, refusal, result, table
from synthetic_speech import LEXICON

import phonrec
from phonrec.formats.arpa import write_arpa
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.inference import graphs
from phonrec.lm.kneser_ney import train_ngram


@pytest.fixture(scope="module")
def arpa(tmp_path_factory):
    """In lower case. LEA sounds like LEE and is new to the recipe; it always follows TALL."""
    words = [word.lower() for word in LEXICON]
    texts = [" ".join(own) for own in np.random.default_rng(0).choice(words, (3000, 5))]
    model = train_ngram([text.replace("tall lee", "tall lea").split() for text in texts], 3)
    write_arpa(path := tmp_path_factory.mktemp("lm") / "big lm.arpa", model)
    return path


@pytest.fixture(scope="module")
def big(done, corpus, arpa, tmp_path_factory):
    folder = shutil.copytree(done, tmp_path_factory.mktemp("big") / "recipe")
    options = [*SMALL_SIZES, "--big-lm", arpa, "--big-lm-ngrams", 1, "--controls", "true"]
    options += ["--corpus", corpus, "--mixture-sweep", "1 2", "--overlap-adapt", "true"]
    finished = call(folder / "run.sh", *options, "--together", "true")
    assert finished.returncode == 0, finished.stderr
    return folder


def after_tall(hypotheses):
    pairs = (pair for text in hypotheses for pair in pairwise(text.upper().split()))
    return {word for before, word in pairs if before == "TALL"} & {"LEE", "LEA"}


def test_the_whole_model_decides_what_the_pruned_one_cannot(big):
    for system in ("tri3_biglm", "best_biglm"):
        assert rates(big)[system, "word"] < 15
        assert after_tall(table(big / f"exp/{system}/decode_test/hyp.txt").values()) == {"LEA"}
    assert after_tall(table(big / "exp/tri3_biglm/pruned_test/hyp.txt").values()) == {"LEE"}
    assert "best_biglm" in (big / "exp/RESULTS.md").read_text()


def test_rescoring_gives_what_the_whole_models_graph_does(big, tmp_path):
    tuned = ["--tuned-on", "exp/tri3_biglm/decode_dev"]
    cli("mkgraph", "data/lang_big", "exp/tri3", tmp_path / "graph", cwd=big)
    given = [tmp_path / "graph", "data/test", tmp_path / "whole"]
    cli("decode-fmllr", "--model-dir", "exp/tri3", *tuned, *given, cwd=big)
    rescored = big / "exp/tri3_biglm/decode_test"
    assert table(tmp_path / "whole/hyp.txt") == table(rescored / "hyp.txt")
    assert result(tmp_path / "whole")["settings"] == result(rescored)["settings"]


@pytest.mark.parametrize("model", ["exp/tri3", "exp/best"])
def test_transcribe_prunes_a_large_model_and_rescores(big, arpa, model, monkeypatch):
    monkeypatch.setattr(graphs, "_MOST_COMPILED", 20)
    monkeypatch.setattr(graphs, "MOST_NGRAMS", 1)
    data = DataDir(big / "data/test")
    key = next(key for key, words in data.text.items() if "TALL LEE" in " ".join(words))
    loaded = phonrec.Model(big / model, lm=arpa)
    heard = phonrec.transcribe(loaded, data.segments[key].source).text
    assert after_tall([heard]) == {"LEA"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mkgraph --max-memory 1e-6 data/lang_big exp/tri3 OUT", "prune the LM with"),
        ("lmrescore data/lang data/lang_big data/dev exp/tri3/decode_dev OUT", "words.txt"),
        ("prune-lm data/local/lm/lm.arpa data/local/lm/lm.arpa", "also the input"),
    ],
)
def test_a_mistake_gets_one_line(big, tmp_path, line, message):
    assert message in refusal(*(tmp_path if w == "OUT" else w for w in line.split()), cwd=big)

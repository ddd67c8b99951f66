"""Decoding with Kaldi's model and graph, against what Kaldi found."""

from dataclasses import replace

import numpy as np
import pytest
from support import table

from phonrec._errors import UserError
from phonrec.decoding.decode import DecodeOptions, decode
from phonrec.decoding.lattice_steps import NbestOptions, get_nbest
from phonrec.decoding.mkgraph import GraphOptions, mkgraph
from phonrec.decoding.score import ScoreOptions, score_lattices
from phonrec.formats.kaldi.ark import read_ark
from phonrec.formats.kaldi.lang import Lang

AS_KALDI_DECODED = DecodeOptions(nj=1, acwt=1 / 12, beam=20, lattice_beam=6)
COSTS = ("ac_cost", "lm_cost")
WITHOUT_PENALTY = "scoring_kaldi/penalty_0.0/12.txt"


def entries_of(words, labels, acoustic, graph, beam):
    """By utterance and word string, since homophones tie for a rank."""
    acoustic, graph = ({k: float(*v) for k, v in table(path).items()} for path in (acoustic, graph))
    total, entries = {key: acoustic[key] / 12 + graph[key] for key in graph}, {}
    for key, string in table(words).items():
        utterance = key.rpartition("-")[0]
        if total[key] <= total[f"{utterance}-1"] + beam:
            entries[utterance, *string] = list(map(int, labels[key])), acoustic[key], graph[key]
    return entries


def assert_lists_are_kaldis(kaldi, folder, beam=np.inf):
    words, ali, *costs = (kaldi / f"expected/nbest.{n}" for n in ("words", "ali", *COSTS))
    expected, labels = entries_of(words, table(ali), *costs, beam), read_ark(folder / "ali.ark")
    ours = entries_of(folder / "words.int", dict(labels), *(folder / n for n in COSTS), beam)
    assert ours.keys() == expected.keys()
    for key, (labels, *costs) in expected.items():
        assert ours[key] == (labels, *(pytest.approx(cost, rel=1e-5) for cost in costs))


def best_words(kaldi):
    lang = Lang(kaldi / "lang")
    best = table(kaldi / "expected/tri1.best.int")
    return {key: [lang.words[int(word)] for word in words] for key, words in best.items()}


def test_decoding_with_kaldis_model_and_graph_gives_its_paths_and_lists(kaldi, theirs, tmp_path):
    data, exp, out = theirs / "data/ten", theirs / "exp/tri1", tmp_path / "decode"
    decode(exp / "graph", data, out, options=replace(AS_KALDI_DECODED, model_dir=exp))
    get_nbest(data, exp / "graph", out, out / "nbest", options=NbestOptions(12, 0, exp))
    assert table(out / WITHOUT_PENALTY) == best_words(kaldi)
    assert_lists_are_kaldis(kaldi, out / "nbest", beam=6)  # a lattice promises no more


def test_our_graph_for_kaldis_model_gives_its_best_paths(kaldi, theirs, tmp_path):
    exp, out = theirs / "exp/tri1", tmp_path / "decode"
    mkgraph(theirs / "lang", exp, tmp_path / "graph", options=GraphOptions())
    options = replace(AS_KALDI_DECODED, model_dir=exp)
    decode(tmp_path / "graph", theirs / "data/ten", out, options=options)
    assert table(out / WITHOUT_PENALTY) == best_words(kaldi)


def test_kaldis_decode_directory_is_read_and_never_written_over(kaldi, theirs, tmp_path):
    data, exp = theirs / "data/ten", theirs / "exp/tri1"
    inputs = (data, exp / "graph", exp / "decode")
    get_nbest(*inputs, tmp_path / "nbest", options=NbestOptions(wip=0))
    assert_lists_are_kaldis(kaldi, tmp_path / "nbest")
    score_lattices(*inputs, options=ScoreOptions(out_dir=tmp_path / "scores"))
    assert table(tmp_path / "scores" / WITHOUT_PENALTY) == best_words(kaldi)
    for attempt in (
        lambda: score_lattices(*inputs, options=ScoreOptions()),
        lambda: decode(exp / "graph", data, exp / "decode", options=AS_KALDI_DECODED),
        lambda: mkgraph(theirs / "lang", exp, exp / "graph", options=GraphOptions()),
    ):
        with pytest.raises(UserError, match="that phonrec did not write"):
            attempt()


def test_a_graph_of_another_model_is_refused(kaldi, theirs, tmp_path):
    options = replace(AS_KALDI_DECODED, model_dir=kaldi / "mono")
    with pytest.raises(UserError, match="is not for this model"):
        decode(theirs / "exp/tri1/graph", theirs / "data/ten", tmp_path / "out", options=options)

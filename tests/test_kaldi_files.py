"""Against files that Kaldi wrote."""

import re

import numpy as np
import pytest
from support import table

from phonrec._arrays import offsets_of
from phonrec.acoustic.gmm import Gmm
from phonrec.acoustic.tree_building import monophone_tree
from phonrec.formats.ark import read_ark
from phonrec.formats.lang import Lang
from phonrec.formats.lattice import read_lattices
from phonrec.lm.prepare_lang import LangOptions, prepare_lang
from phonrec.search.hmms import HmmSet
from phonrec.search.paths import arc_costs, best_path, best_paths


def test_the_lang_directory_equals_kaldis(kaldi, tmp_path):
    prepare_lang(kaldi / "dict", "<UNK>", tmp_path, tmp_path, options=LangOptions())
    ours, theirs = Lang(tmp_path), Lang(kaldi / "lang")
    for name in ("words", "phones", "topology", "oov", "roots", "pronunciations"):
        assert getattr(ours, name) == getattr(theirs, name), name
    for name in (
        "silence",
        "nonsilence",
        "context_indep",
        "optional_silence",
        "sets",
        "extra_questions",
    ):
        assert ours.phone_groups(name) == theirs.phone_groups(name), name
    assert table(tmp_path / "phones/word_boundary.txt") == table(
        kaldi / "lang/phones/word_boundary.txt"
    )


def test_transition_ids_are_numbered_as_kaldis(kaldi):
    lang, text = Lang(kaldi / "lang"), (kaldi / "mono/final.mdl.txt").read_text()
    hmms = HmmSet.build(lang.topology, monophone_tree(lang))
    triples = np.array(re.search(r"<Triples> \d+([^<]*)", text)[1].split(), int).reshape(-1, 3)
    labels = hmms.labels
    found = np.column_stack([labels.phone, labels.state, labels.pdf])[labels.first[:-1]]
    np.testing.assert_array_equal(found, triples)
    log_probs = np.array(re.search(r"<LogProbs>\s*\[([^\]]*)", text)[1].split(), float)
    np.testing.assert_allclose(
        np.bincount(labels.tied_state[1:], np.exp(log_probs[1:])), 1, atol=0.02
    )


def test_log_likelihoods_equal_kaldis(kaldi):
    text = (kaldi / "mono/final.mdl.txt").read_text()

    def arrays(tag):
        return [
            np.array(body.split(), np.float32)
            for body in re.findall(rf"<{tag}>\s*\[([^\]]*)", text)
        ]

    weights = arrays("WEIGHTS")
    scaled, precisions = (
        np.concatenate(arrays(tag)).reshape(-1, 39) for tag in ("MEANS_INVVARS", "INV_VARS")
    )
    gmm = Gmm(
        offsets_of(list(map(len, weights))),
        np.concatenate(weights),
        scaled / precisions,
        1 / precisions,
    )
    ((key, expected),) = read_ark(kaldi / "expected/mono.loglikes.ark")
    frames = np.array(dict(read_ark(kaldi / "expected/deltas.ark"))[key])
    np.testing.assert_allclose(gmm.log_likelihoods(frames), expected, atol=5e-3)


def test_best_paths_and_nbest_lists_of_kaldis_lattices_equal_kaldis(kaldi):
    names = ("tri1.best.int", "nbest.words", "nbest.ac_cost", "nbest.lm_cost", "nbest.ali")
    best, words, acoustic, graph, labels = (table(kaldi / "expected" / name) for name in names)
    found = set()
    for key, lattice in read_lattices(kaldi / "expected/tri1.lat.ark"):
        costs = arc_costs(lattice, 1 / 12)
        assert list(map(str, lattice.words_of(best_path(lattice, costs)))) == best[key]
        for rank, path in enumerate(best_paths(lattice, costs, 20), 1):
            found.add(name := f"{key}-{rank}")
            assert list(map(str, lattice.words_of(path))) == words[name]
            assert list(map(str, lattice.labels_of(path))) == labels[name]
            assert lattice.acoustic_cost[path].sum() == pytest.approx(
                float(*acoustic[name]), rel=1e-4
            )
            assert lattice.graph_cost[path].sum() == pytest.approx(float(*graph[name]), rel=1e-4)
    assert found == set(words)

"""Against files that Kaldi wrote."""

import shutil

import numpy as np
import pytest
from support import table

from phonrec._errors import UserError
from phonrec.exchange.kaldi_lang import dictionary_of
from phonrec.features.pipeline import list_items
from phonrec.formats.dictionary import read_dict_dir
from phonrec.formats.kaldi.ark import read_ark, read_scp
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.kaldi.fst import read_fst, write_fst
from phonrec.formats.kaldi.lang import Lang, base_phone
from phonrec.formats.kaldi.lattice import read_lattices
from phonrec.formats.kaldi.mdl import read_mdl, write_mdl
from phonrec.formats.kaldi.tree import read_tree, write_tree
from phonrec.gmm.align import align_si
from phonrec.gmm.aligner import AlignOptions
from phonrec.gmm.alignment_dir import AlignmentDir
from phonrec.gmm.kaldi_model import triples_of
from phonrec.gmm.model import Model
from phonrec.gmm.phone_labels import read_phone_labels
from phonrec.gmm.train import TriphoneOptions, train_deltas
from phonrec.gmm.tree_building import monophone_tree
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


def test_the_dict_directory_is_worked_out_from_the_lang_directory(kaldi):
    found, given = dictionary_of(Lang(kaldi / "lang")), read_dict_dir(kaldi / "dict")
    assert sorted(found.lexicon) == sorted(given.lexicon)
    assert {**vars(found), "lexicon": None} == {**vars(given), "lexicon": None}


@pytest.mark.parametrize(
    ("source", "target"),
    [
        *((name, name) for name in ("mono/final.mdl", "mono/final.mdl.txt", "tri1/final.mdl")),
        *((name, name) for name in ("mono/tree", "tri1/tree", "tri1/tree.txt")),
        ("mono/final.mdl", "mono/final.mdl.txt"),
        ("tri1/tree", "tri1/tree.txt"),
        ("tri1/tree.txt", "tri1/tree"),
    ],
)
def test_models_and_trees_are_written_to_the_byte(kaldi, tmp_path, source, target):
    read, write = (read_tree, write_tree) if "tree" in source else (read_mdl, write_mdl)
    write(tmp_path / "ours", read(kaldi / source), binary=not target.endswith(".txt"))
    assert (tmp_path / "ours").read_bytes() == (kaldi / target).read_bytes()


def test_a_const_graph_is_written_to_the_byte_but_for_its_properties(kaldi, tmp_path):
    write_fst(tmp_path / "ours", read_fst(kaldi / "tri1/HCLG.fst"), "const")
    ours, theirs = (tmp_path / "ours").read_bytes(), (kaldi / "tri1/HCLG.fst").read_bytes()
    assert ours[:33] + ours[41:] == theirs[:33] + theirs[41:]


def test_compressed_features_are_close_to_the_plain_ones(kaldi):
    plain = dict(read_ark(kaldi / "expected/mfcc.ark"))
    assert read_scp(kaldi / "expected/mfcc.scp").keys() == plain.keys()
    for key, matrix in read_ark(kaldi / "expected/mfcc.compressed.ark"):
        assert (abs(matrix - plain.pop(key)) < np.ptp(matrix, axis=0) / 100).all()
    assert not plain


def test_transition_ids_are_numbered_as_kaldis(kaldi):
    lang = Lang(kaldi / "lang")
    hmms = HmmSet.build(lang.topology, monophone_tree(lang))
    np.testing.assert_array_equal(triples_of(hmms), read_mdl(kaldi / "mono/final.mdl").triples)


def test_log_likelihoods_equal_kaldis(kaldi, theirs):
    model = Model.load(kaldi / "mono", Lang(kaldi / "lang"))
    ((key, expected),) = read_ark(kaldi / "expected/mono.loglikes.ark")
    frames = {i.id: x for i, x in model.pipeline.load(list_items(DataDir(theirs / "data/ten")))}
    np.testing.assert_allclose(model.gmm.log_likelihoods(frames[key]), expected, atol=5e-3)


def test_alignments_equal_kaldis(kaldi, theirs, tmp_path):
    data, lang = theirs / "data/ten", theirs / "lang"
    align_si(data, lang, theirs / "exp/tri1", tmp_path / "ali", options=AlignOptions(nj=1))
    expected = dict(read_ark(kaldi / "expected/tri1.ali.ark"))
    aligned = AlignmentDir.load(tmp_path / "ali", None, expected)
    np.testing.assert_equal({key: aligned.labels_of(key) for key in aligned.locations}, expected)


def test_kaldis_alignments_give_its_phone_times_and_start_our_training(kaldi, theirs, tmp_path):
    data, lang, exp = theirs / "data/ten", Lang(theirs / "lang"), theirs / "exp/tri1"
    labels, items = read_phone_labels(exp, DataDir(data))
    found = [
        (item.id, start, length, labels.symbols[phone])
        for item in items
        for phone, start, length, _ in zip(*labels.segments(item), strict=True)
    ]
    rows = map(str.split, (kaldi / "expected/tri1.phones.ctm").read_text().splitlines())
    assert found == [
        (key, round(100 * float(a)), round(100 * float(n)), base_phone(lang.phones[int(phone)]))
        for key, _, a, n, phone in rows
    ]
    options = TriphoneOptions(nj=1, num_iters=2, min_leaf_frames=10)
    train_deltas(60, 80, data, lang.path, exp, tmp_path / "new", options=options)
    assert table(tmp_path / "new/ali.scp").keys() == table(data / "text").keys()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("tree", "ContextDependency 5 2 ToPdf CE 0 EndContextDependency", "context of 5 phones"),
        ("tree", "ContextDependency 3 1 ToPdf CE 0 EndContextDependency", "not the tree of"),
        ("cmvn_opts", "--skip-dims=13:14", "unknown option --skip-dims"),
        ("delta_opts", "--delta-order=1", "39 dimensions are not"),
        ("final.mat", "[ 1 2\n 3 4 ]", "does not take 9 spliced frames"),
        ("final.fmpe", "", "fMMI"),
        ("phones.txt", "<eps> 0\na 1\n", "has 1 phones"),
    ],
)
def test_an_exp_directory_that_cannot_be_used_says_why(kaldi, tmp_path, name, content, message):
    for own in ("final.mdl", "tree"):
        shutil.copyfile(kaldi / "mono" / own, tmp_path / own)
    (tmp_path / name).write_text(content)
    with pytest.raises(UserError, match=message):
        Model.load(tmp_path, Lang(kaldi / "lang"))


@pytest.mark.parametrize("archive", ["tri1.lat.ark", "tri1.lat.txt"])
def test_best_paths_and_nbest_lists_of_kaldis_lattices_equal_kaldis(kaldi, archive):
    names = ("tri1.best.int", "nbest.words", "nbest.ac_cost", "nbest.lm_cost", "nbest.ali")
    best, words, acoustic, graph, labels = (table(kaldi / "expected" / name) for name in names)
    found = set()
    for key, lattice in read_lattices(kaldi / "expected" / archive):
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

"""Each of Kaldi's formats, there and back, and what a damaged file gets."""

import gzip
import shlex
import struct
import tracemalloc

import kaldifst
import kaldiio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import cli, refusal

from phonrec._arrays import offsets_of
from phonrec._errors import UserError
from phonrec.formats.kaldi import ark
from phonrec.formats.kaldi.datadir import DataDir, copy_data_dir
from phonrec.formats.kaldi.fst import Header, make_fst, read_fst, write_fst
from phonrec.formats.kaldi.lattice import Lattice, read_lattices, write_lattices
from phonrec.formats.kaldi.mdl import KaldiModel, Mixture, read_mdl, write_mdl
from phonrec.formats.kaldi.topology import left_to_right, silence_hmm
from phonrec.formats.kaldi.tree import KaldiTree, Split, Table, read_tree, write_tree
from phonrec.search.paths import arc_costs, best_paths
from phonrec.search.tree import find_pdfs
from phonrec.search.tree_conversion import tree_from_kaldi, tree_to_kaldi

REALS = st.integers(-4000, 4000).map(lambda n: n / 8)  # exact in the 7 digits of text
SIZES = st.integers(1, 4)
MATRIX = np.arange(24, dtype=np.float32).reshape(6, 4)
ENTRIES = st.one_of(
    arrays(np.float32, st.tuples(SIZES, SIZES), elements=REALS),
    arrays(np.float64, st.tuples(SIZES, SIZES), elements=REALS),
    arrays(np.float32, st.integers(0, 4), elements=REALS),
    arrays(np.int32, st.integers(0, 4)),
)
PHONES = 5  # with epsilon


def nodes(width):
    keys = st.integers(-1, width - 1)
    sets = st.sets(st.integers(0, PHONES)).map(lambda s: np.array(sorted(s), np.int32))
    return st.recursive(
        st.integers(0, 6),
        lambda inner: (
            st.builds(Split, keys, sets, inner, inner)
            | st.builds(Table, keys, st.lists(inner, min_size=PHONES, max_size=PHONES))
        ),
        max_leaves=20,
    )


TREES = st.sampled_from([(1, 0), (2, 0), (2, 1), (3, 1)]).flatmap(
    lambda window: st.builds(KaldiTree, *map(st.just, window), nodes(window[0]))
)


def model_of(seed):
    random = np.random.default_rng(seed)
    dim, states = random.integers(1, 4, 2).tolist()

    def reals(*shape):
        return (random.integers(-4000, 4000, shape) / 8).astype(np.float32)

    hmms = [(left_to_right(states), [2, 3]), (silence_hmm(5), [1])]
    mixtures = [
        Mixture(reals(n), reals(n), reals(n, dim), reals(n, dim)) for n in random.integers(1, 4, 3)
    ]
    return KaldiModel(hmms, random.integers(0, 9, (4, 3)), reals(7), mixtures)


def lattice_of(seed):
    random = np.random.default_rng(seed)
    end = int(random.integers(1, 6))
    pairs = [(a, b) for a in range(end) for b in range(a + 1, end + 1)]
    kept = [(a, b) for a, b in pairs if b == a + 1 or random.random() < 0.5]
    source, target = np.array(kept, np.int32).T.copy()
    word = np.where(target == end, 0, random.integers(0, 9, len(kept))).astype(np.int32)
    costs, offsets = (
        random.random((2, len(kept)), "f"),
        offsets_of(random.integers(0, 3, len(kept))),
    )
    labels = random.integers(1, 99, offsets[-1], np.int32)
    return Lattice(end + 1, source, target, word, *costs, offsets, labels)


def fst_of(seed):
    random = np.random.default_rng(seed)
    arcs = sorted((*random.integers(0, 4, 4).tolist(), random.random()) for _ in range(seed % 9))
    return make_fst(arcs, {3: random.random()}, int(random.integers(0, 4)))


@given(st.lists(ENTRIES, max_size=4), st.booleans(), st.sampled_from(["x.ark", "x.gz"]))
def test_archives_there_and_back(tmp_path, values, binary, name):
    entries = {f"é{index}": value for index, value in enumerate(values)}
    places = ark.write_ark(tmp_path / name, entries.items(), binary)
    for read in (dict(ark.read_ark(tmp_path / name)), {k: ark.load(p) for k, p in places.items()}):
        np.testing.assert_equal(read, entries)
        assert [(v.shape, v.dtype.kind) for v in read.values()] == [
            (v.shape, v.dtype.kind) for v in values
        ]


@given(
    arrays(np.float32, st.tuples(st.integers(1, 20), SIZES), elements=REALS),
    st.sampled_from(list(ark.COMPRESSIONS)),
)
def test_compression_loses_no_more_than_its_step(tmp_path, matrix, kind):
    ark.write_ark(tmp_path / "x", [("a", matrix), ("b", matrix)], compression=kind)
    stored = "CM2" if kind == "CM" and len(matrix) <= 8 else kind
    assert (tmp_path / "x").read_bytes().startswith(f"a \0B{stored} ".encode())
    step = np.ptp(matrix) / {"CM": 63, "CM2": 65535, "CM3": 255}[stored]
    for read in dict(ark.read_ark(tmp_path / "x")).values():
        np.testing.assert_allclose(read, matrix, atol=step + 1e-4)


def test_text_archives_are_read_by_kaldiio_and_from_windows(tmp_path):
    ark.write_ark(tmp_path / "x", [("a", MATRIX), ("b", MATRIX[0])], binary=False)
    expected = {"a": MATRIX, "b": MATRIX[0]}
    np.testing.assert_equal(dict(kaldiio.load_ark(str(tmp_path / "x"))), expected)
    text = (tmp_path / "x").read_text().replace("\n", "\r\n\r\n").replace(" ", "\t")
    (tmp_path / "x").write_bytes(text.rstrip().encode("utf-8-sig"))
    np.testing.assert_equal(dict(ark.read_ark(tmp_path / "x")), expected)


@pytest.mark.parametrize(
    ("ranges", "part"),
    [
        ("1:2", MATRIX[1:3]),
        ("4:8", MATRIX[4:]),
        (":,3:3", MATRIX[:, 3:]),
        ("0:0,1:2", MATRIX[:1, 1:3]),
        *((bad, None) for bad in ("4:9", "2:1", "6:7", ":,0:4", "1", "0:1,0:1,0:1")),
    ],
)
def test_ranges_include_their_ends(tmp_path, ranges, part):
    place = f"{ark.write_ark(tmp_path / 'x', [('a', MATRIX)])['a']}[{ranges}]"
    if part is None:
        with pytest.raises(UserError, match="does not fit 6 x 4"):
            ark.load(place)
    else:
        np.testing.assert_array_equal(ark.load(place), part)


def test_relative_paths_and_pipes_work_from_elsewhere_and_in_copies(tmp_path):
    recipe = tmp_path / "zoë's recipe"
    ark.write_ark(recipe / "mfcc/raw.ark", [("a", MATRIX)], compression="CM2")
    (recipe / "mfcc/b.gz").write_bytes(gzip.compress(ark.pack(MATRIX.astype(float))))
    (data := recipe / "data/train").mkdir(parents=True)
    (data / "utt2spk").write_text("a s\nb s\nc s\n")
    (data / "feats.scp").write_text(
        "a mfcc/raw.ark:2\nb gunzip -c mfcc/b.gz |\nc mfcc/raw.ark:2[0:5]\n"
    )
    copy_data_dir(DataDir(data), tmp_path / "copy", "abc")
    for folder in (data, tmp_path / "copy"):
        for place in DataDir(folder).features.values():
            np.testing.assert_allclose(ark.load_matrix(place), MATRIX, atol=1e-3)
    with pytest.raises(UserError, match="put it on PATH"):
        ark.load("no-such-program x |")


@given(TREES, st.booleans())
def test_trees_there_and_back(tmp_path, tree, binary):
    tree = tree._replace(top=Table(0, [None, tree.top]))
    write_tree(tmp_path / "tree", tree, binary)
    np.testing.assert_equal(read_tree(tmp_path / "tree"), tree)


@given(TREES)
def test_a_converted_tree_gives_every_context_the_same_pdf(tree):
    def walk(tree, left, centre, right, pdf_class):
        node, values = tree.top, [*(left, centre, right)[1 - tree.centre :], pdf_class]
        while not isinstance(node, int):
            if isinstance(node, Table):
                node = node.children[values[node.key]]
            else:
                node = node.yes if values[node.key] in node.members else node.no
        return node

    contexts = np.argwhere(np.ones((PHONES, PHONES - 1, PHONES, 3))) + np.array([0, 1, 0, 0])
    expected, ours = [walk(tree, *row) for row in contexts], tree_from_kaldi(tree, PHONES, 3)
    assert find_pdfs(ours, contexts).tolist() == expected
    back = tree_to_kaldi(ours)
    assert [walk(back, *row) for row in contexts] == expected


@given(st.integers(0, 999), st.booleans())
def test_models_there_and_back(tmp_path, seed, binary):
    write_mdl(tmp_path / "final.mdl", model_of(seed), binary)
    np.testing.assert_equal(read_mdl(tmp_path / "final.mdl"), model_of(seed))


@given(st.integers(0, 999), st.booleans())
def test_lattices_there_and_back(tmp_path, seed, binary):
    def paths(lattice):
        costs = arc_costs(lattice, 0.5)
        return [
            (lattice.words_of(path).tolist(), lattice.labels_of(path).tolist(), costs[path].sum())
            for path in best_paths(lattice, costs, 99)
        ]

    lattices = {"a": lattice_of(seed), "b": lattice_of(seed + 1)}
    write_lattices(tmp_path / "lat.1.gz", lattices.items(), binary)
    read = {key: paths(one) for key, one in read_lattices(tmp_path / "lat.1.gz")}
    assert read == {key: paths(one) for key, one in lattices.items()}


def test_a_text_lattice_may_omit_weights_or_be_empty(tmp_path):
    (tmp_path / "lat").write_bytes(b"empty \r\n\r\nu \r\n7 2 5\r\n2\r\n\r\n")
    ((key, lattice),) = read_lattices(tmp_path / "lat")
    assert (key, lattice.word.tolist(), lattice.graph_cost.tolist()) == ("u", [5, 0], [0, 0])


@given(st.integers(0, 999), st.sampled_from(["vector", "const"]))
def test_fsts_there_and_back_and_into_openfst(tmp_path, seed, layout):
    write_fst(tmp_path / "x", fst_of(seed), layout)
    np.testing.assert_equal(read_fst(tmp_path / "x"), fst_of(seed))
    kind = kaldifst.StdConstFst if layout == "const" else kaldifst.StdVectorFst
    theirs, symbols = kaldifst.StdVectorFst(kind.read(str(tmp_path / "x"))), kaldifst.SymbolTable()
    symbols.add_symbol("<eps>")
    theirs.input_symbols = theirs.output_symbols = symbols
    theirs.write(str(tmp_path / "y"))
    np.testing.assert_equal(read_fst(tmp_path / "y"), fst_of(seed))


SAMPLE_TREE = KaldiTree(3, 1, Table(1, [None, Split(-1, np.array([0, 2]), 0, 1)]))
FORMATS = {
    "matrix": (lambda p, b: ark.write_ark(p, [("a", MATRIX)], b), lambda p: dict(ark.read_ark(p))),
    "compressed": (
        lambda p, b: ark.write_ark(p, [("a", np.tile(MATRIX, (2, 1)))], True, "CM" if b else "CM3"),
        lambda p: dict(ark.read_ark(p)),
    ),
    "alignment": (
        lambda p, b: ark.write_ark(p, [("a", np.arange(9))], b),
        lambda p: dict(ark.read_ark(p)),
    ),
    "tree": (lambda p, b: write_tree(p, SAMPLE_TREE, b), read_tree),
    "model": (lambda p, b: write_mdl(p, model_of(0), b), read_mdl),
    "fst": (lambda p, b: write_fst(p, fst_of(8), "const" if b else "vector"), read_fst),
    "lattice": (
        lambda p, b: write_lattices(p, [("a", lattice_of(0))], b),
        lambda p: dict(read_lattices(p)),
    ),
}


def assert_names(error, path):
    assert str(path) in str(error)
    assert len(str(error).splitlines()) == 1


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("kind", FORMATS)
def test_a_file_that_is_cut_short_or_of_another_kind_is_refused(tmp_path, kind, binary):
    (write, read), path = FORMATS[kind], tmp_path / "file"
    write(path, binary)
    whole = path.read_bytes()
    contents = [whole[:size] for size in range(1, len(whole) - 2, 1 + len(whole) // 200)]
    contents += [b"RIFF\x24\0\0\0WAVEfmt ", b"utt some words\n"]
    archives = {"matrix", "compressed", "alignment"}
    for other in FORMATS.keys() - (archives if kind in archives else {kind}):
        FORMATS[other][0](path, binary)
        contents.append(path.read_bytes())
    for content in contents:
        path.write_bytes(content)
        with pytest.raises(UserError) as caught:
            read(path)
        assert_names(caught.value, path)


@pytest.mark.parametrize("kind", FORMATS)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_in_little_memory(tmp_path, kind, data):
    (write, read), path = FORMATS[kind], tmp_path / "file"
    write(path, data.draw(st.booleans()))
    read(path)  # so that imports and kernels are not counted
    content = bytearray(path.read_bytes())
    at = data.draw(st.integers(0, len(content) - 1))
    huge = st.sampled_from([struct.pack("<i", 2**30), b"\xff\xff\xff\xff", b"99999999999"])
    patch = data.draw(huge | st.binary(min_size=1, max_size=2))
    content[at : at + len(patch)] = patch
    path.write_bytes(content)
    tracemalloc.start()
    try:
        read(path)
    except UserError as error:
        assert_names(error, path)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 1_000_000


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b"<DIMENSION>", b"<Nnet3>", "is a neural network"),
        (b"<TransitionModel>", b"<Nnet>", "is a neural network"),
        (b"<DIMENSION>", b"<SGMM>", "is a subspace GMM"),
        (b"<TransitionModel>", b"<FullGMM>", "with full covariances"),
        (b"<PdfClass>", b"<ForwardPdfClass> 0 <SelfLoopPdfClass>", "is a chain model"),
    ],
)
def test_other_models_are_refused_by_name(tmp_path, old, new, reason):
    write_mdl(path := tmp_path / "final.mdl", model_of(0), binary=False)
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(UserError, match=reason):
        read_mdl(path)


@pytest.mark.parametrize(
    "body", [Header("vector", "lattice4", -1, 0).pack(), b"\n0 1 3 0 1.5,2\n1\n\n"]
)
def test_lattices_of_states_are_refused_with_the_cure(tmp_path, body):
    (tmp_path / "lat").write_bytes(b"u " + body)
    with pytest.raises(UserError, match="lattice-determinize-pruned"):
        dict(read_lattices(tmp_path / "lat"))


def test_the_copy_command_takes_specifiers_and_pipes(tmp_path):
    ark.write_ark(tmp_path / "a b.ark", [("u", MATRIX)])
    piped = f"ark,s,cs:cat {shlex.quote(str(tmp_path / 'a b.ark'))} |"
    cli("copy", "table", piped, "ark,scp:c.ark,c.scp", "--compress", "CM2", cwd=tmp_path)
    cli("copy", "table", "scp:head -1 c.scp |", "ark,t:| gzip > t.gz", cwd=tmp_path)
    assert gzip.decompress((tmp_path / "t.gz").read_bytes()).startswith(b"u  [\n  0 0.9")
    np.testing.assert_allclose(dict(ark.read_ark(tmp_path / "t.gz"))["u"], MATRIX, atol=1e-3)
    assert "failed" in refusal("copy", "table", "c.ark", "ark:| false", cwd=tmp_path)
    assert "no whole Kaldi tree" in refusal("copy", "tree", "c.ark", "tree", cwd=tmp_path)

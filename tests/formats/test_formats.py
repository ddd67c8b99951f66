import gzip
import pickle
import unicodedata

import kaldifst
import kaldiio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ngrams_of

from phonrec._errors import UserError
from phonrec.formats import store
from phonrec.formats.arpa import read_arpa
from phonrec.formats.dictionary import read_lexicon
from phonrec.formats.files import atomic
from phonrec.formats.kaldi import ark
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.kaldi.fst import make_fst, read_fst, write_fst
from phonrec.formats.text import read_table, write_table
from phonrec.formats.transcripts import read_transcripts
from phonrec.labels.ctm import read_ctm
from phonrec.labels.intervals import Interval

ARPA = "\\data\\\nngram 1=3\n\n\\1-grams:\n-99 <s> -0.5\n-0.3 </s>\n-0.3 voilà\n\\end\\\n"
WORDS = {"u1": ["voilà", "ça"], "u2": []}
SAMPLES = {
    "text": ("u1 voilà ça\nu2\n", read_transcripts, WORDS),
    "trn": ("<s> voilà ça </s> (u1)\n(u2)\n", read_transcripts, WORDS),
    "mlf": (
        '#!MLF!#\n"*/u1.rec"\n0 10 voilà -3.5\n\\303\\247a\n///\nother\n.\n"u2.lab"\n.\n',
        read_transcripts,
        WORDS,
    ),
    "lexicon": (
        ";;; note\nvoilà V A\nvoilà(2) W A # rare\n",
        lambda path: [entry[:2] for entry in read_lexicon(path)],
        [("voilà", ("V", "A")), ("voilà", ("W", "A"))],
    ),
    "arpa": (ARPA, lambda path: ngrams_of(read_arpa(path))[0]["voilà",], (-0.3, 0.0)),
    "ctm": ("u1 1 0.5 0.25 à\n", read_ctm, {"u1": [Interval("à", 0.5, 0.75)]}),
}
SAVED_AS = {
    "clean": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_an_ordinary_file_reads_as_a_clean_one(tmp_path, kind, saved_as):
    text, reader, expected = SAMPLES[kind]
    (tmp_path / "file").write_bytes(SAVED_AS[saved_as](text))
    assert reader(tmp_path / "file") == expected


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (read_table, b"a 1\nb 2\na 3\n", r"file:3: 'a' is already on line 1"),
        (read_table, "a é\n".encode() + b"b \xe9\n", "file:2: UTF-8 is mixed"),
        (read_table, b"RIFF\0\0\0\0\0\0\0\0", "not a text file"),
        (read_table, b"a the first one\nb the third one\0", ":2: text may not hold a NUL"),
        (read_table, gzip.compress(b"a 1\n" * 99, mtime=0)[:-9], "cut short"),
        (read_lexicon, b"a A\nb\nc\n", "file:2: 'b' has no phones.*2 of its 3"),
        (read_arpa, ARPA[:-7].encode(), "cut short"),
        (read_arpa, ARPA.replace("1=3", "1=4").encode(), r"declares \[4\]"),
        (read_arpa, ARPA.replace("-0.3", "-0,3").encode(), "file:6: .* not '-0,3'"),
        (read_transcripts, b"a (u1)\nb\nc (u3)\n", "file:2: a trn line"),
        (read_transcripts, b'#!MLF!#\n"u.lab"\na\n', "file:2: end this entry"),
        (read_ctm, b"u 1 0.5 a\n", "file:1: write"),
        (read_fst, b"0 1 a b\n", "not a whole OpenFst"),
    ],
)
def test_a_faulty_file_is_named_with_its_place(tmp_path, reader, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(UserError, match=message):
        reader(tmp_path / "file")


def test_htk_quoting(tmp_path):
    (tmp_path / "mlf").write_text('#!MLF!#\n"*/u.lab"\n\\\'em\n"\'tis"\n0 5 42\n7\nit\'s\n.\n')
    assert read_transcripts(tmp_path / "mlf") == {"u": ["'em", "'tis", "42", "7", "it's"]}


@given(st.sets(st.text("a1_-Zé\U0001d11e\uff21", min_size=1, max_size=3)))
def test_tables_are_written_in_byte_order(tmp_path, keys):
    write_table(tmp_path / "table", dict.fromkeys(keys, "x"))
    written = [line.split()[0] for line in (tmp_path / "table").read_bytes().splitlines()]
    assert written == sorted(key.encode() for key in keys)


@pytest.mark.parametrize(
    ("text", "message"), [("a x\n", "text lacks b"), ("a x\nb y\nc z\n", "text:3: 'c' is not in")]
)
def test_a_data_dir_must_agree_with_itself(tmp_path, text, message):
    (tmp_path / "utt2spk").write_text("a s\nb s\n")
    (tmp_path / "text").write_text(text)
    with pytest.raises(UserError, match=message):
        _ = DataDir(tmp_path).text


@given(st.integers(0, 5), st.integers(1, 5), st.lists(st.integers(0, 2**31 - 1), max_size=9))
def test_archives_are_read_back_by_us_and_by_kaldiio(tmp_path, rows, columns, numbers):
    matrix = np.random.default_rng(0).random((rows, columns), np.float32)
    matrix = matrix if rows else matrix[:, :0]  # Kaldi's empty matrix has no columns
    entries = {"é": matrix, "double": matrix.astype(float), "ints": np.array(numbers, np.int32)}
    places = ark.write_ark(tmp_path / "a: b.ark", entries.items())
    by_offset = {key: ark.load(place) for key, place in places.items()}
    for read in (
        ark.read_ark(tmp_path / "a: b.ark"),
        kaldiio.load_ark(str(tmp_path / "a: b.ark")),
        by_offset,
    ):
        np.testing.assert_equal(dict(read), entries)


def test_a_cut_archive_is_refused_and_a_pickle_is_not_loaded(tmp_path):
    path = tmp_path / "x.ark"
    ark.write_ark(path, [("a", np.ones((4, 4), np.float32))])
    for content in (path.read_bytes()[:-3], b"a PKL" + pickle.dumps(np.ones(3))):
        path.write_bytes(content)
        with pytest.raises(UserError, match="no whole Kaldi matrix"):
            dict(ark.read_ark(path))


def test_fsts_go_to_and_from_openfst(tmp_path):
    text = "0 1 3 4 0.5\n0 2 0 0 1.25\n1 1 2 0 2\n2 0.75\n"
    kaldifst.compile(text, keep_state_numbering=True).write(str(tmp_path / "theirs"))
    fst = make_fst([(0, 1, 3, 4, 0.5), (0, 2, 0, 0, 1.25), (1, 1, 2, 0, 2)], {2: 0.75})
    np.testing.assert_equal(tuple(read_fst(tmp_path / "theirs")), tuple(fst))
    write_fst(tmp_path / "ours", fst)
    ours, theirs = (kaldifst.StdVectorFst.read(str(tmp_path / name)) for name in ("ours", "theirs"))
    assert ours.to_str() == theirs.to_str()


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    (tmp_path / "file").write_text("old")
    with pytest.raises(KeyError), atomic(tmp_path / "file") as partial:
        partial.write_text("new")
        raise KeyError
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_bundle_of_another_kind_a_later_version_or_no_bundle_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "model.npz"
    with monkeypatch.context() as later:
        later.setattr(store, "FORMAT_VERSION", 99)
        store.write_bundle(path, "thing", {}, {})
    for kind, message in [("thing", "version 99; upgrade"), ("other", "not a phonrec other")]:
        with pytest.raises(UserError, match=message):
            store.read_bundle(path, kind)
    path.write_bytes(path.read_bytes()[:50])
    with pytest.raises(UserError, match="damaged"):
        store.read_bundle(path, "thing")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("words", ["добрый вечер", "今天天气很好 我们去公园"])
def test_utf_16_with_no_mark_and_few_nuls_is_still_read(tmp_path, words, encoding):
    (tmp_path / "text").write_bytes(f"a {words}\n".encode(encoding))
    assert read_transcripts(tmp_path / "text", "text") == {"a": words.split()}


@pytest.mark.parametrize("binary", [True, False])
def test_an_scp_entry_without_an_offset_is_one_object_and_no_archive(tmp_path, binary):
    matrix = np.eye(2, dtype=np.float32)
    (tmp_path / "one.mat").write_bytes(ark.pack(matrix, binary))
    assert ark.load(f"{tmp_path}/one.mat").tolist() == matrix.tolist()
    ark.write_ark(tmp_path / "a.ark", [("u1", matrix), ("u2", matrix)], binary)
    for entry in (f"{tmp_path}/a.ark", f"{tmp_path}/a.ark[0:1]", f"cat {tmp_path}/a.ark |"):
        with pytest.raises(UserError, match=r"is an archive, .* 'u1', .* has no offset"):
            ark.load(entry)

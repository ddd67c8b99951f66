"""Parameter files, script files, labels and dictionaries."""

import re
import shutil
import struct
import tracemalloc
from itertools import pairwise

import kaldiio
import numpy as np
import pytest
from htk_support import outside, run
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import cli, refusal, table

from phonrec._errors import UserError
from phonrec.features.timing import FrameTiming
from phonrec.formats.files import write_lines
from phonrec.formats.htk.dictionary import DictEntry, read_htk_dictionary, write_htk_dictionary
from phonrec.formats.htk.hmm_list import read_hmm_list, write_hmm_list
from phonrec.formats.htk.mlf import Label, mlf_entries, mlf_lines
from phonrec.formats.htk.parameters import (
    Kind,
    Parameters,
    read_parameters,
    read_script,
    write_parameters,
    write_script,
)
from phonrec.formats.htk.quoting import htk_fields
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.text import read_lines
from phonrec.gmm.phone_labels import read_phone_labels
from phonrec.labels.ctm import read_ctm
from phonrec.labels.intervals import Interval

FRAMES = np.random.default_rng(0).normal(size=(30, 4)).astype(np.float32)
NAMES = st.one_of(
    st.text("ab'\"\\ .07é[/#=", min_size=1, max_size=5).filter(lambda name: name == name.strip()),
    st.sampled_from([".", "///", "1e3", "-1", "'em", "1.lab"]),
)
ALIGNMENT = """#!MLF!#
"/corpus/u1.rec"
0 2200000 ay+s -310.5 ice -9.1
2200000 3600625 ay-s -200.0
3600625 3600625 sp -0.3
3600625 8200000 k -80.25 \\303\\247a
.
"""


def by_hand(frames, order=">", code=6):
    """The Book's section 5.10.1. Code 6 is MFCC."""
    header = struct.pack(f"{order}iihH", len(frames), 100000, 4 * frames.shape[1], code)
    return header + frames.astype(f"{order}f4").tobytes()


def features_of(data):
    return dict(kaldiio.load_scp(str(data / "feats.scp")))


def test_both_byte_orders_give_the_same_features(tmp_path):
    (tmp_path / "big.mfc").write_bytes(by_hand(FRAMES, ">"))
    (tmp_path / "little.mfc").write_bytes(by_hand(FRAMES, "<"))
    (tmp_path / "notes.txt").write_text("These are not features, and are passed over.")
    cli("convert", "features", tmp_path, tmp_path / "data")
    found = features_of(tmp_path / "data")
    assert list(found) == ["big", "little"]
    assert all(np.array_equal(frames, FRAMES) for frames in found.values())


def test_a_compressed_file_follows_the_books_formula(tmp_path):
    low, high = FRAMES.min(axis=0), FRAMES.max(axis=0)
    a, b = 2 * 32767 / (high - low), (high + low) * 32767 / (high - low)
    body = np.array([a, b], ">f4").tobytes() + np.rint(a * FRAMES - b).astype(">i2").tobytes()
    (tmp_path / "a").write_bytes(struct.pack(">iihH", 34, 100000, 8, 6 | 0o22000) + body)
    frames, shift, kind = read_parameters(tmp_path / "a")
    np.testing.assert_allclose(frames, FRAMES, atol=1e-4)
    assert (shift, str(kind)) == (0.01, "MFCC_0")


@given(
    arrays(
        np.float32,
        st.tuples(st.integers(0, 6), st.integers(1, 5)),
        elements=st.floats(-1e6, 1e6, width=32),
    ),
    st.sampled_from(["USER", "MFCC_0_D_A_T_K", "PLP_E_C", "FBANK_C_K"]),
    st.sampled_from("<>"),
    st.sampled_from([0.01, 0.0125, 0.0000625]),
)
def test_any_features_come_back(tmp_path, frames, name, order, shift):
    kind = Kind.named(name)
    write_parameters(tmp_path / "a", Parameters(frames, shift, kind), order)
    found = read_parameters(tmp_path / "a")
    assert (found.frames.shape, *found[1:]) == (frames.shape, shift, kind.loaded())
    step = np.abs(frames).max(axis=0, initial=1e-15) / 32000 if "C" in kind.qualifiers else 0
    assert (np.abs(found.frames - frames) <= step).all()


def test_kaldis_htk_files(kaldi, tmp_path):
    expected = dict(kaldiio.load_ark(str(kaldi / "expected/mfcc.ark")))
    files = sorted((kaldi / "expected/htk").iterdir())
    for path in files:
        parameters = read_parameters(path)
        np.testing.assert_array_equal(parameters.frames, expected[path.stem])
        write_parameters(tmp_path / "again", parameters)
        assert (tmp_path / "again").read_bytes() == path.read_bytes()
    assert len(files) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (by_hand(FRAMES)[:-5], "cut short"),
        (by_hand(FRAMES, "<")[:100], "cut short"),
        (struct.pack(">iihH", 2**31 - 1, 100000, 32764, 6), "cut short"),
        (by_hand(FRAMES, code=6 | 0o10000) + b"\0\0", "checksum"),
        (by_hand(FRAMES, code=0), "holds WAVEFORM"),
        (by_hand(FRAMES * np.inf), "not finite"),
        (b"RIFF\x24\0\0\0WAVEfmt ", "not an HTK parameter file"),
        (b"", "not an HTK parameter file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_parameter_file_is_refused_in_little_memory(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    tracemalloc.start()
    with pytest.raises(UserError, match=message):
        read_parameters(tmp_path / "a")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_a_script_file_names_and_cuts_utterances(tmp_path):
    (tmp_path / "a b.mfc").write_bytes(by_hand(FRAMES))
    (tmp_path / "s2_x.mfc").write_bytes(by_hand(FRAMES))
    script = f'"s1_a.mfc={tmp_path}/a b.mfc[0,9]" s2_x.mfc\r\n\r\ns1_b=a b.mfc[10,29]\r\n'
    (tmp_path / "list").write_text(script)
    run("convert features", "--speaker-mask", "%%_*", tmp_path / "list", tmp_path / "data")
    found = features_of(tmp_path / "data")
    np.testing.assert_array_equal(np.vstack([found["s1_a"], found["s1_b"]]), found["s2_x"])
    assert DataDir(tmp_path / "data").cmvn.keys() == {"s1", "s2"}
    for text, message in {
        "u=s2_x.mfc[5,30]": "has 30 frames",
        "s2_x.mfc\ns2_x.mfc": "list:2: 's2_x' is already on line 1",
        "u1 raw.ark:7": "list:1: no file u1",
    }.items():
        (tmp_path / "list").write_text(text)
        with pytest.raises(UserError, match=message):
            run("convert features", tmp_path / "list", tmp_path / "other")


@given(st.text("a '\"é$*", min_size=1, max_size=4))
def test_any_path_goes_through_a_script_file_or_is_refused(tmp_path, folder):
    (tmp_path / folder).mkdir(exist_ok=True)
    (path := tmp_path / folder / "u.htk").touch()
    if set(folder) >= set(" '\""):
        with pytest.raises(UserError, match="cannot hold"):
            write_script(tmp_path / "list", [path])
    else:
        write_script(tmp_path / "list", [path])
        assert read_script(tmp_path / "list") == {"u": (path, None)}


def test_deltas_and_mean_removal_follow_the_book(tmp_path):
    def slopes(x):
        padded = np.pad(x, ((2, 2), (0, 0)), "edge")
        return (padded[3:-1] - padded[1:-3] + 2 * (padded[4:] - padded[:-4])) / 10

    (tmp_path / "u.mfc").write_bytes(by_hand(FRAMES, code=6 | 0o100))
    run("convert features", "--kind", "mfcc_e_d_a_z", tmp_path / "u.mfc", tmp_path / "data")
    centred = FRAMES - FRAMES.mean(axis=0) * [1, 1, 1, 0]
    expected = np.hstack([centred, slopes(FRAMES), slopes(slopes(FRAMES))])
    np.testing.assert_allclose(features_of(tmp_path / "data")["u"], expected, atol=1e-6)
    with pytest.raises(UserError, match="MFCC_E, which gives no MFCC_0_D"):
        run("convert features", "--kind", "MFCC_0_D", tmp_path / "u.mfc", tmp_path / "data")


@pytest.fixture
def data(tmp_path):
    (folder := tmp_path / "data").mkdir()
    kaldiio.save_ark(str(folder / "a.ark"), {"u.1": FRAMES}, scp=str(folder / "feats.scp"))
    (folder / "utt2spk").write_text("u.1 s\n")
    (folder / "text").write_text("u.1 <UNK> b c\n")
    return folder


def test_speech_tools_reads_our_features(data, tmp_path):
    run("convert features", data, tmp_path / "htk")
    assert str(read_parameters(tmp_path / "htk/u.1.htk").kind) == "USER"
    printed = outside("ch_track", tmp_path / "htk/u.1.htk", "-itype", "htk", "-otype", "ascii")
    np.testing.assert_allclose(np.loadtxt(printed.splitlines()), FRAMES, atol=1e-5)


def test_a_data_dir_comes_back_and_nobodys_files_are_overwritten(data, tmp_path):
    out = tmp_path / "zoë's features"
    for _ in range(2):
        run("convert features", "--checksum", "--byte-order", "little", data, out)
    run("convert features", out / "features.scp", tmp_path / "back")
    np.testing.assert_array_equal(features_of(tmp_path / "back")["u.1"], FRAMES)
    before = (data / "feats.scp").read_text()
    assert "already has its own feats.scp" in refusal("convert", "features", out, data)
    assert (data / "feats.scp").read_text() == before


def test_the_books_four_spellings_of_a_quote():
    fields = htk_fields(r""" "\"QUOTE" \"QUOTE '"QUOTE' \042QUOTE a\ b "7" 7 """)
    assert fields == [*[('"QUOTE', None)] * 4, ("a b", None), ("7", None), ("7", 7)]


TICKS = st.lists(st.integers(0, 10**11), max_size=2).map(lambda own: tuple(t / 1e7 for t in own))
SCORES = st.none() | st.floats(-1e6, 1e6)
LABELS = st.builds(
    Label, NAMES, TICKS, SCORES, st.lists(st.tuples(NAMES, SCORES), max_size=2).map(tuple)
)


@given(st.dictionaries(st.sampled_from(["u", "a.b", "zoë's"]), st.lists(LABELS, max_size=3)))
def test_any_labels_come_back(tmp_path, labels):
    write_lines(tmp_path / "a", mlf_lines(labels))
    entries = mlf_entries(list(read_lines(tmp_path / "a")))
    assert {entry.key: entry.alternatives[0] for entry in entries} == labels


def test_an_alignment_gives_phones_and_words_with_exact_times(tmp_path):
    (mlf := tmp_path / "ali").write_text(ALIGNMENT)
    run("convert labels", "--strip-contexts", "--ignore", "sp", mlf, tmp_path / "phones.ctm")
    assert (tmp_path / "phones.ctm").read_text().splitlines() == [
        "u1 1 0.000 0.220 ay",
        "u1 1 0.220 0.1400625 s",
        "u1 1 0.3600625 0.4599375 k",
    ]
    run("convert labels", "--level", 1, mlf, tmp_path / "words.ctm")
    assert read_ctm(tmp_path / "words.ctm")["u1"][0] == Interval("ice", 0, 0.3600625)
    run("convert labels", "--to", "lab", tmp_path / "words.ctm", tmp_path / "labs")
    assert (tmp_path / "labs/u1.lab").read_text() == "0 3600625 ice\n3600625 8200000 ça\n"
    run("convert labels", tmp_path / "labs", tmp_path / "text")
    assert table(tmp_path / "text") == {"u1": ["ice", "ça"]}


def test_an_alignment_serves_as_a_steps_labels(data, tmp_path):
    (tmp_path / "u.1.rec").write_text("0 1000000 sil -7\n1000000 3000000 sil-aa+b -5\n")
    run("convert labels", "--strip-contexts", tmp_path / "u.1.rec", tmp_path / "phones.ctm")
    run("compute-cmvn-stats", data)
    labels, (item,) = read_phone_labels(tmp_path / "phones.ctm", DataDir(data))
    by_frame = labels.segments(item).by_frame(np.arange(2), item.num_frames)
    assert by_frame.tolist() == [labels.symbols.index(s) for s in ["sil"] * 10 + ["aa"] * 20]


@pytest.mark.parametrize(
    ("name", "score", "ticks", "flags", "boundary"),
    [
        ("u.rec", "", 1000000, [], 0.1075),
        ("u.lab", "-7.5", 1000000, [], 0.1075),
        ("u.rec", "-7.5", 999999, [], 0.1075),
        ("u.lab", "", 1000000, ["--times", "frames"], 0.1075),
        ("u.rec", "-7.5", 1050000, ["--frame-shift", 0.005, "--window", 0.02], 0.1125),
        ("u.rec", "-7.5", 1000000, ["--times", "audio"], 0.1),
        ("u.lab", "", 1000000, [], 0.1),
        ("u.lab", "0.9", 1075000, [], 0.1075),
        ("u.rec", "", 1234375, [], 0.1234375),
    ],
)
def test_only_hvites_times_are_moved(tmp_path, name, score, ticks, flags, boundary):
    body = f"0 {ticks} a {score}\n{ticks} 3000000 b {score}\n"
    (tmp_path / name).write_text(body)
    (tmp_path / "a.mlf").write_text(f'#!MLF!#\n"*/{name}"\n{body}.\n')
    for source in (name, "a.mlf"):
        run("convert labels", *flags, tmp_path / source, tmp_path / f"{source}.ctm")
        first, second = read_ctm(tmp_path / f"{source}.ctm")["u"]
        assert (first.start, first.end, second.start) == pytest.approx(
            (0, boundary, boundary), abs=2e-7
        )


@given(st.lists(st.integers(1, 360000), min_size=1, max_size=4, unique=True).map(sorted))
def test_hvites_labels_keep_their_frames_and_come_back(tmp_path, frames):
    spans = list(pairwise([0, *frames]))
    rows = "".join(f"{start * 100000} {end * 100000} a\n" for start, end in spans)
    (tmp_path / "a.mlf").write_text(f'#!MLF!#\n"*/u.rec"\n{rows}.\n')
    run("convert labels", tmp_path / "a.mlf", tmp_path / "a.ctm")
    to_frame, intervals = FrameTiming().frames, read_ctm(tmp_path / "a.ctm")["u"]
    assert [(to_frame(part.start), to_frame(part.end)) for part in intervals] == spans
    for extension in ("lab", "rec"):
        run("convert labels", "--extension", extension, tmp_path / "a.ctm", tmp_path / "b.mlf")
        run("convert labels", tmp_path / "b.mlf", tmp_path / "b.ctm")
        assert (tmp_path / "b.ctm").read_text() == (tmp_path / "a.ctm").read_text()
    assert (tmp_path / "b.mlf").read_text() == (tmp_path / "a.mlf").read_text()


def test_speech_tools_reads_our_labels(tmp_path):
    (tmp_path / "a.ctm").write_text("u 1 0 0.25 sil\nu 1 0.25 0.5 aa\n")
    run("convert labels", "--to", "lab", tmp_path / "a.ctm", tmp_path)
    printed = outside("ch_lab", "-itype", "htk", "-otype", "esps", tmp_path / "u.lab")
    rows = [line.split() for line in printed.split("#\n")[1].splitlines()]
    assert [(float(row[0]), row[2]) for row in rows] == [(0.25, "sil"), (0.75, "aa")]


def test_sclite_scores_our_ctm_against_our_stm(data, tmp_path):
    (tmp_path / "u.1.rec").write_text("0 1000000 <UNK> -7\n1000000 2900000 x -5\n")
    run("convert labels", tmp_path / "u.1.rec", tmp_path / "hyp.ctm")
    run("convert labels", data, tmp_path / "ref.stm")
    program = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]
    files = ["-r", "ref.stm", "stm", "-h", "hyp.ctm", "ctm"]
    report = outside(*program, *files, "-o", "rsum", "stdout", cwd=tmp_path)
    assert re.findall(r"\d+", re.search(r"\| Sum .*", report)[0])[:6] == list("131110")


@pytest.mark.parametrize(
    ("content", "out", "message"),
    [
        ("u a b\n", "a.ctm", "a in u has no start and end"),
        ("u a b\n", "a.stm", "give a data dir"),
        ("u/1 a\n", "a.mlf", "u/1 cannot be"),
        ("u(1) a\nv b\nw c\n", "a.trn", "in brackets"),
        (ALIGNMENT[:-2], "text", "in:2: end this entry"),
        (ALIGNMENT.replace("2200000", "0.22"), "text", "in:3: times are whole numbers of 100 ns"),
        ('#!MLF!#\n"*" -> "labs"\n', "text", "in:2: this only points to a folder"),
        ('#!MLF!#\n"*/one*.lab"\none\n.\n', "text", "in:2: this pattern stands for many"),
    ],
)
def test_labels_that_cannot_be_converted(tmp_path, content, out, message):
    (tmp_path / "in").write_text(content)
    with pytest.raises(UserError, match=message):
        run("convert labels", tmp_path / "in", tmp_path / out)
    assert not (tmp_path / out).exists()


def test_a_word_that_begins_with_an_apostrophe(tmp_path):
    (tmp_path / "text").write_text("u get 'em 'n'\n")
    (tmp_path / "lexicon.txt").write_text("'em ah m\n'n' n\nget g eh t\n")
    for kind, names in {
        "labels": "text a.mlf text2",
        "lexicon": "lexicon.txt dict lexicon2",
    }.items():
        first, htk, back = (tmp_path / name for name in names.split())
        run(f"convert {kind}", first, htk)
        assert re.findall(r"^\S*'\S*", htk.read_text(), re.MULTILINE) == [r"\'em", r"\'n'"]
        run(f"convert {kind}", htk, back)
        assert back.read_text() == first.read_text()


PHONES = st.lists(st.sampled_from(["a", "6", "'a", "nan", "r\\"]), min_size=1, max_size=3).map(
    tuple
)
ENTRIES = st.builds(DictEntry, NAMES, PHONES, st.floats(1e-6, 1), st.none() | st.just("") | NAMES)


@given(st.lists(ENTRIES, min_size=1, max_size=3))
def test_any_dictionary_comes_back(tmp_path, entries):
    write_htk_dictionary(tmp_path / "dict", entries)
    assert read_htk_dictionary(tmp_path / "dict") == sorted(entries, key=lambda entry: entry.word)


@given(st.dictionaries(NAMES, NAMES, min_size=1))
def test_any_hmm_list_comes_back(tmp_path, physical):
    write_hmm_list(tmp_path / "list", physical)
    assert read_hmm_list(tmp_path / "list") == physical


def test_output_symbols_pauses_and_probabilities(tmp_path):
    entries = (
        "<s> [] sil\nstart [] sil\ndog [woof] d ao g sp\nthe 0.25 th iy sp\nthe 0.5 th iy sil\n"
    )
    (source := tmp_path / "dict").write_text(entries + "the(2) [the] 0.25 th ax\n")
    with pytest.raises(UserError, match=r"dog \[woof\].*--spelling"):
        run("convert lexicon", source, tmp_path / "lexiconp.txt")
    with pytest.raises(UserError, match=r"name it lexiconp\.txt"):
        run("convert lexicon", "--spelling", "word", source, tmp_path / "lexicon.txt")
    run("convert lexicon", "--spelling", "output", source, tmp_path / "lexiconp.txt")
    lines = (tmp_path / "lexiconp.txt").read_text().splitlines()
    assert lines == ["woof 1.0 d ao g", "the 0.75 th iy", "the 0.25 th ax"]
    with pytest.raises(UserError, match="no probabilities of silence"):
        run("convert lexicon", tmp_path / "lexiconp_silprob.txt", tmp_path / "out")


@pytest.mark.parametrize("line", ["a", "a [x]", "a 1.5 b", "a 0,5 b", "a 0.5 [x] b", "a [x y] b"])
def test_a_faulty_dictionary_line(tmp_path, line):
    (tmp_path / "dict").write_text(f"b b\n{line}\n")
    with pytest.raises(UserError, match="dict:2: "):
        read_htk_dictionary(tmp_path / "dict")

"""Headwords with spaces, tables, and entries that cannot be read."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phonrec._errors import UserError
from phonrec.formats.dictionary import Pronunciation, read_lexicon, write_lexicon


def read(folder, text, *columns):
    (folder / "lexicon").write_text(text)
    return {e.word: " ".join(e.phones) for e in read_lexicon(folder / "lexicon", *columns)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("à  la\ta l a\nla\tl a\n", {"à la": "a l a", "la": "l a"}),
        ("il y a\ti l j a\n", {"il y a": "i l j a"}),
        ("la l a\nà la\ta l a\n", {"à la": "a l a", "la": "l a"}),
        ("à la\t0.5\ta l a\n", {"à la": "a l a"}),
        ("à la\ta\tl\ta\nla\tl\ta\n", {"à la": "a l a", "la": "l a"}),
        ("catch 2\tK T\nto\tT UW\n", {"catch 2": "K T", "to": "T UW"}),
        ("cat 0.5\tK AE T\nat\tAE T\n", {"cat": "K AE T", "at": "AE T"}),
        ("cat 1\tK AE T\nat 1\tAE T\n", {"cat": "K AE T", "at": "AE T"}),
        (
            "cat K\tAE\tT\ndog D\tAO\tG\nat AE\tT\n",
            {"cat": "K AE T", "dog": "D AO G", "at": "AE T"},
        ),
        ("cat K\tAE T\ntack T AE K\n", {"cat": "K AE T", "tack": "T AE K"}),
        ("a\t\tA B\nb\t\tB A\nlonger\tA A\n", {"a": "A B", "b": "B A", "longer": "A A"}),
        ("cat\tK AE T\t# a pet\n", {"cat": "K AE T"}),
        ("cat K AE T\t# a pet\n", {"cat": "K AE T"}),
        ('la,l a\nil,"i l"\nà la,a l a\n', {"la": "l a", "il": "i l", "à la": "a l a"}),
        ('"à la"\t"a l a"\n', {"à la": "a l a"}),
        ("la;l a\n;\nil;i l\n", {"la": "l a", "il": "i l"}),
    ],
)
def test_where_a_headword_ends(tmp_path, text, expected):
    assert read(tmp_path, text) == expected


ENTRIES = {"mi": "m i", "niño": "n i ɲ o", "casa": "k a s a", "perro": "p e r o"}


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("word phones\n", "{word} {phones}"),
        ("My Spanish words\n", "{word} {phones}"),
        ("Field notes, 2024\n\n", "{word}\t{phones}"),
        ("Lexicon;;\nGloss;IPA;Word\n", "a thing;{phones};{word}"),
        ("WORD,Pronunciation (IPA)\n", "{word},{phones}"),
        ("", "{phones}\t{word}"),
        ("", "{phones},{word}"),
        ("", "{word}\t{phones}\tchecked"),
        ("", "{word}\t{phones}\t1{number}"),
        ("", "{word},noun,{phones}"),
        ("", "{word},,{phones}"),
        ("", "w{number}\tnoun\t{word}\t{phones}\tthe word for {word}"),
    ],
)
def test_a_table_gives_the_same_entries_in_any_layout(tmp_path, head, row):
    rows = (row.format(word=w, phones=p, number=n) for n, (w, p) in enumerate(ENTRIES.items()))
    assert read(tmp_path, head + "\n".join(rows)) == ENTRIES


@pytest.mark.parametrize(
    "text",
    [
        "NOISE noise\ncat K AE T",
        "casa kasa\nperro pero\nmi mi",
        "word\tW ER D\nphones\tF OW N Z",
        "ʃ\tSH\nɛ\tEH",
        "ɔdɔ\todo\nɛna\tena",
        "cat\tK\tAE\tT\nshe\tʃ\ti",
    ],
)
def test_entries_are_not_taken_for_titles_or_swapped(tmp_path, text):
    lines = map(str.split, text.splitlines())
    assert read(tmp_path, text) == {word: " ".join(phones) for word, *phones in lines}


def test_of_two_columns_of_phones_a_header_must_choose(tmp_path):
    rows = "cat\tK AE T\tk æ t\n"
    with pytest.raises(UserError, match="columns 2 and 3 both look like phones; add a header"):
        read(tmp_path, rows)
    assert read(tmp_path, f"word\tcmu\tphones\n{rows}") == {"cat": "k æ t"}


def test_kaldis_own_files_have_no_phrases_and_no_entry_is_skipped(tmp_path):
    assert read(tmp_path, "cat K\tAE T\n", 0) == {"cat": "K AE T"}
    with pytest.raises(UserError, match="lexicon:3: 'c' has no phones"):
        read(tmp_path, "a A\nb B\nc\n", 0)


def test_all_unreadable_entries_are_named_in_one_warning(tmp_path, caplog):
    lines = [f"w{n} A" if n % 3 else f"w{n}" for n in range(1, 25)]
    assert len(read(tmp_path, "\n".join([*lines, "<eps> A", "big 1.5 A"]))) == 16
    (warning,) = caplog.messages
    assert "skipped 10 of its 26 entries" in warning
    assert "line 3: 'w3' has no phones" in warning
    assert warning.endswith("18, 21, 24, 25, 26")


WORDS = st.lists(st.sampled_from(["a", "y", "là", "l'"]), min_size=1, max_size=3).map(" ".join)
PHONES = st.lists(st.sampled_from(["a", "y", "ʃ", "AH0"]), min_size=1, max_size=3).map(tuple)


@settings(derandomize=True, max_examples=200)
@given(st.lists(st.tuples(WORDS, PHONES), min_size=1, max_size=4, unique=True))
def test_a_written_lexicon_is_read_back_the_same(tmp_path_factory, pairs):
    path, entries = tmp_path_factory.getbasetemp() / "written", [Pronunciation(*p) for p in pairs]
    write_lexicon(path, entries)
    assert read_lexicon(path) == entries

# ruff: noqa: RUF001
import unicodedata

import pytest
from support import call, cli

from phonrec._errors import UserError
from phonrec.formats.arpa import read_arpa
from phonrec.formats.dictionary import read_dict_dir
from phonrec.phonology.letter_to_sound import IpaLetters
from phonrec.text.lm_text import LmTextOptions, prepare_lm_text
from phonrec.text.prepare_dict import prepare_dict
from phonrec.text.recipe_lexicons import DictOptions

LETTERS = "c k\nc s / _ [ei]\nch /t͡ʃ/\na a\ne e\nh -\nx sk\nя j a\nт t\nь ʲ\n◌\u0301 -\né ɛ\n"


def made(folder, text, **options):
    """An option that is a string is a file's content."""
    for name, content in {"text": f"u {text}\n", **options}.items():
        if isinstance(content, str):
            (folder / name).write_text(content)
    paths = {name: folder / name for name, value in options.items() if isinstance(value, str)}
    prepare_dict(folder / "text", folder / "dict", options=DictOptions(**options | paths))
    entries = read_dict_dir(folder / "dict").lexicon
    return {e.word: " ".join(e.phones) for e in entries if e.word != "<UNK>"}


def has_tables(folder):
    return (folder / "dict/tables/phf.txt").exists()


def test_tones_share_a_root_and_tables_go_when_the_lexicon_is_no_longer_ipa(tmp_path):
    assert made(tmp_path, "a", lexicon="a /ˈʃáʃa/\n") == {"a": "ʃ á ʃ a"}
    dictionary = read_dict_dir(tmp_path / "dict")
    assert dictionary.nonsilence_phones == [["a", "á"], ["ʃ"]]
    assert dictionary.extra_questions == [["á"]]
    assert has_tables(tmp_path)
    made(tmp_path, "a", lexicon="a SH AA1\n")
    assert not has_tables(tmp_path)


def test_a_recipe_asks_only_where_english_features_would_be_given_unseen(tmp_path, caplog):
    with pytest.raises(UserError, match="--ipa true or --ipa false"):
        made(tmp_path, "a", lexicon="a t y\n")
    for more in ({"ipa": False}, {"own_tables": True}, {"ipa": True}):
        made(tmp_path, "a", lexicon="a t y\n", **more)
        assert has_tables(tmp_path) == (more == {"ipa": True})
    made(tmp_path, "a", lexicon="a k a s a\n")
    assert not has_tables(tmp_path)
    assert "give --ipa true" in caplog.text


def test_an_odd_symbol_passes_only_with_tables_of_ones_own(tmp_path):
    with pytest.raises(UserError, match="in 'a', 'N'"):
        made(tmp_path, "a", lexicon="a ʃ a N\n")
    assert made(tmp_path, "a", lexicon="a ʃ a N\n", own_tables=True) == {"a": "ʃ a N"}


def test_cmudict_and_arpabet_additions_are_respelled_in_the_lexicons_ipa(tmp_path):
    lexicon, extra = "she ʃ iː\nyes j ɛ s\n", "zz Y IY1\n"
    found = made(tmp_path, "she see cat", lexicon=lexicon, extra_lexicon=extra, fill=True)
    assert found == {"she": "ʃ iː", "yes": "j ɛ s", "see": "s iː", "zz": "j iː"}


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize(
    ("word", "phones"),
    [("Cacecha", "k a s e t͡ʃ a"), ("hax", "a s k"), ("ЯТЬ", "j a tʲ"), ("á-cé", "a k ɛ")],
)
def test_letters_are_read_in_any_script_and_case(tmp_path, form, word, phones):
    (tmp_path / "letters").write_text(unicodedata.normalize(form, LETTERS))
    assert IpaLetters(tmp_path / "letters").read(word) == phones.split()


@pytest.mark.parametrize(
    ("letters", "fault"),
    [
        ("a a\nb\n", "letters:2: 'b' has no phones"),
        ("a a\nb B\n", "letters:2: 'B'"),
        ("a a\na e\n", "letters:2: 'a' has a rule already"),
        ("a a / b\n", "letters:1: write a context"),
        ("a a / _ [b\n", "letters:1: a context is a regular"),
        ("a a\n", r"no rule for 'b' \(U\+0062\) in 'ab'"),
    ],
)
def test_a_fault_in_the_letters_is_named(tmp_path, letters, fault):
    with pytest.raises(UserError, match=fault):
        made(tmp_path, "a ab", letters=letters)


def test_letters_read_what_a_lexicon_lacks_and_name_a_rare_word_that_they_cannot(tmp_path, caplog):
    found = made(tmp_path, "ca ce " * 20 + "zac", letters=LETTERS, lexicon="ce tʃe\n")
    assert found == {"ca": "k a", "ce": "t ʃ e"}
    assert "'z' (U+007A) in 'zac'" in caplog.text


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("u_1 ka lo\nu_2 lo\n", "1 ka lo\n2 lo\n"),
        ("Ka, lo!\n\n<s> lo </s>\n", "1 ka lo\n2 lo\n"),
        ("\\data\\\nngram 1=1\n", ""),
    ],
)
def test_text_for_a_language_model_has_ids_or_none(tmp_path, content, expected):
    (tmp_path / "source").write_text(content)
    prepare_lm_text(tmp_path / "source", tmp_path / "text", options=LmTextOptions())
    assert (tmp_path / "text").read_text() == expected


@pytest.mark.slow
def test_a_recipe_reads_the_words_of_its_lm_by_their_letters(tmp_path, corpus):
    (tmp_path / "letters").write_text("".join(f"{c} {c}\n" for c in "aehlmostu") + "sh ʃ\n")
    (tmp_path / "prose").write_text("Tall moose, shoal!\n")
    cli("new", "librispeech", tmp_path / "run")
    line = ["--corpus", corpus, "--letters", "letters", "--lm", "prose", "--stop-stage", 1]
    done = call(tmp_path / "run/run.sh", *line, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    local = tmp_path / "run/data/local"
    assert read_arpa(local / "lm/lm.arpa").vocabulary == ["moose", "shoal", "tall"]
    assert "shoal ʃ o a l\n" in (local / "dict/lexicon.txt").read_text()
    assert "\nʃ " in (local / "dict/tables/gp.txt").read_text()

# ruff: noqa: RUF001
import unicodedata

import pytest
import regex
from hypothesis import given, settings
from hypothesis import strategies as st

from phonrec.formats.spellings import APOSTROPHES, UNSPACED_LETTER, Spellings
from phonrec.text.language import language_of_numbers
from phonrec.text.words import Tokeniser, likeliest, plain_words

ENGLISH = "ZERO ONE TWO THREE FOUR FIVE SIX SEVEN EIGHT NINE FORTY"
SPANISH = "cero uno dos tres cuatro cinco seis siete ocho nueve cuarenta y"
GERMAN = "null eins zwei drei vier fünf sechs sieben acht neun zweiundvierzig"


def words(typed, lexicon=None, **settings):
    known = Spellings(lexicon.split()) if lexicon else None
    return " ".join(likeliest(Tokeniser(known, texts=[typed], **settings).read(typed)))


@pytest.mark.parametrize(
    ("lexicon", "typed", "spoken"),
    [
        (ENGLISH, "42, 7.", "forty two seven"),
        (SPANISH, "42", "cuarenta y dos"),
        (GERMAN, "42", "zweiundvierzig"),
        (f"{ENGLISH} 42", "42", "42"),
        (ENGLISH, "52", "52"),
        (f"{ENGLISH} ONCE", "11", "11"),  # not Spanish's "once"
        ("um dois três dos seis", "2", "2"),
        ("habari rafiki kwaheri asante ten", "habari 10", "habari 10"),
        (None, "habari ya rafiki wangu 15,000", "habari ya rafiki wangu 15,000"),
        (None, "the herd of 15,000", "the herd of fifteen thousand"),
        ("U.S. IT'S 'EM", "u.s. \u201cIt\u2019s\u201d - 'em, Zyx!", "u.s. it's 'em zyx"),
        (
            "WELL KNOWN X-RAY TODAY",
            "well-known x\u2011ray to-day ill-known",
            "well known x-ray today ill-known",
        ),
        (f"{ENGLISH} B YEAR OLD", "B7 5-year-old ni3hao3", "b seven five year old ni3hao3"),
        ("[noise] <UNK> A", "[noise] <unk> [cough] a", "[noise] <unk> a"),
        ("ta: ma' 'a", "ta: ma', 'a.", "ta: ma' 'a"),
        ("Essen essen", "Essen essen", "Essen essen"),
        ("İstanbul ni", "İstanbul NI", "İstanbul ni"),
        ("ısparta sık sik için", "ISPARTA SIK SİK İçin", "ısparta sık sik için"),
        (None, "Işık İçin kırmızı", "ışık için kırmızı"),
        (
            None,
            "I like it in İstanbul with its views, its fish and its big hills in spring light",
            "i like it in istanbul with its views its fish and its big hills in spring light",
        ),
        (None, "\x1b[31mred\x1b[0m co\u00adop \u200fa\u200bb", "red coop a b"),
    ],
)
def test_typed_words_are_matched_with_a_lexicon(lexicon, typed, spoken):
    assert words(typed, lexicon) == spoken


@pytest.mark.parametrize(
    "word",
    [
        "नमस्ते",
        "ọ̀rọ̀",
        "தமிழ்",
        "น้ำ",
        "می\u200cخواهم",
        "ശ്രീ\u200dമാന്\u200d",
        "col·lecció",
        "ދިވެހި",
        "t̪ʰaː",
    ],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_a_word_stays_whole_in_any_script(word, form):
    typed, whole = f"«{unicodedata.normalize(form, word)}»।", unicodedata.normalize("NFC", word)
    assert words(typed) == words(typed, whole) == whole


@pytest.mark.parametrize("mark", APOSTROPHES)
def test_every_apostrophe_is_one(mark):
    assert words(f"Don{mark}t") == words(f"Don{mark}t", "DON'T") == "don't"
    assert Spellings([f"don{mark}t"]).find("DON'T") == f"don{mark}t"


@pytest.mark.parametrize(
    ("typed", "spoken", "kinds"),
    [
        ("so [door closes] we (laughs) go {NS} <cough>", "so we go", ["note"] * 4),
        ("so [door\ncloses [twice]] we", "so we", ["note"]),
        ("SPEAKER 1 [00:01:15]: we go", "we go", ["speaker label", "time stamp"]),
        ("[1:15] Ann: we go #00:01:17-3#", "we go", ["time stamp", "speaker label", "time stamp"]),
        ("Speaker 2  0:03\nwe go", "we go", ["speaker label", "time stamp"]),
        ("Ann: we go\nBob Lee: no", "we go no", ["speaker label"] * 2),
        ("SPEAKER\xa01:\xa0we go", "we go", ["speaker label"]),
        ("*CHI:\twe go", "we go", ["speaker label"]),
        ("0:05\nwe go\n0:09\nno", "we go no", ["time stamp"] * 2),
        ("0 54682 She had.", "she had", ["sample count"] * 2),
        ("He said: go", "he said go", []),
        ("Remember: go", "remember go", []),
        ("9:30 is late", "nine thirty is late", []),
        ("1914 1918", "nineteen fourteen nineteen eighteen", []),
        ("x < 5 and y > 3 (so", "x five and y three so", []),
    ],
)
def test_what_nobody_says_is_set_aside(typed, spoken, kinds):
    tokens = Tokeniser(language="en").read(typed)
    assert " ".join(likeliest(tokens)) == spoken
    assert [token.kind for token in tokens if not token.readings[0]] == kinds


def test_what_may_or_may_not_be_said_is_left_to_the_audio():
    label, note = Tokeniser(language="en").read("Remember: (as he called it)")
    assert label.readings == (("remember",), ())
    assert note.readings == ((), ("as", "he", "called", "it"))


def test_borrowed_digits_do_not_make_a_lexicon_english():
    others = " ".join(f"kw{a}{b}zi" for a in "aeiou" for b in "bdgjmnprst")
    assert language_of_numbers(Spellings(f"{ENGLISH} {others}".split())) is None
    assert language_of_numbers(Spellings(f"{ENGLISH} {GERMAN} {others}".split())) == "de"


@given(st.integers(0, 10**12), st.sampled_from(["en", "es"]))
def test_a_number_is_aligned_as_the_words_that_it_was_trained_as(number, language):
    trained = plain_words(f"{number}.", language)
    assert all(word.isalpha() for word in trained)
    assert words(f"{number}.", " ".join(trained), language=language) == " ".join(trained)


PIECES = [*"ab1 0-.,:/'$%&()[]<>\n\u2019é\u0301\u200dİ٣½²", "pm", "th", "May ", "000"]
PIECES += [*"=°+IVA我ก", "km", "St", "(h)", "hh"]


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12),
    st.sampled_from(["en", "es", "ru", "none"]),
    st.sampled_from([None, Spellings(f"{ENGLISH} A B".split())]),
)
def test_any_text_gives_whole_words_however_it_is_composed(text, language, lexicon):
    tokens = Tokeniser(lexicon, language).read(text)
    for token in tokens:
        assert token.readings
        assert all(word.split() == [word] for reading in token.readings for word in reading)
    assert Tokeniser(lexicon, language).read(unicodedata.normalize("NFD", text)) == tokens


@given(st.lists(st.text(st.characters(categories=["Lo"]), min_size=1, max_size=5), max_size=5))
def test_no_letter_is_lost(parts):
    typed = unicodedata.normalize("NFC", ", ".join(parts))
    spoken, typed_words = plain_words(typed, "none"), typed.replace(",", "").split()
    assert "".join(spoken) == "".join(typed_words)
    if not regex.search(UNSPACED_LETTER, typed, regex.V1):
        assert spoken == typed_words

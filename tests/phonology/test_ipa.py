# ruff: noqa: RUF001
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonrec._errors import UserError
from phonrec.formats.dictionary import read_lexicon
from phonrec.phonology.ipa import NotIpa, canonical, parse, parts, segment
from phonrec.phonology.ipa_chart import chart
from phonrec.phonology.ipa_lexicon import read_ipa_lexicon
from phonrec.text.notation import is_ipa

SYMBOLS = sorted({*chart().letters, *chart().marks, *chart().prosody, *chart().prenasal, "\u0361"})


@pytest.mark.parametrize(
    "spellings",
    [
        "t͡ʃ tʃ ʧ t͜ʃ č /tʃ/",
        "ɡ g",
        "aː a: aa ˈaː áː aː˥˩ a55ː 'aː",
        "kʷʼ k'ʷ kʼʷ",
        "n͡d ⁿd nd",
        "ŋ̥ ŋ̊",
        "ç c\u0327",
        "ã a\u0303 ã̀",
        "ə˞ ɚ",
    ],
)
def test_one_phone_has_one_spelling(spellings):
    first, *others = spellings.split()
    assert [canonical(one) for one in others] == [first] * len(others)


def test_a_complex_phone_has_parts():
    found = {one: parts(one) for one in ("t͡sʰ", "aɪ̯", "ᵐb", "k͡p", "kʰ", "ᵑǃ")}
    assert list(map(" ".join, found.values())) == ["t sʰ", "a ɪ̯", "m b", "k p", "kʰ", "ŋ ǃ"]


def test_unicodes_names_of_the_letters_agree_with_their_traits():
    hints = {"RETROFLEX": "retroflex", "WITH CURL": "alveolopalatal", "CLICK": "click"}
    hints |= {"GLOTTAL STOP": "plosive", "BELT": "lateral", "PHARYNGEAL": "pharyngeal"}
    checked = [
        (letter, trait)
        for letter in chart().letters
        for hint, trait in hints.items()
        if hint in unicodedata.name(letter, "") and letter not in "ǃʢ"  # named for other uses
    ]
    assert len(checked) > 15
    assert [pair for pair in checked if pair[1] not in parse(pair[0]).traits] == []


@pytest.mark.parametrize(
    ("transcription", "phones"),
    [
        ("ˈt͡ʃaɪ̯.ⁿda˥˩", "t͡ʃ aɪ̯ ⁿd a"),
        ("tsai", "t s a i"),
        ("aʰkatʰa", "a ʰk a tʰ a"),
        ("ᵐbʷa:çʧ", "ᵐbʷ a: ç ʧ"),
        ("ᵑǃʰũ̀ma55", "ᵑǃʰ ũ̀ m a"),
        ("u̯oa.i̯", "u̯o a i̯"),
    ],
)
def test_unspaced_ipa_is_cut_into_phones(transcription, phones):
    assert segment(transcription) == unicodedata.normalize("NFC", phones).split()


@given(st.lists(st.sampled_from(SYMBOLS), min_size=1, max_size=6).map("".join))
def test_any_symbols_are_refused_or_read_alike_composed_or_not(text):
    try:
        phones = segment(text)
    except NotIpa:
        return
    assert phones == segment(unicodedata.normalize("NFC", text))
    for phone in phones:
        assert parse(canonical(phone)).traits == parse(phone).traits


def lexicon(folder, text, encoding="utf-8"):
    (folder / "lexicon").write_text(text, encoding)
    return folder / "lexicon"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a ˈ ts ai . t ˥\nb ts\nc kæt\n<unk> spn\n", ["ts ai t", "ts", "k æ t", "spn"]),
        ("a /ˈtsat/, /bʌt(ə)n/\nb sil\n", ["t s a t", "b ʌ t ə n", "b ʌ t n", "s i l"]),
        ("a [həˈlo wɜːld]\n", ["h ə l o w ɜː l d"]),
        ("a 'apa\nb kəm'pa\n", ["a p a", "k ə m p a"]),
        ("a k'aʃ\n", ["k' a ʃ"]),
    ],
)
def test_a_lexicon_keeps_its_own_spelling(tmp_path, text, expected):
    entries = read_ipa_lexicon(lexicon(tmp_path, text.replace("\n", "\r\n"), "utf-16"))
    assert [" ".join(entry.phones) for entry in entries] == expected


@pytest.mark.parametrize(("phones", "named"), [("ʃ Q a", "'Q'"), ("ʃa§", "'§'"), ("ɑ ˞", "U+02DE")])
def test_an_unknown_symbol_costs_its_entry_and_is_named(tmp_path, caplog, phones, named):
    entries = read_ipa_lexicon(lexicon(tmp_path, f"fine ʃ a\nodd {phones}\n"))
    assert [entry.word for entry in entries] == ["fine"]
    assert "line 2: in 'odd'" in caplog.text
    assert named in caplog.text


@pytest.mark.parametrize("text", ["a ś a\nb ʃ a\u0323 a\u0323\n", "a /śa/\nb /ʃa\u0323a\u0323/\n"])
def test_an_unknown_diacritic_is_passed_over_and_counted(tmp_path, caplog, text):
    entries = read_ipa_lexicon(lexicon(tmp_path, text))
    assert [" ".join(entry.phones) for entry in entries] == ["ś a", "ʃ ạ ạ"]
    assert [canonical(phone) for phone in ("ś", "ạ")] == ["s", "a"]
    assert "passed over 3 unknown diacritic(s): 2 of '◌\u0323'" in caplog.text


@pytest.mark.parametrize(
    ("line", "phones"),
    [
        ("w\tm o ˨˩ˀ t", "m o t"),
        ("w\t/noj˨ˀ˩ʔ/", "n o j ʔ"),
        ("w\tt ⁽ʷ ⁾ i ə", "tʷ i ə"),
        ("w\tʃ a t ː͡ʂ a :", "ʃ a tː͡ʂ a:"),
        ("w\t*ᵑ ɡ r o ʃ", "ᵑɡ r o ʃ"),
        ("w\tˤː ɔ ʃ", "ˤɔ ʃ"),
        ("w\tʲe ʃ", "ʲe ʃ"),
        ("w\t/ˈe\u200dɪt/", "e\u200dɪ t"),
        ("Mdachi\t/Mɗat͡ʃi/", "m ɗ a t͡ʃ i"),
    ],
)
def test_the_habits_of_public_dictionaries_are_read(tmp_path, caplog, line, phones):
    (entry,) = read_ipa_lexicon(lexicon(tmp_path, line))
    assert entry.phones == tuple(phones.split())
    assert not caplog.text


@pytest.mark.parametrize(
    ("phones", "expected"),
    [
        ("k æ t", True),
        ("/kasa/", True),
        ("ʃ Q a", True),
        ("K AE1 T", False),
        ("s iy t", False),
        ("m aa1", False),
        ("n i ñ o", False),
        ("zh ōng", False),
        ("S @ t", False),
        ("к о т ы", False),
        ("k a s a", None),
        ("t y", None),
    ],
)
def test_ipa_is_told_from_other_alphabets_or_asked_about(tmp_path, phones, expected):
    entries = read_lexicon(path := lexicon(tmp_path, f"w {phones}\n"))
    assert [is_ipa(entries, told, path) for told in (True, False)] == [True, False]
    if expected is None:
        with pytest.raises(UserError, match="--ipa true or --ipa false"):
            is_ipa(entries, None, path)
    else:
        assert is_ipa(entries, None, path) is expected

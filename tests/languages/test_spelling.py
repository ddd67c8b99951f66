# ruff: noqa: RUF001
import logging
import shutil
import sys
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from itertools import chain

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import call

from phonrec.languages import espeak, spelling
from phonrec.languages.choices import Reader
from phonrec.languages.codes import language_of
from phonrec.languages.libraries import Library
from phonrec.languages.spelling import NoReader, read_spelling, read_with, require_reader
from phonrec.phonology.ipa import canonical

needs_espeak = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="needs espeak-ng")
needs_epitran = pytest.mark.skipif(not find_spec("epitran"), reason="needs epitran")
needs_japanese = pytest.mark.skipif(not find_spec("fugashi"), reason="needs the extra japanese")


def readings(code, word):
    return [" ".join(entry.phones) for entry in read_spelling(language_of(code), [word]).entries]


@pytest.fixture
def without(monkeypatch):
    """Make the named libraries count as missing."""
    is_installed = Library.is_installed.fget
    spelling._warn_once.cache_clear()

    def hide(*names):
        hidden = property(lambda library: library.name not in names and is_installed(library))
        monkeypatch.setattr(Library, "is_installed", hidden)

    return hide


def cases(mark, *rows):
    return [pytest.param(*row, marks=mark) for row in rows]


@pytest.mark.parametrize(
    ("code", "word", "phones"),
    [
        ("ka", "წყალი", "t͡sʼ qʼ ɑ l i"),
        ("tr", "IŞIK", "ɯ ʃ ɯ k"),
        ("tr", "İKİ", "i k i"),
        ("es", "cena", "θ e n a"),
        ("en", "Cat", "k æ t"),
        ("zh-CN", "银行", "i n x a ŋ"),
        ("zh-TW", "銀行", "i n x a ŋ"),
        ("zh", "好", "x au̯"),
        ("zh-HK", "食飯", "s e k̚ f aː n"),
        *cases(
            needs_epitran,
            ("es", "y", "i"),
            ("es-MX", "cena", "s e n a"),
            ("es_CO", "Chile", "t͡ʃ i l e"),
            ("hr", "ljubav", "ʎ u b a v"),
            ("sr", "ljubav", "ʎ u b a v"),
            ("sr", "љубав", "ʎ u b a v"),
            ("pl", "w", "v"),
            ("ko", "나무", "n a m u"),
            ("th", "มา", "m aː"),
        ),
        *cases(
            needs_espeak,
            ("fr", "l’homme", "l ɔ m"),
            ("fr", "l'", "l"),
            ("fr", "y", "i"),
            ("fr", "à", "a"),
            ("fr", "les", "l e z"),
            ("fr", "weekend", "w iː k ɛ n d"),
            ("de", "Zeit", "t͡s aɪ t"),
            ("de", "durch", "d ʊɐ ç"),
            ("ru", "в", "v"),
            ("ru", "с", "s"),
            ("ru", "мы", "m ɨ"),
            ("cv", "табло", "t a b l ɔ"),
            ("cs", "k", "k"),
            ("cs", "vlk", "v l̩ k"),
            ("as", "হয়", "h ɔ j"),
            ("no", "ti", "t iː"),
        ),
        *cases(
            needs_japanese,
            ("ja", "東京", "t oː kʲ oː"),
            ("ja", "今日", "kʲ oː"),
            ("ja", "食", "t a"),
            ("ja", "ｶﾒﾗ", "k a m e ɾ a"),
        ),
    ],
)
def test_a_word_gets_its_pronunciation(code, word, phones):
    assert phones in readings(code, word)


@pytest.mark.parametrize(
    ("code", "word", "phones"),
    [
        ("es", "muy", "m u i"),
        ("es-MX", "gusto", "ɡ u s t̪ o"),
        ("es-MX", "vez", "b e s"),
        ("haw", "Hawaiʻi", "h a v a i ʔ i"),
        *cases(needs_epitran, ("sr-Latn", "godina", "ɡ o d i n a"), ("th", "ครับ", "kʰ r a p")),
        *cases(needs_japanese, ("ja", "れ", "ɾ e")),
        *cases(
            needs_espeak,
            ("sv", "skulle", "s k ɵ l ɛ"),
            ("sv", "skicka", "ɧ ɪ kː a"),
            ("it", "scienza", "ʃ ɛ n t͡s a"),
            ("pt", "importante", "i m p o ɾ t ɐ̃ t͡ʃ ɪ"),
            ("pt", "é", "ɛ"),
            ("de", "hinter", "h ɪ n t ɐ"),
            ("da", "til", "t e l"),
            ("nb", "ikke", "ɪ kː ə"),
            ("ur", "جب", "d͡ʒ ʌ b"),
            ("te", "పుస్తకం", "p u s t a k a m"),
            ("kn", "ಸಂಪರ್ಕ", "s ɐ m p ɐ r k ɐ"),
        ),
    ],
)
def test_a_common_word_has_only_its_right_reading(code, word, phones):
    assert readings(code, word) == [phones]


@pytest.mark.parametrize(
    ("code", "typed", "clean"),
    [
        ("tr", unicodedata.normalize("NFD", "Göçmen"), "göçmen"),
        ("tr", "ka\u00adpı\u200e", "kapı"),
        ("tr", "Ankara’da", "ankarada"),
        ("eu", "Søren", "soren"),
        ("eu", "Łodi", "lodi"),
        ("ca", "ﬁnal", "final"),
        ("cv", "чăваш", "чӑваш"),
        ("cv", "ĕç", "ӗҫ"),
        ("uk", "мiсто", "місто"),
        ("uk", "Bода", "вода"),
        ("uk", "вода́", "вода"),
        ("el", "ΛΌΓΟΣ", "λόγος"),
        ("ml", "അവന്\u200d", "അവൻ"),
        ("ro", "Şi", "și"),
        *cases(
            needs_espeak,
            ("ur", "كيا", "کیا"),
            ("ur", "هے", "ہے"),
            ("ar", "کتاب", "كتاب"),
            ("nl", "ĳs", "ijs"),
        ),
        ("te", "బస్\u200cలో", "బస్లో"),
        *cases(needs_epitran, ("kab", "tamγart", "tamɣart"), ("fi", "linja‐auto", "linjaauto")),
    ],
)
def test_a_word_as_people_type_it_is_read_as_the_clean_one(code, typed, clean):
    assert readings(code, typed) == readings(code, clean) != []


def test_words_that_get_no_pronunciation_are_listed_by_cause():
    words = ["Вода", "cop", "水", "водаwater", "в2", "...", "", "Вода", "ѫѭ"]
    spelled = read_spelling(language_of("uk"), words)
    assert {entry.word for entry in spelled.entries} == {"Вода"}
    assert spelled.other_script == ["cop", "水", "водаwater"]
    assert spelled.unread == ["в2", "...", "", "ѫѭ"]
    assert spelled.reader == "XPF"


@needs_epitran
def test_a_script_that_is_named_is_the_only_one():
    assert read_spelling(language_of("sr-Latn"), ["da", "да"]).other_script == ["да"]


@needs_epitran
def test_a_letter_that_epitran_passes_through_is_not_taken_for_ipa():
    assert read_with(Reader("epitran", "kin-Latn"), "rw", "Latn", ["taxi"]) == {}


@needs_espeak
def test_espeak_neither_skips_nor_names_a_letter_that_it_lacks():
    assert espeak.read_words("ru", ["әни", "мирѣ"]) == [[], []]
    assert espeak.read_words("es", ["contrarrevolucionariaɣa"]) == [[]]


@needs_espeak
def test_no_word_is_taken_as_espeaks_own_notation():
    words = ["[[a]]", "<speak>", "a. b", "a\nb", "\x01"]
    assert not any(espeak.read_words("de", [*words, "a" * 2000]))
    spelled = read_spelling(language_of("de"), [*words, "--help", "Haus"])
    assert spelled.unread == words
    assert {entry.word for entry in spelled.entries} == {"--help", "Haus"}
    assert spelled.entries[-1].phones == ("h", "aʊ", "s")


@needs_espeak
def test_a_reading_depends_neither_on_other_words_nor_on_other_threads():
    words = ["les", "weekend", "amis", "ŋŋ", "ont", "été"]
    with ThreadPoolExecutor(3) as pool:
        alone = pool.map(lambda word: read_spelling(language_of("fr"), [word]).entries, words)
    assert read_spelling(language_of("fr"), words).entries == list(chain(*alone))


@pytest.mark.parametrize("code", ["fr", "hi", "cv", "yue"])
@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.lists(st.text("aqçİßǂ'’-1. \u0301\u200dкӑъѣकि़्य食〇ー한", max_size=5), max_size=30))
def test_any_word_gets_canonical_phones_or_is_listed(code, words):
    try:
        spelled = read_spelling(language_of(code), words)
    except NoReader:
        pytest.skip("needs a library")
    read = {entry.word for entry in spelled.entries}
    assert sorted([*read, *spelled.other_script, *spelled.unread]) == sorted(set(words))
    for entry in spelled.entries:
        assert entry.phones and entry.phones == tuple(map(canonical, entry.phones))


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("br", r"Breton \(br\); .*--letters.*--lexicon"),
        ("hi-Latn", "in any script but Deva"),
        ("km", r"only by epitran \(9\d% of phones wrong\); .*--letters"),
        ("da", "needs eSpeak NG; install .*espeak-ng"),
        ("af", "needs eSpeak NG"),  # whose rival is too poor
        ("ja", r"pip install 'phonrec\[japanese\]'"),
    ],
)
def test_a_language_that_cannot_be_read_says_what_to_do(without, code, message):
    without("eSpeak NG", "UniDic")
    with pytest.raises(NoReader, match=message):
        require_reader(language_of(code))


def test_a_usable_rival_stands_in_with_one_warning(without, caplog):
    without("eSpeak NG")
    with caplog.at_level(logging.WARNING, "phonrec"):
        require_reader(language_of("bg"))
        assert read_spelling(language_of("bg"), ["да"]).reader == "XPF"
    (warning,) = caplog.messages
    assert "read by XPF" in warning and "espeak-ng" in warning


@needs_espeak
def test_a_poor_reader_warns_with_its_rate(without, caplog):
    with caplog.at_level(logging.WARNING, "phonrec"):
        require_reader(language_of("he"))
    assert "Hebrew poorly, with 4" in caplog.text


@needs_epitran
def test_a_library_is_imported_only_when_used_and_leaves_logging_alone():
    script = """
import logging, sys
from phonrec.languages.codes import language_of
from phonrec.languages.spelling import read_spelling
print({"epitran", "xpfcorpus", "pypinyin", "ToJyutping", "fugashi", "langcodes"} & {*sys.modules})
read_spelling(language_of("it"), ["ciao"])
print(logging.root.handlers, logging.root.level)
"""
    assert call(sys.executable, "-c", script).stdout == "set()\n[] 30\n"

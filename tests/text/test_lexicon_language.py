"""A lexicon of another language is never completed from English, and an English one always is."""
# ruff: noqa: RUF001

import pytest

from phonrec.formats.dictionary import read_dict_dir, read_lexicon
from phonrec.formats.kaldi.lang import Lang
from phonrec.formats.store import BUILTIN
from phonrec.text.given_lexicon import GivenLexicon
from phonrec.text.prepare_dict import prepare_dict
from phonrec.text.recipe_lexicons import DictOptions
from phonrec.text.vocabulary import Vocabulary
from phonrec.text.words import Tokeniser, likeliest

SPANISH = "mi m i,hermana e ɾ m a n a,en e n,casa k a s a,niño n i ɲ o,perro p e r o"
SPANISH_IN_ARPABET = "mi M IY,hermana EH R M AA N AA,en EH N,casa K AA S AA,poco P OW K OW"
SENTENCE = "Mi hermana come once panes en casa"


def written(folder, entries):
    (folder / "lexicon").write_text(entries.replace(",", "\n"))
    return folder / "lexicon"


def vocabulary_of(folder, entries, model=BUILTIN):
    lang = Lang(model / "lexicon")
    return Vocabulary(model, lang, GivenLexicon(written(folder, entries), None, lang, True))


def words_of(vocabulary, text):
    return likeliest(Tokeniser(vocabulary.spellings, vocabulary.language).read(text))


def phones_of(pronounced, word):
    """As the user spells them; None for a word that is aligned as noise."""
    lang = pronounced.lang
    entries = [entry for entry in lang.added if entry.word == lang.spellings.find(word)]
    return " ".join(pronounced.as_given.get(entries[0], entries[0].phones)) if entries else None


@pytest.mark.parametrize(
    ("entries", "come"), [(SPANISH, "k o m e"), (SPANISH_IN_ARPABET, "K OW M EH")]
)
def test_a_small_foreign_lexicon_is_the_only_source_of_phones(tmp_path, entries, come):
    vocabulary = vocabulary_of(tmp_path, entries)
    assert vocabulary.language is None
    assert vocabulary.spellings.find("casa")
    assert not vocabulary.spellings.find("come")
    pronounced = vocabulary.pronounce([*SENTENCE.split(), "the", "web"])
    assert [entry.word for entry in pronounced.guessed] == ["come", "once", "panes"]
    assert phones_of(pronounced, "come") == come
    assert phones_of(pronounced, "the") is phones_of(pronounced, "web") is None


@pytest.mark.parametrize(
    ("entries", "text", "word"),
    [
        ("我们 w o˨˩˦ m ə n", "我们 go", "go"),
        ("hermana e ɾ m a n a", "mi hermana come en casa", "come"),
        ("l' l,homme ɔ m,à a,école e k ɔ l", "l' homme arrive à l' école", "arrive"),
        ("die D IY,katze K AA T S AH,und UH N T,der D EH R", "der hund und die katze", "hund"),
        ("ich ɪ ç,habe h aː b ə,einen aɪ n ə n", "ich habe einen hut", "hut"),
        ("luna L UW N AA,grande G R AA N D EY,una UW N AA", "una luna grande come", "come"),
        ("ik ɪ k,een ə n,huis h œy s,de d ə", "ik was in de tuin", "was"),
    ],
)
def test_a_foreign_word_that_cmudict_has_gets_no_english_phones(tmp_path, entries, text, word):
    assert phones_of(vocabulary_of(tmp_path, entries).pronounce(text.split()), word) is None


@pytest.mark.parametrize(
    ("entries", "text", "word"),
    [
        ("die d i,kinder k ɪ n d ə,das d ɑ s,kind k ɪ n t", "Das Kind hat 3 Hände", "hat"),
        ("de d ə,man m ɑ n,het h ɛ t", "de man is in het water 2", "water"),
        ("ang AA NG,bata B AA T AA,pusa P UW S AA", "ang bata ay may 2 pusa", "may"),
    ],
)
def test_a_language_with_english_sounds_is_told_by_its_words(tmp_path, entries, text, word):
    vocabulary = vocabulary_of(tmp_path, entries)
    words = words_of(vocabulary, text)
    assert {"two", "three"}.isdisjoint(words)
    pronounced = vocabulary.pronounce(words)
    assert not phones_of(pronounced, word) or word in [e.word for e in pronounced.guessed]


@pytest.mark.parametrize(
    ("entries", "come"),
    [
        ("siobhan SH IH V AO N,nguyen W IH N,tchaikovsky CH AY K AO F S K IY", "K AH M"),
        ("tanaka T AA N AA K AA,sato S AA T OW,kyoto K Y OW T OW", "K AH M"),
        ("bep B EH1 P,zo Z OW1,fi F IY1,ku K UW1", "K AH M"),
        ("siobhan ʃ ɪ v ɔː n", "k ʌ m"),
        ("josé x o ˈs e", "k ʌ m"),
        ("Nuñez n u ɲ e s,José x o s e,Oaxaca w a x a k a", "k ʌ m"),
        ("bath b ɑː θ,lot l ɒ t,near n ɪə,water w ɔː ʔ ə,cat k a t", "k ʌ m"),
        ("hoose h ʉ s,loch l ɔ x,bairn b e r n,wee w i,ken k ɛ n", "k ʌ m"),
        ("nuñez n u ɲ e s,josé x o s e,oaxaca w a x a k a", "k ʌ m"),
    ],
)
def test_an_english_text_keeps_cmudict_and_its_numbers(tmp_path, entries, come):
    vocabulary, name = vocabulary_of(tmp_path, entries), entries.split()[0]
    words = words_of(vocabulary, f"{name} will come with 12 of us")
    assert words[1:] == ["will", "come", "with", "twelve", "of", "us"]
    assert phones_of(vocabulary.pronounce(words), "come") == come


def test_a_unit_is_no_sign_of_another_language(tmp_path):
    vocabulary = vocabulary_of(tmp_path, "kia k i a,ora o ɾ a,marae m a ɾ a e,iwi i w i")
    assert "kilometers" in words_of(vocabulary, "We visited iwi at 5 km")


def test_words_of_cmudict_are_spelled_in_the_lexicons_ipa(tmp_path):
    pronounced = vocabulary_of(tmp_path, "sofa s oʊ f ə").pronounce(["above", "the", "sofa"])
    assert phones_of(pronounced, "above") == "ə b ʌ v"


def test_a_stated_language_settles_the_doubt(tmp_path):
    vocabulary, words = vocabulary_of(tmp_path, "pan p ɑ n"), ["pan", "come"]
    assert phones_of(vocabulary.pronounce(words, language="en"), "come") == "k ʌ m"
    assert phones_of(vocabulary.pronounce(words, language="es"), "come") == "k o m e"


def test_a_fragment_is_guessed_as_the_start_of_a_word():
    vocabulary = Vocabulary(BUILTIN, Lang(BUILTIN / "lexicon"))
    guessed = vocabulary.pronounce(words_of(vocabulary, "w- b- st- dr- y- you")).guessed
    phones = {entry.word: " ".join(entry.phones) for entry in guessed}
    assert phones == {"w-": "W", "b-": "B", "st-": "S T", "dr-": "D R", "y-": "Y"}


def test_one_odd_name_does_not_make_a_short_text_foreign(tmp_path):
    pronounced = vocabulary_of(tmp_path, "siobhan SH IH V AO N").pronounce(["siobhan", "come"])
    assert phones_of(pronounced, "come") == "K AH M"


def test_an_english_models_own_words_are_hidden(recipe, tmp_path):
    vocabulary = vocabulary_of(tmp_path, "дым d ɨ m,я j a", recipe / "exp/tri1")
    assert vocabulary.spellings.words == {"дым", "я", "<UNK>"}
    lang = vocabulary.pronounce(["дым", "SEAT"]).lang
    assert "SEAT" in lang.words
    assert lang.encode(["дым", "SEAT"]) == [lang.word_ids["дым"], lang.oov]


def test_a_phone_that_the_model_lacks_costs_only_its_entry(tmp_path, caplog):
    vocabulary = vocabulary_of(tmp_path, "zork Z AO R K,blick B L IH QQ,wug w ə g,a AH,b B IY")
    assert [entry.word for entry in vocabulary.pronounce(["zork", "wug"]).guessed] == ["wug"]
    (warning,) = caplog.messages
    assert "line 2: 'blick' has QQ, which the model lacks; line 3: 'wug' has ə" in warning


@pytest.mark.parametrize("fill", [False, True])
def test_a_recipe_guesses_from_a_foreign_lexicon_and_joins_its_phrases(tmp_path, fill):
    entries = SPANISH_IN_ARPABET + ",una UW N AA,tu T UW,si S IY,sun S AH N,en casa\tEH N K AA"
    (tmp_path / "text").write_text(f"u {SENTENCE.lower()} en_casa\n")
    options = DictOptions(lexicon=written(tmp_path, entries), guess=True, fill=fill)
    prepare_dict(tmp_path / "text", tmp_path / "dict", options=options)
    phones = {e.word: " ".join(e.phones) for e in read_dict_dir(tmp_path / "dict").lexicon}
    assert (phones["come"], phones["en_casa"]) == ("K OW M EH", "EH N K AA")
    guessed = read_lexicon(tmp_path / "dict/guessed.txt")
    assert [entry.word for entry in guessed] == ["come", "once", "panes"]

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

SPANISH = "mi m i,hermana e ɾ m a n a,en e n,casa k a s a,niño n i ɲ o,perro p e r o"
SPANISH_IN_ARPABET = "mi M IY,hermana EH R M AA N AA,en EH N,casa K AA S AA,poco P OW K OW"
SENTENCE = "Mi hermana come once panes en casa"


def written(folder, entries):
    (folder / "lexicon").write_text(entries.replace(",", "\n"))
    return folder / "lexicon"


def vocabulary_of(folder, entries, model=BUILTIN):
    lang = Lang(model / "lexicon")
    return Vocabulary(model, lang, GivenLexicon(written(folder, entries), None, lang, True))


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
    ("entries", "language"),
    [
        ("siobhan SH IH V AO N,nguyen W IH N,tchaikovsky CH AY K AO F S K IY", "en"),
        ("tanaka T AA N AA K AA,sato S AA T OW,kyoto K Y OW T OW", "en"),
        ("siobhan ʃ ɪ v ɔː n", "en"),
        ("josé x o ˈs e", "en"),
        ("Nuñez n u ɲ e s,José x o s e,Oaxaca w a x a k a", "en"),
        ("bath b ɑː θ,lot l ɒ t,near n ɪə,water w ɔː ʔ ə,cat k a t", "en"),
        ("hoose h ʉ s,loch l ɔ x,bairn b e r n,wee w i,ken k ɛ n", "en"),
        ("nuñez n u ɲ e s,josé x o s e,oaxaca w a x a k a", None),
    ],
)
def test_names_and_accents_of_english_are_completed_from_cmudict(tmp_path, entries, language):
    vocabulary, name = vocabulary_of(tmp_path, entries), entries.split()[0]
    assert vocabulary.language == language
    pronounced = vocabulary.pronounce([name, "will", "come", "with", "us"])
    assert phones_of(pronounced, "come") == "K AH M"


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

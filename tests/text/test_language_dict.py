# ruff: noqa: RUF001
"""A recipe's --language. Spanish is spelled as it sounds, so the phones are known."""

import random

import numpy as np
import pytest
import soundfile
from support import call, cli, one_line_error

from phonrec._errors import UserError
from phonrec.formats.arpa import write_arpa
from phonrec.formats.dictionary import Pronunciation, read_dict_dir, read_lexicon
from phonrec.formats.files import copy_present
from phonrec.formats.kaldi.lang import LEXICON_FILES, Lang, read_language
from phonrec.lm.kneser_ney import train_ngram
from phonrec.lm.prepare_lang import LangOptions, prepare_lang
from phonrec.text.lm_text import LmTextOptions, prepare_lm_text
from phonrec.text.prepare_dict import prepare_dict
from phonrec.text.recipe_lexicons import DictOptions
from phonrec.text.sounding_out import in_trained_phones
from phonrec.text.vocabulary import Vocabulary

SPANISH = "mi hermana come once panes en casa con sus amigos pero no tiene hambre"
NO_LIBRARY = "mdw"  # Mboshi


def made(folder, text, language, lm_words="", name="dict", **options):
    """Return each word's phones. An option that is a string is a file's content."""
    (folder / "text").write_text(f"u {text}\n")
    for key, content in options.items():
        if isinstance(content, str):
            options[key] = folder / key
            options[key].write_text(content)
    if lm_words:
        options["lm"] = folder / "lm.arpa"
        write_arpa(options["lm"], train_ngram([lm_words.split()], 1))
    dict_options = DictOptions(spoken_language=language, **options)
    prepare_dict(folder / "text", folder / name, options=dict_options)
    entries = read_dict_dir(folder / name).lexicon
    return {e.word: " ".join(e.phones) for e in entries if e.word != "<UNK>"}


def test_words_of_the_text_and_the_lm_are_read_listed_and_given_tables(tmp_path):
    phones = made(tmp_path, "come misa", "es", lm_words="cama", guess=True)
    assert phones == {"come": "k o m e", "misa": "m i s a", "cama": "k a m a"}
    listed = read_lexicon(tmp_path / "dict/guessed.txt")
    assert {entry.word: " ".join(entry.phones) for entry in listed} == phones
    assert "\nk " in (tmp_path / "dict/tables/gp.txt").read_text()


def test_lexicons_come_before_letters_and_letters_before_the_library(tmp_path):
    files = {"lexicon": "mi m ɨ\n", "extra_lexicon": "ma m ɐ\n", "letters": "m n\ni i\na a\n"}
    phones = made(tmp_path, "mi ma mima casa", "es", **files)
    assert phones == {"mi": "m ɨ", "ma": "m ɐ", "mima": "n i n a", "casa": "k a s a"}


def test_a_corrected_list_is_taken_back(tmp_path):
    before = made(tmp_path, SPANISH, "es")
    edited = (tmp_path / "dict/guessed.txt").read_text().replace("k a s a", "k a z a")
    assert made(tmp_path, SPANISH, "es", extra_lexicon=edited) == before | {"casa": "k a z a"}


def test_a_word_in_another_script_is_named_and_not_guessed(tmp_path, caplog):
    assert "мама" not in made(tmp_path, f"{SPANISH} мама", "es", guess=True)
    assert "мама" in caplog.text
    assert (tmp_path / "dict/oov_counts.txt").read_text() == "1 мама\n"
    with pytest.raises(UserError, match=r"cannot be read as Spanish .* мама.* check --language"):
        made(tmp_path, "мама мама мыла casa", "es")


def test_only_the_training_text_gives_phones(tmp_path):
    assert made(tmp_path, "pato nota", "es", lm_words="mano")["mano"] == "n a n o"
    assert ["m"] not in read_dict_dir(tmp_path / "dict").nonsilence_phones
    more = made(tmp_path, "pato nota", "es", "mota", "big", base=tmp_path / "dict")
    assert more["mota"] == "n o t̪ a"


def test_trained_phones_keep_their_place_and_their_spelling():
    rng, phones = random.Random(0), ["p", "t", "k", "m", "s", "ʃ", "a", "i", "u", "t͡ʃ", "aː", "ŋ"]
    for _ in range(20):
        trained, word = rng.sample(phones, 5), tuple(rng.choices(phones, k=6))
        (entry,) = in_trained_phones([Pronunciation("w", word)], trained)
        for old, new in zip(word, entry.phones, strict=True):
            assert new == old if old in trained else new in trained
    assert in_trained_phones([Pronunciation("w", ("t͡ʃ",))], ["tʃ", "t͡ʃ"])[0].phones == ("tʃ",)


def test_a_language_with_no_library_needs_letters_or_a_lexicon(tmp_path):
    with pytest.raises(UserError, match="--letters"):
        made(tmp_path, "ba", NO_LIBRARY)
    assert made(tmp_path, "ba", NO_LIBRARY, letters="b ɓ\na a\n") == {"ba": "ɓ a"}
    assert made(tmp_path, "ba", NO_LIBRARY, lexicon="ba b a\n") == {"ba": "b a"}
    assert read_dict_dir(tmp_path / "dict").language is None


def test_ipa_is_not_mixed_into_a_lexicon_of_other_phones(tmp_path, caplog):
    assert made(tmp_path, "mi casa", "es", lexicon="mi M IY\n") == {"mi": "M IY"}
    assert "not read as IPA" in caplog.text


@pytest.mark.parametrize(
    ("lexicon", "come"), [(None, "K AH M"), ("zz Z IY\n", "K AH M"), ("zz z iː\n", "k ʌ m")]
)
def test_english_is_cmudict_for_all_that_a_lexicon_lacks(tmp_path, lexicon, come):
    assert made(tmp_path, "zz come", "en-GB", lexicon=lexicon)["come"] == come


def test_the_language_reaches_a_models_lexicon_and_goes_with_the_flag(tmp_path):
    for language in ("es-MX", None):
        made(tmp_path, "come", language)
        prepare_lang(tmp_path / "dict", "<UNK>", tmp_path, tmp_path / "lang", options=LangOptions())
        copy_present(Lang(tmp_path / "lang").path, tmp_path / "model", LEXICON_FILES)
        assert read_language(tmp_path / "model") == language


def test_a_model_reads_new_words_as_its_training_did(tmp_path):
    """The rules read mima and the library saco. Retrained without rules, the library reads both."""
    for letters, mima in (("m n\ni i\na a\n", "n i n a"), (None, "m i m a")):
        made(tmp_path, "mi ma casa no come", "es", letters=letters)
        (tmp_path / "letters").unlink(missing_ok=True)
        prepare_lang(tmp_path / "dict", "<UNK>", tmp_path, tmp_path / "lang", options=LangOptions())
        copy_present(tmp_path / "lang", model := tmp_path / "model", LEXICON_FILES)
        guessed = Vocabulary(model, Lang(model)).pronounce(["mima", "saco"]).guessed
        assert {e.word: " ".join(e.phones) for e in guessed} == {"mima": mima, "saco": "s a k o"}


def test_a_word_that_a_models_rules_cannot_read_is_guessed_as_in_training(tmp_path, caplog):
    syllables = [consonant + vowel for consonant in "mst" for vowel in "aiu"]
    words = [first + second for first in syllables for second in syllables if second != "su"]
    lexicon = "".join(f"{word} {' '.join(word)}\n" for word in words)
    made(tmp_path, " ".join(words), None, lexicon=lexicon, letters="m ɱ\na a\n")
    prepare_lang(tmp_path / "dict", "<UNK>", tmp_path, tmp_path / "lang", options=LangOptions())
    guessed = Vocabulary(tmp_path, Lang(tmp_path / "lang")).pronounce(["mam", "tasu"]).guessed
    assert {e.word: " ".join(e.phones) for e in guessed} == {"mam": "ɱ a ɱ", "tasu": "t a s u"}
    assert "in a copy, and give it as --letters" in caplog.text


def test_a_few_listed_words_do_not_keep_the_numbers_of_an_lm_from_being_read(tmp_path):
    (tmp_path / "lexicon").write_text("casa k a s a\n")
    (tmp_path / "source").write_text("Casa 12.\n")
    options = LmTextOptions(lexicon=tmp_path / "lexicon", fill=True, language="es")
    prepare_lm_text(tmp_path / "source", tmp_path / "text", options=options)
    assert (tmp_path / "text").read_text() == "1 casa doce\n"


@pytest.mark.slow
def test_a_recipe_asks_for_the_language_and_follows_it(tmp_path):
    rng = np.random.default_rng(0)
    for name, text in {"train": f"{SPANISH} 8", "dev": "la casa", "test": "el niño"}.items():
        (folder := tmp_path / "corpus" / name).mkdir(parents=True)
        soundfile.write(folder / "a.wav", rng.normal(0, 0.1, 16000), 16000)
        (folder / "a.txt").write_text(text)
    cli("new", "custom", run := tmp_path / "run")
    line = [run / "run.sh", "--corpus", tmp_path / "corpus", "--stop-stage", 1, "--nj", 1]
    assert "es (Spanish)" in one_line_error(call(*line, "--language", "Spanish"))
    assert "--letters" in one_line_error(call(*line, "--language", NO_LIBRARY))
    assert not (run / "data").exists()
    refused = call(*line)
    assert refused.returncode == 1
    assert "--language CODE" in refused.stderr.splitlines()[-1]
    done = call(*line, "--language", "es")
    assert done.returncode == 0, done.stderr
    lexicon = (run / "data/local/dict/lexicon.txt").read_text()
    assert "\nocho o t͡ʃ o\n" in lexicon
    assert "ɲ" not in lexicon
    assert read_language(run / "data/lang") == "es"


def test_a_model_whose_words_are_graphs_takes_unknown_words_but_no_other_language(tmp_path):
    (tmp_path / "phones").mkdir()
    (tmp_path / "phones/word_starts.int").write_text("1\n")
    (tmp_path / "phones.txt").write_text("<eps> 0\nAA 1\n")
    (tmp_path / "words.txt").write_text("<eps> 0\nthe 1\nhouse 2\nwater 3\n")
    vocabulary = Vocabulary(tmp_path, Lang(tmp_path))
    vocabulary.check_text(["the", "garden"], None)
    assert vocabulary.pronounce(["the", "garden"]).guessed == []
    with pytest.raises(UserError, match=r"graphs for words.*use tri3"):
        vocabulary.pronounce(["casa"], language="es")

import pytest
from support import cli

from phonrec.formats.dictionary import read_dict_dir
from phonrec.text.prepare_dict import prepare_dict
from phonrec.text.recipe_lexicons import DictOptions


def test_cmudict_gives_variants_without_stress_and_unknown_words_are_listed(tmp_path):
    (tmp_path / "text").write_text("u READ zzyzzq zzyzzq\n")
    cli("prepare-dict", tmp_path / "text", tmp_path / "dict")
    entries = [(e.word, " ".join(e.phones)) for e in read_dict_dir(tmp_path / "dict").lexicon]
    assert entries == [("<UNK>", "SPN"), ("READ", "R EH D"), ("READ", "R IY D")]
    assert (tmp_path / "dict/oov_counts.txt").read_text() == "2 zzyzzq\n"


def made(folder, lexicon, text):
    (folder / "lexicon").write_text(lexicon)
    (folder / "text").write_text(f"u {text}\n")
    prepare_dict(folder / "text", folder / "dict", options=DictOptions(folder / "lexicon"))
    entries = read_dict_dir(folder / "dict").lexicon
    return [(e.word, " ".join(e.phones), e.probability) for e in entries if e.word != "<UNK>"]


def test_probability_columns_are_read_as_the_montreal_forced_aligner_writes_them(tmp_path):
    lexicon = "a\t0.99\t0.04\t1.26\t0.0\tə\na\t0.2\tej\nb\tb i\nc\t1\t0.1\t1\t1\ts i\nd\t0.0\t2\n"
    assert made(tmp_path, lexicon, "a") == [
        ("a", "ej", 0.2),
        ("a", "ə", 0.99),
        ("b", "b i", 1),
        ("c", "s i", 1),
        ("d", "2", 0.001),
    ]


@pytest.mark.parametrize(
    ("lexicon", "phones"),
    [
        ("a AH0 B\nb ER1\n", ["AH B", "ER"]),
        ("a ai1 ang2\nb ao2 er2 ao3\n", ["ai1 ang2", "ao2 er2 ao3"]),
        ("a aa1 ʔ ɲ\nb aa2 ɓ\n", ["aa1 ʔ ɲ", "aa2 ɓ"]),  # noqa: RUF001
        ("a 1 t\nb t 2\n", ["1 t", "t 2"]),
        ("a 1 t\nb 1 t 2\n", ["t", "t 2"]),
    ],
)
def test_a_digit_is_stress_only_in_arpabet(tmp_path, lexicon, phones):
    assert [own for _, own, _ in made(tmp_path, lexicon, "a")] == phones


def test_a_hyphenated_word_gets_the_phones_of_its_parts(tmp_path):
    assert ("b-a", "k t", 1) in made(tmp_path, "A t\nB k\n", "b-a b-c")
    assert (tmp_path / "dict/oov_counts.txt").read_text() == "1 b-c\n"


@pytest.mark.parametrize(
    ("lexicon", "added"),
    [("TEA T IY1\nKEY K IY1\n", [("EAT", "IY T")]), ("tea t iː\nkey k iː\n", [])],  # noqa: RUF001
)
def test_a_base_in_arpabet_alone_gets_the_models_words_from_cmudict(tmp_path, lexicon, added):
    """The base has no phone for the z of `ease`."""
    before = {entry[:2] for entry in made(tmp_path, lexicon, "tea")}
    unigrams = "".join(f"-1 {word}\n" for word in ("<s>", "</s>", "tea", "eat", "ease"))
    (tmp_path / "lm").write_text(f"\\data\\\nngram 1=5\n\\1-grams:\n{unigrams}\\end\\\n")
    options = DictOptions(tmp_path / "lexicon", lm=tmp_path / "lm", base=tmp_path / "dict")
    prepare_dict(tmp_path / "text", tmp_path / "big", options=options)
    after = {(e.word, " ".join(e.phones)) for e in read_dict_dir(tmp_path / "big").lexicon}
    assert after == {*before, ("<UNK>", "SPN"), *added}

import pytest
from num2words import CONVERTER_CLASSES

from phonrec._errors import UserError
from phonrec.languages.codes import Language, language_of


def test_a_code_gives_its_parts_and_its_name():
    assert language_of("pt_br") == Language("pt", None, "BR", "pt-BR", "Portuguese")
    assert language_of(" SRP-latn-me ") == Language("sr", "Latn", "ME", "sr-Latn-ME", "Serbian")
    assert language_of("aak").name == "Ankave"


@pytest.mark.parametrize(
    ("tag", "codes"),
    [
        ("de", "de DE deu ger"),
        ("zh", "zh cmn zho chi zh-cmn"),
        ("zh-TW", "zh-TW zh_tw cmn-TW"),
        ("yue-HK", "zh-HK zh_hk yue-HK"),
        ("zh-HK", "cmn-HK"),
        ("yue", "yue zh-yue"),
        ("nb", "nb nob"),
        ("no", "no nor"),
        ("fa", "fa fas per pes"),
        ("ms", "ms msa may zsm"),
        ("sw", "sw swa swh"),
        ("ar", "ar ara arb"),
        ("jv", "jv jw jav"),
        ("he", "he iw heb"),
        ("kk", "kk kz kaz"),
        ("tl", "tl tgl"),
        ("sr", "sr sh hbs"),
        ("es-419", "es-419 spa_419"),
        ("fy-NL", "fy-NL"),
        ("rm-sursilv", "rm-sursilv RM_Sursilv"),
        ("haw", "haw"),
        ("tok", "tok"),
    ],
)
def test_every_code_of_a_language_gives_one_tag(tag, codes):
    assert {language_of(code).tag for code in codes.split()} == {tag}


def test_every_code_of_num2words_is_taken():
    for code in set(CONVERTER_CLASSES) - {"kz"}:
        assert language_of(code).tag == code.replace("_", "-")


@pytest.mark.parametrize(
    ("typed", "nearest"),
    [
        ("spanish", "es (Spanish)"),
        ("Germna", "de (German)"),
        ("Deutsch", "de (German)"),
        ("Brazilian Portuguese", "pt (Portuguese)"),
        ("jp", "ja (Japanese)"),
        ("cz", "cs (Czech)"),
        ("fr-Nowhereland", "fr (French)"),
        ("de-Abcd", "de (German)"),
    ],
)
def test_an_unknown_code_gets_the_nearest_names(typed, nearest):
    with pytest.raises(UserError) as error:
        language_of(typed)
    assert f"the nearest are {nearest}" in str(error.value)


@pytest.mark.parametrize("typed", ["", " ", "-", "x-foo", "de-", "../de", "日本語", "a\nb", "12"])
def test_what_is_no_code_is_refused_in_one_line(typed):
    with pytest.raises(UserError, match=r"\A[^\n]+is no language code[^\n]+\Z"):
        language_of(typed)


def test_the_code_for_an_unknown_language_says_what_to_give():
    with pytest.raises(UserError, match=r"language is unknown; .*--letters"):
        language_of("und")

import unicodedata
from itertools import accumulate

import pytest
import regex
from hypothesis import given, settings
from hypothesis import strategies as st
from typed_text import lexicon_of, shown, tokens_of

from phonrec.formats.spellings import Spellings
from phonrec.text.known_words import WithCmudict
from phonrec.text.words import likeliest


def words(typed, headwords=""):
    return likeliest(tokens_of(typed, lexicon_of(headwords) if headwords else None, "none"))


@pytest.mark.parametrize(
    ("headwords", "typed", "spoken"),
    [
        ("à_la la", "À  LA gare", ["à la", "gare"]),
        ("à_la à_la_fois", "à la fois, à la foison", ["à la fois", "à la", "foison"]),
        ("à_la", "à, la voilà la", ["à", "la", "voilà", "la"]),
        ("à_la jusqu'", "jusqu\u2019à la", ["jusqu'", "à la"]),
        ("new_york", "New York's", ["new", "york's"]),
        ("st._louis st.", "«St. Louis»", ["st. louis"]),
        ("l' homme", "L\u2019homme l\u02bchomme", ["l'", "homme"] * 2),
        ("l' homme l'homme", "l'homme", ["l'homme"]),
        ("l\u2019 homme", "l'homme", ["l\u2019", "homme"]),
        ("qu' est ce -ce", "qu'est-ce", ["qu'", "est", "-ce"]),
        ("qu' est-ce est ce", "qu'est-ce", ["qu'", "est-ce"]),
        ("dit il -il a -t-il", "dit-il a-t-il", ["dit", "-il", "a", "-t-il"]),
        ("john 's dona 'm", "John's dona'm", ["john", "'s", "dona", "'m"]),
        ("should n't 've", "should've", ["should", "'ve"]),
        ("d' l' aujourd'hui", "d'l'aujourd'hui", ["d'", "l'", "aujourd'hui"]),
        ("dell' l'", "dell'acqua l'ex-roi", ["dell'", "acqua", "l'", "ex-roi"]),
        ("l homme", "l'homme", ["l'homme"]),
    ],
)
def test_phrases_and_clitics_are_as_the_lexicon_lists_them(headwords, typed, spoken):
    assert words(typed, headwords) == spoken


def test_a_phrase_may_also_be_said_as_its_words():
    (token,) = tokens_of("À la", lexicon_of("à_la à la"), "none")
    assert token.readings == (("à la",), ("à", "la"))


def test_cmudicts_letter_s_is_no_clitic():
    assert shown(tokens_of("Zorblat's oboe's", WithCmudict(["<UNK>"]))) == "zorblat's oboe's"


@pytest.mark.parametrize(
    ("headwords", "typed", "spoken"),
    [
        ("我们 今天 去 学校", "我们今天去学校。", "我们 今天 去 学校"),
        ("研究 研究生 生命 起源", "研究生命起源", "研究 生命 起源"),
        ("研究 研究生 生命 命", "研究生 命", "研究生 命"),
        ("买 t恤 个", "买T恤3.5个iPhone", "买 t恤 3.5 个 iphone"),
        ("我们 去", "我们今天去学校", "我们 今天 去 学校"),
        ("", "我们[笑]今天去学校", "我们 今天 去 学校"),
        ("", "ฉันไปโรงเรียน", "ฉัน ไป โรงเรียน"),
        ("ก น ไป", "ไปกิน", "ไป กิน"),
        ("", "ខ្ញុំទៅសាលារៀន", "ខ្ញុំ ទៅ សាលារៀន"),
        ("私 は コーヒー が 好き", "私はコーヒーが好き", "私 は コーヒー が 好き"),
        ("བཀྲ་ཤིས བདེ་ལེགས་", "བཀྲ་ཤིས་བདེ་ལེགས།", "བཀྲ་ཤིས བདེ་ལེགས་"),
    ],
)
def test_unspaced_scripts_are_cut_by_the_lexicon_first(headwords, typed, spoken):
    assert words(typed, headwords) == spoken.split()
    assert words(unicodedata.normalize("NFD", typed), headwords) == spoken.split()


def test_numbers_in_an_unspaced_script_are_cut_too():
    tokens = tokens_of("2024年", lexicon_of("二 千 二十 四 年 令 和 六"), "ja")
    assert likeliest(tokens) == ["二", "千", "二十", "四", "年"]


@settings(derandomize=True, max_examples=60)
@given(st.lists(st.text("山水火", min_size=1, max_size=3), min_size=1, max_size=6))
def test_a_text_of_listed_words_is_cut_into_no_more_listed_words(written):
    spoken = likeliest(tokens_of("".join(written), Spellings(written), "none"))
    assert "".join(spoken) == "".join(written)
    assert set(spoken) <= set(written)
    assert len(spoken) <= len(written)


@settings(derandomize=True, max_examples=60)
@given(st.lists(st.sampled_from(["ก", "กิ", "น้ำ", "ខ្ញុំ", "ကျွ", "か\u309a", "葛"]), max_size=6))
def test_no_cut_is_inside_a_grapheme_cluster(clusters):
    typed = "".join(clusters)
    cuts = set(accumulate(map(len, words(typed, "ก น ខ か က"))))
    assert cuts <= set(accumulate(map(len, regex.findall(r"\X", typed))))
    assert max(cuts, default=0) == len(typed)


def test_a_phrase_and_kaldis_spelling_of_it_find_each_other():
    of_recipe = Spellings(["il_y_a", "à_la", "à", "la"])
    assert likeliest(tokens_of("Il y a à la", of_recipe, "none")) == ["il_y_a", "à", "la"]
    assert words("il_y_a", "il_y_a") == ["il y a"]

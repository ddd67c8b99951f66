import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonrec.corpora.sam import with_accents
from phonrec.text.markup import dot_words, spine_words
from phonrec.text.words import plain_words


@pytest.mark.parametrize(
    ("reader", "written", "spoken"),
    [
        (
            spine_words,
            "~B ^Name fi- #word +word {deep breath} over.",
            "b name <NOISE> word word <NOISE> over",
        ),
        (
            spine_words,
            "%uh ((guess)) (( )) [noise] [hum/] it's [/hum] -- x-ray?",
            "uh guess <NOISE> it's x-ray",
        ),
        (
            dot_words,
            r"U\. K\. [noise] [<a] <the> [b>] ~ . \%PERCENT .POINT --DASH",
            "U. K. <NOISE> THE PERCENT POINT DASH",
        ),
        (
            dot_words,
            r"[x/] *wrong* wor(d)- !very lo:ng [/x] it\'s \'em",
            "WRONG <NOISE> VERY LONG IT'S 'EM",
        ),
        (plain_words, "Don\u2019t 'ask it' — get 'em, 21!", "don't ask it get 'em twenty one"),
        (
            with_accents,
            '\'Ultima ni~na pidi\'o ping"uino, ling:uista: "una"',
            'Última niña pidió pingüino, lingüista: "una"',
        ),
    ],
)
def test_markup(reader, written, spoken):
    found = reader(written)
    assert (found if isinstance(found, str) else " ".join(found)) == spoken


@given(st.text("ab1 -.'~^#+%{}[]()/<>\\*é\u00a0", max_size=14))
def test_markup_of_any_kind_gives_whole_words(text):
    for reader in (spine_words, dot_words, plain_words):
        assert all(len(word.split()) == 1 for word in reader(text))

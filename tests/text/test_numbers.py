import pytest
from typed_text import can_be_read_as

from phonrec._errors import UserError
from phonrec.formats.spellings import Spellings
from phonrec.text.language import check_language
from phonrec.text.words import Tokeniser, likeliest, plain_words


@pytest.mark.parametrize(
    ("language", "typed", "likeliest", "other"),
    [
        ("en", "$250,000.", "two hundred and fifty thousand dollars", "two hundred fifty thousand"),
        ("en", "1,00,000", "one hundred thousand", "a hundred thousand"),
        ("en", "1\u202f500", "one thousand five hundred", "fifteen hundred"),
        ("en", "3.05", "three point zero five", "three point oh five"),
        ("en", "0.5%", "zero point five percent", "point five per cent"),
        ("en", "$1.50", "one dollar and fifty cents", "a dollar fifty"),
        ("en", "£0.05", "five pence", "zero point zero five pounds"),
        ("en", "$2.5bn", "two point five billion dollars", "two and a half billion"),
        ("en", "20 €", "twenty euros", "twenty euro"),
        ("en", "101st", "one hundred and first", "one hundred first"),
        ("en", "1865", "eighteen sixty five", "one thousand eight hundred and sixty five"),
        ("en", "1905", "nineteen oh five", "nineteen hundred and five"),
        ("en", "2005", "two thousand and five", "twenty oh five"),
        ("en", "the 1990s, the '80s", "the nineteen nineties the eighties", None),
        ("en", "the 9th of April", "the ninth of april", None),
        ("en", "Dec. 24", "december twenty fourth", "december the twenty fourth"),
        ("en", "9 April", "ninth of april", "the ninth of april"),
        ("en", "3/4/99", "march fourth ninety nine", "the third of april ninety nine"),
        ("en", "2024-03-05", "march fifth twenty twenty four", None),
        ("en", "at 9:05", "at nine oh five", "at five past nine"),
        ("en", "at 14:45", "at fourteen forty five", "at a quarter to three"),
        ("en", "at 10:00", "at ten o'clock", "at ten"),
        ("en", "at 3.30pm", "at three thirty p m", "at half past three in the afternoon"),
        ("en", "2½ 3/4", "two and a half three quarters", None),
        ("en", "10-15", "ten to fifteen", "ten fifteen"),
        ("en", "-5°", "minus five degrees", "negative five degrees"),
        ("en", "007", "zero zero seven", "oh oh seven"),
        ("en", "R&D", "r and d", None),
        ("es", "1.500", "mil quinientos", "uno punto quinientos"),
        ("es", "3,5 %", "tres coma cinco por ciento", "tres y medio por ciento"),
        ("es", "21 €", "veintiún euros", None),
        ("es", "la 2.ª", "la segunda", None),
        ("es", "5/3/1865", "cinco de marzo de mil ochocientos sesenta y cinco", None),
        ("es", "las 14:30", "las catorce y treinta", "las dos y media"),
        ("de", "1.000 3,5", "eintausend drei komma fünf", None),
        ("de", "15% 20-er", "fünfzehn prozent 20-er", None),
        ("de-AT", "am 3. Mai", "am drei mai", "am dritte mai"),
        ("ru", "22 % 5 €", "двадцать два процента пять евро", None),
        ("tr", "10%", "yüzde on", None),
        ("tet", "10%", "10%", None),
        ("es-419", "15 %", "quince por ciento", None),
        ("PT_br", "16", "dezesseis", None),
        ("por", "16", "dezasseis", None),
        ("nob", "25", "tjuefem", None),
        ("kk", "3", "үш", None),
        ("hi", "25 १२", "पच्चीस बारह", None),
        ("kab", "25", "25", None),
        ("ar", "٣", "ثلاثة", None),
        ("none", "15,000 $5 1990'da", "15,000 $5 1990'da", None),
    ],
)
def test_numbers_are_read_as_they_are_said(language, typed, likeliest, other):
    assert plain_words(typed, language) == likeliest.split()
    assert can_be_read_as(Tokeniser(language=language).read(typed), (other or likeliest).split())


def test_each_number_keeps_what_was_typed():
    tokens = Tokeniser(language="en").read("At $3 million, or 12%.")
    assert [token.typed for token in tokens] == ["At", "$3 million", "or", "12%"]


def test_an_unknown_language_is_refused():
    with pytest.raises(UserError, match=r"'english' is no language code; the nearest are en \("):
        check_language("english")


@pytest.mark.parametrize(("kana", "spoken"), [("", "一 百 零 五 百分之 十"), (" の", "百 五 10%")])
def test_a_lexicon_without_kana_is_chinese(kana, spoken):
    lexicon = Spellings(f"零 一 二 三 四 五 六 七 八 九 十 百 百分之{kana}".split())
    assert likeliest(Tokeniser(lexicon).read("105, 10%")) == spoken.split()


def test_foreign_words_that_cmudict_has_do_not_make_numbers_english():
    assert likeliest(Tokeniser().read("Il a un chat et 2")) == ["il", "a", "un", "chat", "et", "2"]

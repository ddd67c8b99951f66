import pytest
from typed_text import can_be_read_as, lexicon_of, shown, tokens_of

from phonrec.text.known_words import WithCmudict
from phonrec.text.roman_numerals import roman_value
from phonrec.text.words import Tokeniser, likeliest

CMUDICT = WithCmudict(["<UNK>"])


@pytest.mark.parametrize(
    ("language", "typed", "first", "other"),
    [
        ("en", "Chapter VII.", "chapter seven", "chapter the seventh"),
        ("en", "Henry VIII's", "henry the eighth's", "henry v i i i's"),
        ("en", "World War I was", "world war one was", "world war i was"),
        ("en", "told James I was", "told james i was", "told james the first was"),
        ("en", "Malcolm X", "malcolm x", "malcolm ten"),
        ("en", "a CD in part iv", "a cd in part four", "a c d in part fourth"),
        ("en", "in MCMXCIV", "in nineteen ninety four", None),
        ("en", "12km, 1 km", "twelve kilometers one kilometer", "twelve k one kilometer"),
        ("en", "30 mph", "thirty miles per hour", "thirty miles an hour"),
        ("en", "-5 °C", "minus five degrees celsius", "minus five degrees"),
        ("en", "9 km/h 3 m/s", "nine kilometers per hour three meters per second", None),
        ("en", "2 m², 6ft 2in", "two square meters six feet two inches", None),
        ("en", "5 in all", "five in all", "five inches all"),
        ("en", "$5m in the 90s", "five million dollars in the nineties", None),
        ("en", "Dr. Li of Elm Dr.", "doctor li of elm drive", None),
        ("en", "See St. Paul, Baker St. Go", "see saint paul baker street go", None),
        ("en", "Mr Li etc., e.g.", "mister li et cetera for example", "mister li et cetera e g"),
        ("en", "No. 5 on Jan. 5", "number five on january fifth", "no five on jan five"),
        ("en", "the NHS and WHO", "the n h s and who", "the n h s and w h o"),
        ("en", "met AJ of UX", "met a j of u x", None),
        ("en", "the MPs, BBC's", "the m p's bbc's", "the m p's b b c's"),
        ("en", "the U.S. and J. K. Li", "the u.s. and j k li", "the u s and j k li"),
        ("en", "at 3 PM on MP3", "at three p m on m p three", None),
        ("es", "Felipe VI, Alfonso XIII", "felipe sexto alfonso trece", None),
        ("es", "Isabel II, s. XIX", "isabel segunda siglo diecinueve", None),
        ("es", "1 km, 1 h, 5 kg", "un kilómetro una hora cinco kilos", None),
        ("es", "el Sr. Gil en EE. UU.", "el señor gil en estados unidos", None),
        ("es", "dijo 'no al DNI ya'", "dijo no al de ene i ya", None),
        ("es", "la ONU y el D.N.I.", "la onu y el de ene i", "la o ene u y el de ene i"),
        ("fr", "Louis XIV, le XXe", "louis quatorze le vingtième", None),
        ("de", "Kapitel VII", "kapitel sieben", "kapitel siebte"),
    ],
)
def test_shorthand_has_readings(language, typed, first, other):
    tokens = tokens_of(typed, CMUDICT if language == "en" else None, language)
    assert " ".join(likeliest(tokens)) == first
    assert can_be_read_as(tokens, (other or first).split())


@pytest.mark.parametrize(
    ("language", "typed"),
    [
        ("en", "I did mix it in, I am. So do I. Am I? I said no. The sun, an X-ray, a min"),
        ("en", "CHAPTER VII DR WHO AND I SAW ST PAUL"),
        ("en", "R U B O U T G M E F THREE"),
        ("en", "and he shouted GET OUT NOW at me"),
        ("es", "vi mi casa y le di mil"),
        ("fr", "Le Vie De Ce"),
        ("none", "the NHS and Dr VII"),
    ],
)
def test_false_friends_stay_single_words(language, typed):
    tokens = tokens_of(typed, CMUDICT if language == "en" else None, language)
    assert shown(tokens).split() == [word.strip(".,?") for word in typed.lower().split()]


def test_a_given_entry_has_the_first_say_but_a_homograph_has_none():
    lexicon = WithCmudict(["km", "NHS", "who", "m", "the"])
    assert shown(tokens_of("the NHS and WHO, 5 km", lexicon)) == "the nhs and {who|w h o} five km"
    assert likeliest(tokens_of("5 m", lexicon)) == ["five", "meters"]


def test_readings_are_in_the_lexicons_words():
    lexicon = lexicon_of("five kilometres a j v i part")
    assert shown(tokens_of("5 km, AJ, part VII", lexicon)) == (
        "five kilometres a j part {seven|v i i}"
    )


def test_prose_does_not_wait_for_its_language_to_be_found(monkeypatch):
    monkeypatch.setattr("phonrec.text.words.language_of_numbers", pytest.fail)
    monkeypatch.setattr(Tokeniser, "_numbers", Tokeniser(language="none")._numbers)
    assert likeliest(Tokeniser().read("I am in, no? A mix")) == ["i", "am", "in", "no", "a", "mix"]


def test_every_roman_numeral_has_its_value():
    ones = ["", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"]
    tens, hundreds = (str.maketrans("IVX", letters) for letters in ("XLC", "CDM"))
    for value in range(1, 4000):
        m, c, x, i = map(int, f"{value:04}")
        typed = "M" * m + ones[c].translate(hundreds) + ones[x].translate(tens) + ones[i]
        assert roman_value(typed) == value
    assert not any(map(roman_value, ["IIX", "DID", "VV", "MILD", "CIVIL"]))


@pytest.mark.parametrize(
    ("language", "typed", "headwords", "spoken"),
    [
        ("fr", "M. Li", "M m li monsieur", "monsieur li"),
        ("it", "5 km", "cinque chilometro", "cinque chilometri"),
        ("de", "z. B. 5 km", "zum beispiel fünf kilometer", "zum beispiel fünf kilometer"),
        ("pt_BR", "Sr. Li", "senhor li", "senhor li"),
    ],
)
def test_other_languages_with_a_lexicon_of_lemmas(language, typed, headwords, spoken):
    assert likeliest(tokens_of(typed, lexicon_of(headwords), language)) == spoken.split()

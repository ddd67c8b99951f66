"""The texts here are model-written."""

import random

import pytest

from phonrec._errors import UserError
from phonrec.text import not_english
from phonrec.text.english import cmudict
from phonrec.text.not_english import refuse_if_not_english, signs_of_other_language
from phonrec.text.words import Tokeniser, likeliest

ROMANSH = "Ils uffants van mincha di a scoula cun lur cudeschs, ed hoz es ün bel di"
FOREIGN = [
    "Las hojas secas danzan con las bolsas de plástico y los pañuelos de papel.",
    "Su gerente de campaña fue el ex alcalde de Valledupar, Elías Ochoa Daza.",
    "Huomenna lähdemme aikaisin aamulla junalla kohti pohjoista, jos sää on hyvä",
    "Včera večer jsme dlouho seděli na zahradě a povídali si",
    "Watoto walikwenda shuleni asubuhi na mapema ili kusoma vitabu vyao",
    "Hôm nay trời đẹp nên chúng tôi đi dạo ở công viên",
    ROMANSH,
    "Mi hermana come once panes en casa con sus amigos",
    "El tren sale a las 7 y llega a las 11 con 25 pasajeros, pero no para",
    "Je ne sais pas pourquoi il est parti si tôt ce matin",
    "DER HUND LÄUFT JEDEN MORGEN MIT MIR DURCH DEN PARK",
    "Ik heb gisteren een nieuwe fiets gekocht",
    "Non ho ancora capito perché sia partito così presto",
    "Jag har inte sett henne sedan i somras",
    "Saya tidak tahu apakah dia akan datang besok",
    "Nie wiem, czy on jeszcze tam mieszka",
    "Bu akşam bizimle yemeğe gelmek için çok yorgun",
    "привет",
    "Дай мне 1999 рублей",
    "我用iPhone和Google搜索",
    "मुझे यह movie बहुत पसंद है",
    "สวัสดีครับ",
]
ENGLISH = [
    "",
    "<UNK> [noise] 42",
    "gracias",
    "R U B O U T E N T E R Y O A I",
    "heed hid head had hod hawed hood who'd hud heard",
    "say bapa again, say dida again, say kuku again",
    "pa ta ka ba da ga ma na la sa si se su ti tu te di du de mi me mu ni ne nu",
    "ip ik op un um en il ut ap ek",
    "het hit hot dit dat det mit met mat ben bin ban nog wat zit",
    "wug blick dax fep toma zav tiv bosa gazzer niz heaf kazh gutch",
    "Wojciech Szczęsny, Małgorzata Kożuchowska, Grzegorz Brzęczyszczykiewicz",
    "Li Na, Wang Xiaoming, Lu Bu, Su Ne, Yang Mi, Ni Ke",
    "Venkataraman Subramaniam, Sitaram Yechury, Hari Ram, Ananya Iyer",
    "María de los Ángeles del Río y Fernández de la Vega",
    "Seán Ó Súilleabháin, Siobhán Ní Dhuibhir, Pádraig Mac an Bhaird",
    "Jan van der Meer, Ursula von der Leyen, Piet ten Have, Anke de Vries",
    "Nguyễn Văn An, here. Trần Thị Mai, present. Lê Đức Thọ, absent.",
    "Los Angeles, Las Vegas, El Paso, La Jolla, Marina del Rey",
    "Ah dinnae ken whit ye're oan aboot, hen",
    "Wee sleekit cowrin tim'rous beastie",
    "Fair fa' your honest sonsie face, great chieftain o the puddin race",
    "Den Brer Fox he tuck en fling 'im in de brier-patch, en dat wuz de las' un it",
    "Dat man en de boy, dey ain't got no sense",
    "He finna go, she been done tol' dem dat",
    "de facto, de jure, et cetera, sine qua non, id est, in vitro, per se, ad hoc, quid pro quo",
    "sternocleidomastoid, flexor digitorum profundus, vena cava, os coxae, pes planus",
    "She has a certain je ne sais quoi",
    "Kennedy said: Ich bin ein Berliner",
    "The sign read 禁止吸烟 and спасибо",
    "β δ λ",
    "We had gnocchi alla sorrentina, cacio e pepe, saltimbocca alla romana and tiramisu",
    "gnocchi, tagliatelle, bruschetta, focaccia, prosciutto, mozzarella, tiramisu, cannoli",
    "Res ipsa loquitur applies, mutatis mutandis, ceteris paribus",
    "Aw dooant knaw whear he's gooan, nobbut aw'll finnd aht",
    "WANG YA-TING, LIN JEN-CHIEH, TENG CHIH-CHUNG, TENG SHU-MEI",
]


def words_of(text):
    return likeliest(Tokeniser(language="en", lower_case=False).read_plain(text))


@pytest.mark.parametrize("text", FOREIGN)
def test_a_sentence_of_another_language_is_refused(text):
    with pytest.raises(UserError, match=r"--language CODE .* --language en"):
        refuse_if_not_english(words_of(text))


@pytest.mark.parametrize("times", [1, 50])
@pytest.mark.parametrize("text", ENGLISH)
def test_names_dialects_terms_and_nonsense_are_not_refused(text, times):
    assert signs_of_other_language(words_of(text) * times) == []


@pytest.mark.parametrize("text", ENGLISH)
def test_they_are_not_refused_without_their_capitals_either(text):
    assert signs_of_other_language(words_of(text.lower())) == []


def test_the_refusal_shows_words_of_the_text_and_suggests_its_language():
    text = "<UNK> Ich habe Johann gestern leider nicht gesehen weil er schon früh gegangen war"
    with pytest.raises(UserError, match=r"it has habe, gestern, .*\(perhaps de for German;"):
        refuse_if_not_english(text.split())


def test_no_language_is_suggested_for_one_that_the_identifier_does_not_know():
    with pytest.raises(UserError, match=r"CODE \(see `phonrec languages`\)"):
        refuse_if_not_english(words_of(ROMANSH))


def test_capitals_tell_names_from_the_words_that_they_look_like():
    sentence = "Včera večer jsme dlouho seděli na zahradě a povídali si"
    assert signs_of_other_language(words_of(sentence))
    assert signs_of_other_language(words_of(sentence.title())) == []


@pytest.mark.parametrize("recase", [str.lower, str.upper])
def test_a_longer_text_is_refused_without_its_capitals(recase):
    text = (
        "Včera večer jsme dlouho seděli na zahradě a povídali si o tom, co budeme dělat v létě. "
        "Bratr by chtěl jet k moři, ale já mám raději hory, protože tam není tolik lidí. "
        "Nakonec jsme se dohodli, že zůstaneme doma."
    )
    assert signs_of_other_language(words_of(recase(text)))


def test_ordinary_english_does_not_load_the_identifier(monkeypatch):
    monkeypatch.delattr(not_english, "_identifier")
    for text in ("Kowalczyk left the house at dawn", "Fresh bread tastes wonderful indeed"):
        assert signs_of_other_language(words_of(text)) == []


def test_a_few_foreign_sentences_do_not_condemn_an_english_corpus():
    english = "We left the house at dawn and did not come back until it was dark. " * 10
    assert signs_of_other_language(words_of(english + " ".join(FOREIGN[:5]))) == []


@pytest.mark.parametrize("shape", ["CV", "CVC", "VCV", "CVCV", "CVCVCV"])
def test_no_random_list_of_nonsense_words_of_one_shape_is_refused(shape):
    rng, letters = random.Random(0), {"C": "ptkbdgmnszlvfhwj", "V": "aeiou"}
    for size in (5, 12, 50, 300) * 5:
        words = ["".join(rng.choice(letters[kind]) for kind in shape) for _ in range(size)]
        assert signs_of_other_language(["Ready", *words]) == []


def test_no_random_list_of_cmudicts_words_and_names_is_refused():
    rng, words = random.Random(0), sorted(cmudict().words)
    for size in (1, 3, 8, 30, 200) * 40:
        assert signs_of_other_language(rng.choices(words, k=size)) == []


def test_a_few_sentences_with_no_capitals_are_refused_for_their_short_words():
    text = (
        "včera jsme se po práci sešli na náměstí a šli jsme do kina ale film se nám vůbec nelíbil "
        "protože byl příliš dlouhý"
    )
    assert "včera" in signs_of_other_language(words_of(text))

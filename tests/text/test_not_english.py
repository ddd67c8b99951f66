"""The texts here are model-written."""

import random

import pytest

from phonrec._errors import UserError
from phonrec.text.english import cmudict
from phonrec.text.not_english import refuse_if_not_english, signs_of_other_language
from phonrec.text.words import plain_words

FOREIGN = [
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
]


@pytest.mark.parametrize("text", FOREIGN)
def test_a_sentence_of_another_language_is_refused(text):
    with pytest.raises(UserError, match=r"--language CODE .* --language en"):
        refuse_if_not_english(plain_words(text))


@pytest.mark.parametrize("times", [1, 50])
@pytest.mark.parametrize("text", ENGLISH)
def test_names_dialects_terms_and_nonsense_are_not_refused(text, times):
    assert signs_of_other_language(plain_words(text) * times) == []


def test_the_refusal_shows_words_of_the_text():
    with pytest.raises(UserError, match=r"\(it has ich, habe, nicht\)"):
        refuse_if_not_english(["<UNK>", "Ich", "habe", "Johann", "nicht", "gesehen"])


def test_capitals_tell_names_from_the_words_that_they_look_like():
    names = ["Anna", "Hier", "Karl", "Immer", "Otto", "Ohne"]
    assert signs_of_other_language(names) == []
    assert signs_of_other_language([name.lower() for name in names]) == ["hier", "immer", "ohne"]


def test_a_few_foreign_sentences_do_not_condemn_an_english_corpus():
    english = "We left the house at dawn and did not come back until it was dark. " * 10
    assert signs_of_other_language(plain_words(english + " ".join(FOREIGN[:5]))) == []


def test_an_unlisted_language_is_told_from_a_list_of_its_words_by_their_frequencies():
    rng = random.Random(0)
    syllables = [onset + vowel for onset in ("mb", "kp", "gb", "ts", "nz") for vowel in "aeiouɔɛ"]
    words = ["".join(rng.choices(syllables, k=1 + min(rank // 12, 2))) for rank in range(300)]
    text = rng.choices(words, [1 / rank for rank in range(1, 301)], k=800)
    assert signs_of_other_language(text)
    assert signs_of_other_language(sorted(set(text)) * 5) == []


def test_no_random_list_of_cmudicts_words_and_names_is_refused():
    rng, words = random.Random(0), sorted(cmudict().words)
    for size in (1, 3, 8, 30, 200) * 40:
        assert signs_of_other_language(rng.choices(words, k=size)) == []

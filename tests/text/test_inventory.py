# ruff: noqa: RUF001
import logging
import random
import re
import unicodedata

import pytest

from phonrec import UserError
from phonrec.text.inventory_file import read_inventory
from phonrec.text.inventory_phones import checked_phones

PHONES = ["p", "tʰ", "m", "ŋ", "t͡ʃ", "ã", "iː"]


@pytest.fixture
def read(tmp_path):
    def phones_of(text, encoding="utf-8"):
        (tmp_path / "phones").write_text(text, encoding)
        return read_inventory(tmp_path / "phones")

    return phones_of


@pytest.mark.parametrize(
    "text",
    [
        "/p/, /tʰ/, /m/, /ŋ/\n[t͡ʃ] (ã) iː",
        "p tʰ m (rare) ŋ t͡ʃ ã iː",
        "IPA stops,IPA others\np,tʰ\nm,ŋ\nt͡ʃ,ã iː",
        "p tʰ m ŋ t͡ʃ ã iː\nTones: H L ◌́",
        "/p tʰ m ŋ t͡ʃ ã iː/",
        "['p', 'tʰ', 'm', 'ŋ', 't͡ʃ', 'ã', 'iː']",
        "Phonemes of Ewe, a Gbe language\n# k is rare\np tʰ m ŋ t͡ʃ  # not s\nã iː p",
        "Phonemes, Ewe\np, tʰ, m, ŋ\nt͡ʃ, ã, iː",
        "Ewe phonemes\nOral stops\np tʰ\nAll the others\nm ŋ t͡ʃ ã iː",
        "Stops: p tʰ Nasals: m ŋ (rare)\nC: t͡ʃ\nVowels:ã, iː",
        "Согласные: p tʰ m ŋ t͡ʃ\n元音 ã iː",
        "Phonemes,labial,alv.,velar\nvl stop,p,tʰ,-\nnasal,m,,ŋ\ntap,,,\naffricate,,t͡ʃ,\n"
        "\n,front,mid\nlow,ã,\nhigh,iː,",
        '\tlabial\tother\nstop\t"p, tʰ"\nnasal\tm\tŋ\nother\t\tt͡ʃ ã iː',
        "InventoryID,Phoneme,Allophones,tone\n"
        + "".join(f'7,{phone},"{phone} x",0\n' for phone in [*PHONES, "˦˨"]),
        "Letter;IPA;Example\n" + "".join(f"q;{phone};ʃaqa\n" for phone in PHONES),
        "p  as in a pin\n" + "".join(f"{phone}\tsome sound, as in ʃaqa\n" for phone in PHONES[1:]),
        "".join(f"{n}. sh /{phone}/ <x>\n" for n, phone in enumerate(PHONES)),
        "<eps> 0\nSIL 1\nSPN_B 2\n"
        + "".join(f"{phone}_{place} 3\n" for phone in PHONES for place in "BEIS")
        + "#0 9\n",
        "p\ntʰ\nm\nŋ\nt͡ʃ\nã ã1 ã˥\nˈiː íː",
        "<unk> spn\nptham p tʰ m\nng ŋ m\nchan t͡ʃ ã m\na ã\npii p iː",
        "ptham\t/ˈptʰm/\nngchan\t/ŋt͡ʃã/\na\t/ã/\npii\t/piː/",
        "id,word,IPA\n1,ptham,ptʰm\n2,ngchan,ŋt͡ʃã\n3,pii,piː",
    ],
)
def test_each_layout_gives_the_same_phones(read, text):
    assert read(text) == PHONES


def test_any_encoding_separator_and_order_gives_the_phones_in_that_order(read):
    rng = random.Random(0)
    known = [*PHONES, "g", "a:", "ts", "kʼ", "ᵐb", "ai", "ç", "ǃ", "ŋm", "k͡p", "y", "kʷʰ", "n̩"]
    for _ in range(40):
        phones = rng.sample(known, rng.randint(1, len(known)))
        frame = rng.choice(["{}", "/{}/", "[{}]", '"{}"'])
        text = rng.choice(["", "My language\n", "# notes\n\n"]) + "".join(
            frame.format(phone) + rng.choice(["\n", "\r\n", " ", ", ", "\t", ";"])
            for phone in phones + phones[:2]
        )
        text = unicodedata.normalize(rng.choice(["NFC", "NFD"]), text)
        assert read(text, rng.choice(["utf-8", "utf-8-sig", "utf-16"])) == phones


def test_a_phone_keeps_its_first_spelling(read):
    assert read("g ɡ a: aː ts t͡s ʦ č ṭ t") == ["g", "a:", "ts", "č", "t"]


@pytest.mark.parametrize(
    ("text", "phones", "warning"),
    [
        ("stop\np\ntap\nlow", "p", "headings or notes: 'stop', 'tap', 'low'"),
        ("á à a˥ ˩ ǎː", "a aː", "tone and stress are not written; dropped from á, à, a˥, ˩, ǎː"),
        ("kw tsh a", "kw tsh a", "one phone each, with their letters' values in IPA: kw, tsh"),
        ("ṭ a", "ṭ a", "reads ṭ as t"),
    ],
)
def test_what_is_dropped_or_doubtful_is_named(read, caplog, text, phones, warning):
    with caplog.at_level(logging.WARNING):
        assert read(text) == phones.split()
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no phones"),
        ("# p\nstop nasal", "has no phones"),
        ("AA\nAE\nB\nCH", ":1: its phones are ARPAbet"),
        ("aa ae ay b ch", "its phones are ARPAbet"),
        ("cat k ae t\ntie t ay\ntack t ae k", "its phones are ARPAbet"),
        ("p t\ntS a", ":2: in 'tS', 'S' (U+0053) is no symbol of the IPA"),
        ("Vowels: @ E\np t", ":1: '@' (U+0040) is no symbol"),
        ("S voiceless fricative\np voiceless stop", ":1: 'S' (U+0053) is no symbol"),
        ("p\nNasals: m ny", ":2: 'ny' is not one phone"),
        ("p\nNasals: ny m", ":2: 'ny' is not one phone"),
        ("a\nptkbdg", ":2: 'ptkbdg' is too long"),
        ("p t\nthere is a length contrast\ni u", ":2: a note cannot be told from phones"),
        ("Language,Phoneme\nEwe,p\nGa,t", ":1: the table has 2 inventories (Language: Ewe, Ga)"),
    ],
)
def test_what_is_ambiguous_or_not_ipa_is_refused(read, text, message):
    with pytest.raises(UserError, match=re.escape(message)):
        read(text)


def test_there_is_a_limit():
    marks = [first + second for first in ("", "ʲ", "ʷ", "ˠ", "ˤ") for second in ("", "ː", "ˑ", "ʰ")]
    phones = [letter + mark for letter in "ptckqʈfθsʃʂçxχħmnŋɲɳlrjvzʒ" for mark in marks]
    assert checked_phones(phones[:500], "list") == phones[:500]
    with pytest.raises(UserError, match="has 501 phones, and at most 500"):
        checked_phones(phones[:501], "list")

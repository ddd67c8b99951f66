"""Turning bytes into text."""

import random
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phonrec._errors import UserError
from phonrec.formats.text import decode_text

FILE = Path("file")
RUSSIAN = "сегодня мы идём в школу вместе"
LEGACY = [
    ("cp1252", "el niño comió mañana en la estación"),
    ("cp1252", "we met at the café on the corner"),
    ("cp1252", "she said that it wasn\N{RIGHT SINGLE QUOTATION MARK}t there"),
    ("mac-roman", "les élèves sont déjà arrivés à l'école"),
    ("cp1250", "dziś idziemy do szkoły z książką"),
    ("iso8859-2", "dziś idziemy do szkoły z książką"),
    ("cp1254", "bugün çocuklar öğretmenle güneşli bahçeye gitti"),
    ("cp1251", RUSSIAN),
    ("koi8-r", RUSSIAN),
    ("cp1253", "σήμερα πηγαίνουμε στο σχολείο μαζί"),
    ("cp1255", "היום אנחנו הולכים לבית הספר"),
    ("cp1256", "نحن نذهب إلى المدرسة اليوم"),
    ("cp874", "วันนี้เราไปโรงเรียนด้วยกัน"),
    ("shift-jis", "今日は学校へ行きます"),
    ("gbk", "我们 今天 去 学校 学习 中文"),
    ("big5", "我們今天去學校學習中文"),
    ("euc-kr", "오늘 우리는 학교에 갑니다"),
]


@pytest.mark.parametrize(("encoding", "words"), LEGACY)
def test_a_legacy_file_is_read_and_named_with_its_encoding(encoding, words, caplog):
    content = f"u1 {words}\n".encode(encoding)
    assert decode_text(content, FILE) == f"u1 {words}\n"
    (message,) = caplog.messages
    named = message.removeprefix("file was read as ").partition(";")[0]
    assert content.decode(named) == f"u1 {words}\n"


@pytest.mark.parametrize("width", [16, 32])
@pytest.mark.parametrize("order", ["", "-le", "-be"])
def test_utf_16_and_32_are_read_without_a_warning(width, order, caplog):
    for text in ("yes, sir\n", "sí, señor\n", *(f"u1 {words}\n" for _, words in LEGACY)):
        assert decode_text(text.encode(f"utf-{width}{order}"), FILE) == text
    assert not caplog.messages


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\x1a\ufeff")))
def test_utf_8_is_always_utf_8(text):
    assert decode_text(text.encode(), FILE) == text


@pytest.mark.parametrize(("encoding", "words"), [("utf-8", "é"), ("cp1251", RUSSIAN)])
def test_letters_that_lie_megabytes_in_are_read(encoding, words):
    content = b"the cat sat on the mat\n" * 100_000 + words.encode(encoding)
    assert decode_text(content, FILE).rpartition("\n")[2] == words


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (random.Random(0).randbytes(2000), "file: this is not a text file"),
        (f"{RUSSIAN}\n".encode() + b"caf\xe9\n", "file:2: UTF-8 is mixed"),
        (b"\xef\xbb\xbfthe caf\xe9 is open", "file:1: UTF-8.* is mixed"),
        ("one\ntwo\n".encode("utf-16")[:-1], "cut short"),
    ],
    ids=["binary", "mixed", "marked", "cut"],
)
def test_what_is_not_text_in_one_encoding_is_refused(content, message):
    with pytest.raises(UserError, match=message):
        decode_text(content, FILE)

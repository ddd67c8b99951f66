"""Reading Mandarin, Cantonese and Japanese, whose characters need a dictionary.

A word gets several readings, as the right one depends on its sentence. The audio chooses.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

import regex

from phonrec.languages.phones import Readings, readings_of_symbols, readings_of_transcription
from phonrec.languages.rule_libraries import read_with_epitran

_MOST_CHINESE_READINGS, _MOST_JAPANESE_READINGS = 4, 6
_NUM_ANALYSES = 8
_KANA = regex.compile(r"[\p{Hiragana}\p{Katakana}\u30fc]+")
_KANJI = regex.compile(r"\p{Han}")
_HIRAGANA = [chr(code) for code in range(0x3041, 0x3097)]
_TO_KATAKANA = {ord(kana): ord(kana) + 0x60 for kana in _HIRAGANA}


def _chinese_readings(syllables: Sequence[Readings]) -> Readings:
    """Return the word with each syllable's first reading, and then with one syllable changed."""
    if not all(syllables):
        return []
    first = [readings[0] for readings in syllables]
    variants = [first]
    for rank in range(1, _MOST_CHINESE_READINGS):
        for index, readings in enumerate(syllables):
            if rank < len(readings):
                variants.append([*first[:index], readings[rank], *first[index + 1 :]])
    return [sum(variant, ()) for variant in variants[:_MOST_CHINESE_READINGS]]


def _distinct(alternatives: Iterable[Readings]) -> Readings:
    return list(dict.fromkeys(phones for readings in alternatives for phones in readings))


@cache
def _pinyin_readings(syllable: str) -> Readings:
    from pinyin_to_ipa import pinyin_to_ipa

    try:
        return readings_of_symbols(pinyin_to_ipa(syllable)[0])
    except ValueError:
        return []


def read_mandarin(_: str, words: Sequence[str]) -> list[Readings]:
    from pypinyin import Style, pinyin

    def read(word: str) -> Readings:
        syllables = pinyin(word, Style.NORMAL, heteronym=True, errors="ignore")
        if len(syllables) != len(word):
            return []
        return _chinese_readings([_distinct(map(_pinyin_readings, each)) for each in syllables])

    return [read(word) for word in words]


def read_cantonese(_: str, words: Sequence[str]) -> list[Readings]:
    import ToJyutping

    return [
        _chinese_readings(
            [
                _distinct(map(readings_of_transcription, candidates))
                for _, candidates in ToJyutping.get_ipa_candidates(word)
            ]
        )
        for word in words
    ]


def _katakana_of_stem(tagger: Any, kanji: str) -> Iterator[str]:
    """Yield a kanji's readings as the stem of a verb or adjective, whose ending was cut off."""
    for ending in _HIRAGANA:
        first, *rest = tagger(kanji + ending)
        if not rest and (first.feature.kana or "").endswith(ending.translate(_TO_KATAKANA)):
            yield first.feature.kana[:-1]


def _katakana(tagger: Any, word: str) -> list[str]:
    """Return the word's pronunciations in katakana, the likeliest first."""
    analyses = [
        [token.feature.pron for token in tokens]
        for tokens in tagger.nbestToNodeList(word, _NUM_ANALYSES)
    ]
    analyses = [tokens for tokens in analyses if all(tokens)]
    # Those that cut the word further than the best one are seldom right.
    spellings = ["".join(tokens) for tokens in analyses if len(tokens) <= len(analyses[0])]
    if _KANA.fullmatch(word):
        spellings.insert(1, word.translate(_TO_KATAKANA))
    elif _KANJI.fullmatch(word):
        spellings = list(dict.fromkeys(spellings))
        spellings[2:2] = list(dict.fromkeys(_katakana_of_stem(tagger, word)))[:3]
    return list(dict.fromkeys(spellings))[:_MOST_JAPANESE_READINGS]


def read_japanese(code: str, words: Sequence[str]) -> list[Readings]:
    """UniDic gives the katakana, and the rules of epitran that `code` names give their IPA."""
    import fugashi
    import unidic_lite

    folder = unidic_lite.DICDIR
    tagger = fugashi.Tagger(f'-r "{folder}/mecabrc" -d "{folder}"')  # threads cannot share one
    return [_distinct(read_with_epitran(code, _katakana(tagger, word))) for word in words]

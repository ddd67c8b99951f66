"""Telling the tiers that hold speech from those of phones, syllables, remarks and repeats."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from difflib import SequenceMatcher
from itertools import pairwise, permutations
from statistics import fmean, median

import regex

from phonrec.labels.interlinear import has_only_references, interlinear_role
from phonrec.labels.intervals import Interval, Tier, Tiers
from phonrec.labels.names import names_of

# Median durations, in seconds. A tier of any short labels is one of phones if it is faster than
# words can be, and a tier of phones' symbols is one unless it is as slow as spelling aloud.
_FASTER_THAN_WORDS, _SLOWEST_PHONES, _SLOWEST_SYLLABLES, _SLOWEST_WORDS = 0.11, 0.2, 0.4, 1.0
_TOLERANCE = 0.02  # seconds between boundaries that are meant to be the same
_SYLLABIC_SCRIPT = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Hangul}\p{Ethiopic}\p{Yi}]")
_DIACRITIC = regex.compile(r"[\p{M}\p{Lm}\p{Sk}\d:'\"%~`=\\]|_[BIEShwj]$")
# Letters of the IPA, the signs of SAMPA, and the digits of stress or tone.
_PHONETIC = regex.compile(r"[\u0250-\u02e9\u03b8@{]|\p{Ll}\p{Lu}|\p{L}[0-5]\b|\\\w\w")


def _share(test: Callable[[str], object], tier: Tier) -> float:
    return fmean(bool(test(interval.label.strip())) for interval in tier)


def _pace(tier: Tier) -> float:
    return median(interval.duration for interval in tier)


def _is_by_token(tier: Tier) -> bool:
    return _share(lambda label: len(label.split()) == 1, tier) >= 0.8


def _letters(intervals: Iterable[Interval]) -> str:
    return regex.sub(r"[^\p{L}\p{N}]", "", "".join(i.label for i in intervals).casefold())


def _is_phone_symbol(label: str) -> bool:
    bare = _DIACRITIC.sub("", label)
    if _SYLLABIC_SCRIPT.search(bare):
        return False
    is_diphthong = len(bare) == 2 and bool(_PHONETIC.search(label))
    return len(bare) == 1 or is_diphthong or bare.casefold() in names_of("phone")


def _is_string_of_phones(label: str) -> bool:
    return all(map(_is_phone_symbol, regex.split(r"[\s._-]+", label.strip("._-"))))


def _holds_phones_or_syllables(tier: Tier) -> bool:
    """Whether the labels and their pace show it, without a look at the other tiers."""
    pace = _pace(tier)
    if pace >= _SLOWEST_SYLLABLES or _share(_SYLLABIC_SCRIPT.search, tier) > 0.5:
        return False
    touching = sum(b.start - a.end < _TOLERANCE for a, b in pairwise(tier))
    is_unbroken = len(tier) > 2 and 2 * touching >= len(tier)
    if pace < _SLOWEST_PHONES and _share(_is_phone_symbol, tier) >= 0.75:
        return is_unbroken or _share(lambda label: len(label) == 1, tier) == 1
    if not is_unbroken:
        return False
    if pace < _FASTER_THAN_WORDS:
        return _share(lambda label: len(_DIACRITIC.sub("", label)) <= 2, tier) >= 0.9
    has_separators = _share(regex.compile(r"\S[\s._-]\S").search, tier) >= 0.5
    return has_separators and _share(_is_string_of_phones, tier) >= 0.8


def _level_name(name: str) -> str:
    """Return the last word of a name such as "Ann - phones", "W-IPA" or "phone 2"."""
    words = regex.findall(r"\p{L}+", name.partition("@")[0].casefold())
    return words[-1] if words else ""


def _is_named_as_words(name: str) -> bool:
    return name.rpartition(" - ")[2].casefold().rstrip(" 0123456789") in names_of("word_tier")


def _is_named_as_other(name: str, tier: Tier) -> bool:
    """Whether its name is that of a kind of remark, or its labels only repeat its name."""
    if role := interlinear_role(name):
        return role.rank is None
    owner = regex.split(r"\s?-", name)[0]  # as in "Ann - turns", whose labels are all "Ann"
    repeats_name = owner != name and _share(owner.__eq__, tier) == 1
    return repeats_name or _level_name(name) in names_of("remark_tier")


def _is_named_as_units(name: str, tier: Tier) -> bool:
    """Whether its name is one such as "phones", and it does not hold sentences all the same."""
    is_surname = bool(regex.fullmatch(r"[\p{L}.]+ \p{Lu}\p{Ll}+(?<!s)", name))  # Ana Mora
    if is_surname or _level_name(name) not in names_of("unit_tier"):
        return False
    phonetic = _share(lambda text: _PHONETIC.search(text) or _is_string_of_phones(text), tier)
    return _pace(tier) < _SLOWEST_WORDS or _is_by_token(tier) or phonetic >= 0.5


def _grouped(coarse: Tier, fine: Tier) -> list[list[Interval]]:
    """Return, for each interval of `coarse`, the intervals of `fine` that lie in it."""
    starts = [interval.start for interval in coarse]
    groups: list[list[Interval]] = [[] for _ in coarse]
    for interval in fine:
        index = bisect_right(starts, (interval.start + interval.end) / 2) - 1
        if index >= 0 and interval.end <= coarse[index].end + max(
            _TOLERANCE, interval.duration / 2
        ):
            groups[index].append(interval)
    return groups


def _is_same_text(first: str, second: str) -> bool:
    return first == second or SequenceMatcher(None, first[:300], second[:300], False).ratio() > 0.8


def _redundant_tier(tiers: Tiers, coarse_name: str, fine_name: str) -> str | None:
    """Return the one of two tiers that only repeats or annotates the other, if one does."""
    coarse, fine = tiers[coarse_name], tiers[fine_name]
    groups = _grouped(coarse, fine)
    filled = [(whole, parts) for whole, parts in zip(coarse, groups, strict=True) if parts]
    if not filled:
        return None
    is_nested = sum(map(len, groups)) >= 0.95 * len(fine)
    covered = sum(part.duration for parts in groups for part in parts)
    if covered < 0.3 * sum(whole.duration for whole, _ in filled):
        return None  # a listener's "yeah" lies inside another's turn
    has_level_name = any(
        _is_named_as_words(name) or _level_name(name) in names_of("turn_tier")
        for name in (coarse_name, fine_name)
    )
    # Two speakers may well say one thing at one time, but not again and again.
    could_repeat = len(fine) > len(coarse) or len(coarse) > 2 or has_level_name
    sample = filled[:: len(filled) // 20 + 1]
    if could_repeat and fmean(_is_same_text(_letters([a]), _letters(b)) for a, b in sample) >= 0.7:
        if is_nested:
            return fine_name
        return coarse_name if len(filled) == len(coarse) else None
    if has_only_references(coarse) and len(filled) == len(coarse) > 1 and is_nested:
        return None if has_only_references(fine) else coarse_name
    if not is_nested or _is_named_as_words(fine_name):
        return None
    shared = sum(
        abs(whole.start - parts[0].start) + abs(whole.end - parts[-1].end) < _TOLERANCE
        for whole, parts in filled
    )
    has_same_bounds = shared >= 0.8 * len(coarse)
    is_phonetic = _share(_PHONETIC.search, fine) >= 0.4 > _share(_PHONETIC.search, coarse)
    is_as_much_text = 5 * len(_letters(coarse)) > len(_letters(fine))
    is_divided = len(fine) > 2 * len(filled) and _is_by_token(fine)
    if is_phonetic and is_as_much_text and (is_divided or (has_same_bounds and len(fine) > 2)):
        return fine_name
    is_word_level = _is_by_token(coarse) and (
        _pace(coarse) < _SLOWEST_WORDS or _is_named_as_words(coarse_name)
    )
    is_told_apart = len(coarse) > 2 or len(fine) > len(coarse) or _is_named_as_words(coarse_name)
    return fine_name if has_same_bounds and is_word_level and is_told_apart else None


def speech_tier_names(tiers: Tiers) -> list[str]:
    """Return the names of the tiers that hold speech, with each text at one level only.

    The tiers have no pauses in them, and none is empty.
    """
    # Beside tx, ft and mb are Toolbox's markers. Elsewhere they may be speakers' initials.
    markers = names_of("other_marker") if "tx" in tiers else {}
    names = [
        name
        for name, tier in tiers.items()
        if not (_is_named_as_other(name, tier) or name in markers)
        and (
            _is_named_as_words(name)
            or not (_is_named_as_units(name, tier) or _holds_phones_or_syllables(tier))
        )
    ]
    # Of two tiers with the same intervals, that of words is kept, and otherwise the upper one.
    by_level = sorted(names, key=lambda name: (len(tiers[name]), not _is_named_as_words(name)))
    for coarse, fine in permutations(by_level, 2):
        is_pair = coarse in names and fine in names and len(tiers[coarse]) <= len(tiers[fine])
        if is_pair and (redundant := _redundant_tier(tiers, coarse, fine)):
            names.remove(redundant)
    if any(regex.fullmatch(r"(?i)(utterance|sentence|phrase)s?", name) for name in names):
        # The words belong to those sentences even where they are spelled quite differently.
        names = [name for name in names if name.casefold() not in ("word", "words")]
    return names

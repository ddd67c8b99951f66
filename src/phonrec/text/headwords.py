"""Headwords that are more or less than a typed word: phrases such as à la, and clitics as l'."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import regex

from phonrec.formats.spellings import Spellings, loosest, with_plain_marks

_LETTERS = regex.compile(r"[\p{L}\p{M}\p{N}]+")
_WORD_GOES_ON = regex.compile(r"(?<!['-])['-]?[\p{L}\p{M}\p{N}]")
_JOINED_ON = regex.compile(r"(?r)(?:[\p{L}\p{M}\p{N}]{1,40}['-]){1,8}")
_MOST_PARTS = 12


@lru_cache(maxsize=4)
def _phrase_lengths(lexicon: Spellings) -> dict[str, list[int]]:
    """Return the lengths of the phrases, longest first, by the letters with which they begin.

    A headword such as a recipe's il_y_a counts only if its words are not all listed singly.
    """
    lengths = defaultdict(set)
    for word in lexicon.words:
        is_phrase = " " in word or ("_" in word and not all(map(lexicon.find, word.split("_"))))
        if is_phrase and (letters := _LETTERS.match(loosest(word))):
            lengths[letters[0]].add(len(word))
    return {first: sorted(sizes, reverse=True) for first, sizes in lengths.items()}


def find_phrases(text: str, lexicon: Spellings) -> Iterator[tuple[int, int]]:
    """Yield the start and end of each phrase in a text that has single spaces and plain marks."""
    lengths, at = _phrase_lengths(lexicon), 0
    for first in _LETTERS.finditer(text) if lengths else ():
        if (start := first.start()) < at:
            continue
        # A phrase may follow a clitic, as in jusqu'à la, but cannot start inside a listed word.
        if (host := _JOINED_ON.match(text, 0, start)) and (
            not lexicon.find(host[0]) or lexicon.find(host[0] + first[0])
        ):
            continue
        for length in lengths.get(loosest(lexicon.lower(first[0])), ()):
            phrase = text[start : start + length]
            if (
                " " in phrase
                and lexicon.find(phrase)
                and not _WORD_GOES_ON.match(text, start + length)
            ):
                at = start + len(phrase)
                yield start, at
                break


def split_at_marks(word: str, lexicon: Spellings) -> list[str]:
    """Cut a word at its apostrophes and hyphens into the fewest listed pieces, or return none.

    A mark stays with the clitic that the lexicon lists with it, and a hyphen may go. One piece may
    be unlisted if all the others are clitics, as in l'Aveyron.
    """
    word = with_plain_marks(word)
    marks = [match.start() for match in regex.finditer(r"(?<=.)['-](?=.)", word)]
    if not 0 < len(marks) < _MOST_PARTS:
        return []

    def is_clitic(piece: str) -> bool:
        # CMUdict's 's is the name of a letter, so only what a user or a model lists counts.
        return piece.strip("'-") != piece and lexicon.find(piece) in lexicon.words

    def cuts_from(start: int) -> Iterator[list[str]]:
        for end in sorted({len(word), *marks, *(mark + 1 for mark in marks)}, reverse=True):
            piece = word[start:end]
            if not piece.strip("'-") or (piece.strip("'-") != piece and not is_clitic(piece)):
                continue
            if end == len(word):
                yield [piece]
            elif lexicon.find(piece) or not regex.search("['-]", piece):
                for following in (end, end + 1) if word[end] == "-" else (end,):
                    yield from ([piece, *rest] for rest in best_from(following))

    def costs(pieces: list[str]) -> tuple[int, int, int]:
        """Few unlisted letters matter most, then few pieces, and then few lost hyphens."""
        unlisted = sum(len(piece) for piece in pieces if not lexicon.find(piece))
        return unlisted, len(pieces), -sum(map(len, pieces))

    @lru_cache
    def best_from(start: int) -> list[list[str]]:
        return sorted(cuts_from(start), key=costs)[:1]

    def is_allowed(pieces: list[str]) -> bool:
        if any(piece.strip("'-") != piece and not is_clitic(piece) for piece in pieces):
            return False
        return all(map(lexicon.find, pieces)) or sum(map(is_clitic, pieces)) == len(pieces) - 1

    # A host that is not listed may have marks of its own, as in l'ex-président.
    halves = ([word[:cut], word[cut:]] for mark in marks for cut in (mark, mark + 1))
    splits = (pieces for pieces in (*cuts_from(0), *halves) if len(pieces) > 1)
    return min(filter(is_allowed, splits), key=costs, default=[])

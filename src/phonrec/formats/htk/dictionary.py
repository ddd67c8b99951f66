"""HTK's dictionaries."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError, some
from phonrec.formats.dictionary import Pronunciation
from phonrec.formats.files import write_lines
from phonrec.formats.htk.quoting import htk_fields, htk_name, one_word
from phonrec.formats.text import Line, read_lines

SENTENCE_MARK = re.compile(r"</?s>|!(enter|exit|null)|!?sent[-_](start|end)", re.IGNORECASE)
LEAST_PROBABILITY = 1e-6  # HTK takes a smaller one for zero
# HTK takes a first phone that begins like this for a probability.
_NUMERIC = re.compile(r"[-+]?(\.?\d|inf|nan)", re.IGNORECASE)


class DictEntry(NamedTuple):
    word: str
    phones: tuple[str, ...]
    probability: float = 1.0
    output: str | None = None  # what is printed in the word's place; it may be empty


def _entry(line: Line) -> DictEntry:
    (word, _), *rest = htk_fields(line.text)
    output = rest.pop(0).text[1:-1] if rest and re.fullmatch(r"\[.*\]", rest[0].text) else None
    probability = 1.0
    if rest and (number := rest[0].number) is not None:
        if not 0 < number <= 1:
            raise line.error("a probability is above 0 and at most 1; put 1.0 before such a phone")
        probability, rest = number, rest[1:]
    phones = tuple(field.text for field in rest)
    if not word or not (phones or SENTENCE_MARK.fullmatch(word)):
        raise line.error(f"'{word}' has no phones; add them or remove the line")
    if odd := [p for p in phones if re.fullmatch(r"\[.*|.*\]|\d*[.,]\d+|.*\s.*|", p)]:
        raise line.error(f"'{odd[0]}' is no phone; write WORD [OUTPUT] 0.5 PHONE...")
    return DictEntry(word, phones, probability, output)


def read_htk_dictionary(path: Path) -> list[DictEntry]:
    # HDMan allows a header of comments, and a word may begin with # too.
    lines = [line for line in read_lines(path) if not re.match(r"(#+|;;;)(\s|$)", line.text)]
    if not lines:
        raise UserError(f"{path} is empty; write a word and its phones on each line")
    return list(map(_entry, lines))


def write_htk_dictionary(path: Path, entries: Iterable[DictEntry]) -> None:
    """In the byte order of the words, which HDMan needs."""

    def line(entry: DictEntry) -> str:
        if entry.probability < LEAST_PROBABILITY:
            raise UserError(f"HTK would round the probability of {entry.word} to 0; raise it")
        fields = [re.sub(r"^[#;]", r"\\\g<0>", htk_name(entry.word))]
        fields += [] if entry.output is None else [htk_name(f"[{entry.output}]")]
        if entry.probability < 1 or _NUMERIC.match("".join(entry.phones[:1])):
            fields.append(repr(float(entry.probability)))
        return " ".join([*fields, *map(htk_name, entry.phones)])

    write_lines(path, map(line, sorted(entries, key=lambda entry: entry.word)))


def as_lexicon(
    path: Path, entries: Iterable[DictEntry], pauses: Sequence[str], spelling: str | None
) -> list[Pronunciation]:
    """Less the pauses that end words, and the entries for silence, as L.fst adds its own.

    `spelling` says whether a word or its output symbol is kept, where the two differ.
    """
    lexicon: dict[tuple[str, tuple[str, ...]], float] = {}
    renamed = []
    for word, phones, probability, output in entries:
        if SENTENCE_MARK.fullmatch(word) or (output == "" and set(phones) <= set(pauses)):
            continue
        if output is not None and (output != re.sub(r"\(\d+\)$", "", word) and output != word):
            renamed.append(f"{word} [{output}]")
        if output is not None and spelling != "word":
            word = output
        while len(phones) > 1 and phones[-1] in pauses:
            phones = phones[:-1]
        if key := (one_word(word), phones) if word.strip() else None:
            lexicon[key] = min(1, lexicon.get(key, 0) + probability)
    if renamed and not spelling:
        raise UserError(
            f"{path} has output symbols of their own, as in {some(renamed, 2)}, but a lexicon has "
            "one name for a word; choose with --spelling word or --spelling output"
        )
    if not lexicon:
        raise UserError(f"{path} has only silence; give a dictionary of words")
    return [Pronunciation(*key, probability) for key, probability in lexicon.items()]

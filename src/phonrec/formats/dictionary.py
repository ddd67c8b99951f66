"""Lexicons, and Kaldi's dict directories."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError, require, some
from phonrec.formats.files import is_present, remove, write_lines
from phonrec.formats.text import Line, read_lines, read_table

STRESS_LEXICON = "lexicon_stress.txt"  # in a dict directory: the entries as they were given
SILENCE_PHONES = ("SIL", "SPN")
_RESERVED = ("<eps>", "<s>", "</s>", "#0")
_FRACTION = re.compile(r"\d*\.\d+(e[-+]?\d+)?|\d+(\.|e-\d+)", re.ASCII | re.IGNORECASE)
_NUMBER = re.compile(rf"{_FRACTION.pattern}|\d", _FRACTION.flags)
_LEAST = 0.001  # a probability may have been rounded to 0
_STAGE = "stage 1 (lexicon preparation)"


class Pronunciation(NamedTuple):
    word: str
    phones: tuple[str, ...]
    probability: float = 1.0
    # The three columns that lexiconp_silprob.txt adds.
    silence_after: float = 0.5
    silence_before_factor: float = 1.0
    speech_before_factor: float = 1.0


class SentenceSilence(NamedTuple):
    """silprob.txt: the same three figures for the sentence marks, and the overall rate."""

    after_start: float
    before_end_factor: float
    speech_before_end_factor: float
    overall: float


_SILPROB_KEYS = ("<s>", "</s>_s", "</s>_n", "overall")
_LEXICON_COLUMNS = {"lexiconp_silprob.txt": 4, "lexiconp.txt": 1, "lexicon.txt": 0}


@dataclass(frozen=True)
class Dictionary:
    lexicon: list[Pronunciation]
    silence_phones: list[list[str]]  # the phones of one line share a tree root
    nonsilence_phones: list[list[str]]
    optional_silence: str
    extra_questions: list[list[str]]
    sentence_silence: SentenceSilence | None = None


def kaldi_word(word: str) -> str:
    """Join a phrase's words with `_`, since a space ends a word in Kaldi's and HTK's files."""
    return word.replace(" ", "_")


def _without_numbers(line: Line, ones_count: bool) -> tuple[Line, float]:
    """The Montreal Forced Aligner's lines have a probability, or that and three on pauses."""
    word, *rest = line.fields()
    numbers = list(takewhile(_NUMBER.fullmatch, rest[:-1][:4]))
    numbers = numbers if len(numbers) == 4 else numbers[:1]
    if not any(_FRACTION.fullmatch(one) or (ones_count and one == "1") for one in numbers):
        return line, 1.0
    if (probability := float(numbers[0])) > 1:
        raise line.error(f"'{word}' has the probability {numbers[0]}; it must be at most 1")
    return line._replace(text=" ".join([word, *rest[len(numbers) :]])), max(probability, _LEAST)


def read_lexicon(path: Path, num_columns: int | None = None) -> list[Pronunciation]:
    """Read `WORD [numbers] phones` lines. CMUdict's comments and `WORD(2)` variants work.

    Unless `num_columns` is given, each line's own numbers are found.
    """
    lexicon: dict[tuple[str, tuple[str, ...]], Pronunciation] = {}
    lines = [line for line in read_lines(path) if not line.text.startswith(";;;")]
    weights = [1.0] * len(lines)
    if num_columns is None:
        # A bare 1 is also a phone of SAMPA, so it is a probability only where all lines have one.
        seconds = ([*line.text.split(maxsplit=2), ""][1] for line in lines if line.text[0] != "#")
        is_number = [bool(_NUMBER.fullmatch(field)) for field in seconds]
        if any(is_number):
            pairs = [_without_numbers(line, ones_count=all(is_number)) for line in lines]
            lines, weights = [line for line, _ in pairs], [weight for _, weight in pairs]
        num_columns = 0
    phones = {field for line in lines if line.text[0] != "#" for field in line.fields()[1:]}
    for line, weight in zip(lines, weights, strict=True):
        # BEEP begins a comment with #, as some lexicons do a word. It also lists sentence marks.
        word, *rest = line.fields()
        is_comment = word[0] == "#" and not (
            rest[num_columns:] and phones >= set(rest[num_columns:])
        )
        if not is_comment and not (
            word.lower() in _RESERVED and line.text.lower().split()[1:] == ["sil"]
        ):
            entry = _pronunciation(line, num_columns)
            entry = entry._replace(probability=weight) if weight < 1 else entry
            lexicon.setdefault((entry.word, entry.phones), entry)
    if not lexicon:
        raise UserError(f"{path} is empty; write a word and its phones on each line")
    return list(lexicon.values())


def _pronunciation(line: Line, num_columns: int) -> Pronunciation:
    word, *rest = line.fields()
    word = re.sub(r"\\(?=\W)|(?<=.)\(\d+\)$", "", word)  # HTK escapes 'em
    if "#" in rest:
        rest = rest[: rest.index("#")]
    if word in _RESERVED:
        raise line.error(f"'{word}' is reserved; remove it from the lexicon")
    if len(rest) <= num_columns:
        raise line.error(f"'{word}' has no phones; add them or remove the line")
    if _FRACTION.fullmatch(rest[num_columns]):
        raise line.error(f"'{word}' has the number {rest[num_columns]} where a phone should be")
    numbers = [line.number_in(field, "a probability") for field in rest[:num_columns]]
    entry = Pronunciation(word, tuple(rest[num_columns:]), *numbers)
    if not (0 < entry.probability <= 1 and 0 < entry.silence_after < 1 and min(entry[4:]) > 0):
        raise line.error("probabilities must be above 0 and at most 1")
    return entry


def lexicon_lines(entries: Iterable[Pronunciation]) -> Iterable[str]:
    return (" ".join([entry.word, *entry.phones]) for entry in entries)


def write_lexicon(path: Path, entries: Iterable[Pronunciation]) -> None:
    write_lines(path, lexicon_lines(entries))


def read_dict_dir(path: Path) -> Dictionary:
    def groups(name: str) -> list[list[str]]:
        return [line.fields() for line in read_lines(require(path / name, _STAGE))]

    name = next((name for name in _LEXICON_COLUMNS if is_present(path / name)), "lexicon.txt")
    lexicon = read_lexicon(require(path / name, _STAGE), _LEXICON_COLUMNS[name])
    silence, speech = groups("silence_phones.txt"), groups("nonsilence_phones.txt")
    optional = flatten(groups("optional_silence.txt"))
    questions = groups("extra_questions.txt") if is_present(path / "extra_questions.txt") else []
    phones = flatten(silence + speech)
    if repeated := sorted({phone for phone in phones if phones.count(phone) > 1}):
        raise UserError(f"{path}: the phone lists name {some(repeated)} twice; keep one of each")
    if len(optional) != 1 or optional[0] not in flatten(silence):
        raise UserError(f"{path / 'optional_silence.txt'} must hold one of silence_phones.txt")
    known = set(phones)
    users = [(f"{name}: '{entry.word}'", entry.phones) for entry in lexicon]
    for user, used in [*users, ("extra_questions.txt", flatten(questions))]:
        if unknown := sorted(set(used) - known):
            raise UserError(f"{path}/{user} uses {some(unknown)}; add to nonsilence_phones.txt")
    sentence = _read_silprob(path / "silprob.txt") if _LEXICON_COLUMNS[name] == 4 else None
    return Dictionary(lexicon, silence, speech, optional[0], questions, sentence)


def _read_silprob(path: Path) -> SentenceSilence:
    table = read_table(require(path, "utils/dict_dir_add_pronprobs.sh"))
    if missing := [key for key in _SILPROB_KEYS if key not in table]:
        raise UserError(f"{path} lacks {some(missing)}; make it again")
    lines = [table[key] for key in _SILPROB_KEYS]
    return SentenceSilence(*(line.number_in(line.text, "a probability") for line in lines))


def write_dict_dir(path: Path, dictionary: Dictionary) -> None:
    remove(path, "silprob.txt", *_LEXICON_COLUMNS)
    weighted = any(entry.probability < 1 for entry in dictionary.lexicon)
    for name, num_columns in _LEXICON_COLUMNS.items():
        if num_columns <= weighted or dictionary.sentence_silence:
            lines = (
                " ".join([e.word, *(f"{x:.6g}" for x in e[2 : 2 + num_columns]), *e.phones])
                for e in dictionary.lexicon
            )
            write_lines(path / name, lines)
    if dictionary.sentence_silence:
        pairs = zip(_SILPROB_KEYS, dictionary.sentence_silence, strict=True)
        write_lines(path / "silprob.txt", (f"{key} {value:.6g}" for key, value in pairs))
    write_lines(path / "silence_phones.txt", map(" ".join, dictionary.silence_phones))
    write_lines(path / "nonsilence_phones.txt", map(" ".join, dictionary.nonsilence_phones))
    write_lines(path / "optional_silence.txt", [dictionary.optional_silence])
    write_lines(path / "extra_questions.txt", map(" ".join, dictionary.extra_questions))


def flatten(groups: Iterable[Iterable[str]]) -> list[str]:
    return [item for group in groups for item in group]

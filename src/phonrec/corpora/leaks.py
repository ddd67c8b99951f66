"""Taking out of a training set what the dev and test sets have too."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from math import inf
from pathlib import Path

from phonrec._errors import UserError
from phonrec.corpora.utterances import Utterance

log = logging.getLogger(__name__)
_TOUCHING = 0.05  # seconds by which the ends of two utterances in a row may overlap
_SHARE_IN_WHOLE_LIST = 0.25  # of the held-out utterances; fewer are taken for a slip
_SHORTEST_SENTENCE = 4  # words; a shorter text, such as a command, is meant to come again


def _is_same_speech(first: Utterance, second: Utterance) -> bool:
    """Whether two utterances of one recording overlap, and are not two people speaking at once."""
    overlap = min(first.end or inf, second.end or inf) - max(first.start, second.start)
    is_whole = first.end is None or second.end is None
    is_one_person = first.speaker == second.speaker or first.words == second.words
    return overlap > _TOUCHING and (is_whole or is_one_person)


def _digest(path: Path) -> bytes:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()


def _repeat_test(held: Sequence[Utterance]) -> Callable[[Utterance], bool]:
    """Return a test for utterances that `held` has too, in the same file or in a copy of it."""
    digest = cache(_digest)

    @cache
    def file_of(audio: Path | str) -> tuple[Path | str, int]:
        """Return the real path and the size of a file. A command has no size."""
        if isinstance(audio, str) or not audio.is_file():
            return audio, 0
        return audio.resolve(), audio.stat().st_size

    by_file, by_size_and_words = defaultdict(list), defaultdict(set)
    for utterance in held:
        file, size = file_of(utterance.audio)
        by_file[file].append(utterance)
        if size:
            by_size_and_words[size, *utterance.words].add(file)
    digests = cache(lambda key: {digest(file) for file in by_size_and_words[key]})

    def is_repeat(utterance: Utterance) -> bool:
        file, size = file_of(utterance.audio)
        if file in by_file:
            return any(_is_same_speech(utterance, other) for other in by_file[file])
        key = (size, *utterance.words)
        try:
            return key in by_size_and_words and digest(file) in digests(key)
        except OSError:  # a file that cannot be read is left out later, and named
            return False

    return is_repeat


def without_same_entries(
    name: str, utterances: list[Utterance], held: Sequence[Utterance]
) -> tuple[list[Utterance], list[str]]:
    """Return the set `name` without the entries of the held-out sets, and a note on any that went.

    A data dir has such entries if those sets were cut from it, or combined into it. One that has no
    others stays whole, as its user is only trying the recipe out.
    """

    def entry_of(utterance: Utterance) -> tuple[object, ...]:
        return utterance.id, utterance.audio, utterance.features, utterance.start

    held_entries = set(map(entry_of, held))
    kept = [utterance for utterance in utterances if entry_of(utterance) not in held_entries]
    if len(kept) in (0, len(utterances)):
        return utterances, []
    num_leaked = len(utterances) - len(kept)
    note = f"{num_leaked} utterance(s) of {name} are also in a held-out set, and are left out."
    log.warning("%s", note)
    return kept, [note]


def without_leaks(
    name: str, utterances: list[Utterance], held: Sequence[Utterance], is_split: bool
) -> tuple[list[Utterance], list[str]]:
    """Return the set `name` without the utterances of the held-out sets, and notes on what went.

    A list that has many of them and is no split, as Common Voice's validated.tsv, is that of the
    whole corpus. It also loses their speakers and their sentences, unless nothing would be left.
    """
    notes = list[str]()

    def leave_out(is_leak: Callable[[Utterance], bool], cause: str) -> list[Utterance]:
        leaked = {utterance.id for utterance in utterances if is_leak(utterance)}
        is_all = len(leaked) == len(utterances)
        if is_all and not notes:
            raise UserError(f"every utterance of {name} is in a held-out set too; give other sets")
        if leaked:
            outcome = "stay, as nothing else is left" if is_all else "are left out"
            notes.append(
                f"{len(leaked)} utterance(s) of {name} {cause} a held-out set, and {outcome}."
            )
            log.warning("%s The first is %s", notes[-1], min(leaked))
        return [utterance for utterance in utterances if is_all or utterance.id not in leaked]

    if not (utterances and held):
        return utterances, notes
    num_listed = len(utterances)
    utterances = leave_out(_repeat_test(held), "are also in")
    if not is_split and num_listed - len(utterances) >= _SHARE_IN_WHOLE_LIST * len(held):
        speakers = {utterance.speaker for utterance in held}
        sentences = {tuple(u.words) for u in held if len(u.words) >= _SHORTEST_SENTENCE}
        utterances = leave_out(lambda u: u.speaker in speakers, "have a speaker of")
        utterances = leave_out(lambda u: tuple(u.words) in sentences, "have a sentence of")
    return utterances, notes

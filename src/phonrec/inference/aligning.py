"""From one speaker's clips and their typed words to the times of words and phones."""

import logging
from collections.abc import Iterator, Sequence
from itertools import pairwise

from phonrec._arrays import offsets_of
from phonrec._errors import some
from phonrec.features.clips import Clip
from phonrec.features.speech import Piece, Speech
from phonrec.formats.kaldi.lang import base_phone
from phonrec.inference.model_dir import ModelDir
from phonrec.inference.results import Alignment, Interval
from phonrec.text.words import Token, likeliest

log = logging.getLogger(__name__)


def _between(tokens: Sequence[Token], first: int, last: int, is_end: bool) -> Iterator[Token]:
    """The tokens of these of the likeliest words. One that is cut in two keeps that reading."""
    at = 0
    for token in tokens:
        start, at = at, at + len(words := token.readings[0])
        if first <= start and at <= last and (start < last or is_end):
            yield token
        elif part := words[max(first - start, 0) : max(last - start, 0)]:
            yield token._replace(readings=(part,))


def _interval(
    speech: Speech, piece: Piece, label: str, start: int, end: int, typed: str | None
) -> Interval:
    begins, ends = (speech.seconds(piece.clip, piece.start + frame) for frame in (start, end))
    return Interval(label, begins, ends, typed=typed)


def align_speaker(model: ModelDir, clips: Sequence[Clip]) -> list[Alignment | None]:
    """None for a clip whose words do not fit it."""
    system = model.aligning_system
    aligner, lang = system.aligner, system.aligner.lang
    with model.hear(clips) as speech:
        speech.cut([0, length] if length else [] for length in speech.lengths)
        cuts: list[list[tuple[int, int]]] = [[] for _ in clips]
        for piece, item in zip(speech.pieces, system.items(speech), strict=True):
            cuts[piece.clip] = list(
                aligner.cuts(item, lang.encode(likeliest(clips[piece.clip].tokens)))
            )
        speech.cut([frame for frame, _ in own] for own in cuts)
        typed = [
            list(_between(clip.tokens, a, b, is_end=(frame, b) == own[-1]))
            for clip, own in zip(clips, cuts, strict=True)
            for (_, a), (frame, b) in pairwise(own)
        ]
        items, said = system.items(speech), []
        for item, tokens in zip(items, typed, strict=True):
            chosen = aligner.choose(item, [token.readings for token in tokens])
            said.append(
                [(w, token.typed) for token, own in zip(tokens, chosen, strict=True) for w in own]
            )
        ids = {
            item: lang.encode([w for w, _ in own]) for item, own in zip(items, said, strict=True)
        }
        aligned = aligner.align(ids)
    if unknown := {word for own in said for word, _ in own if not lang.spellings.find(word)}:
        log.warning("aligned as noise, for lack of a pronunciation: %s", some(sorted(unknown)))
    words, phones = ([list[Interval]() for _ in clips] for _ in range(2))
    failed = {index for index, own in enumerate(cuts) if not own}
    for piece, item, own in zip(speech.pieces, items, said, strict=True):
        if item not in aligned:
            failed.add(piece.clip)
            continue
        spans = (span for span in aligner.spans(aligned[item], ids[item]) if span.word)
        words[piece.clip] += [
            _interval(speech, piece, word, span.start, span.start + span.length, source)
            for (word, source), span in zip(own, spans, strict=True)
        ]
        spoken, lengths = aligner.model.hmms.phone_spans(aligned[item])
        phones[piece.clip] += [
            _interval(speech, piece, base_phone(lang.phones[phone]), start, end, None)
            for phone, (start, end) in zip(spoken, pairwise(offsets_of(lengths)), strict=True)
        ]
    return [
        None if index in failed else Alignment(tuple(words[index]), tuple(phones[index]), seconds)
        for index, seconds in enumerate(speech.durations)
    ]

"""From one speaker's clips and their words to the times of words and phones."""

import logging
from collections.abc import Sequence
from itertools import pairwise

from phonrec._arrays import offsets_of
from phonrec._errors import some
from phonrec.features.clips import Clip
from phonrec.formats.kaldi.lang import base_phone
from phonrec.inference.model_dir import ModelDir
from phonrec.inference.results import Alignment, Interval
from phonrec.text.words import lexicon_words

log = logging.getLogger(__name__)


def align_speaker(model: ModelDir, clips: Sequence[Clip]) -> list[Alignment | None]:
    """None for a clip whose words do not fit it."""
    system = model.aligning_system
    aligner, lang = system.aligner, system.aligner.lang
    typed = (lexicon_words(clip.words, lang.spellings, model.language) for clip in clips)
    texts = [list(zip(own, lang.encode(own), strict=True)) for own in typed]
    if unknown := {word for text in texts for word, _ in text if not lang.spellings.find(word)}:
        log.warning("aligned as noise, for lack of a pronunciation: %s", some(sorted(unknown)))
    with model.hear(clips) as speech:
        speech.cut([0, length] if length else [] for length in speech.lengths)
        cuts: list[list[tuple[int, int]]] = [[] for _ in clips]
        for piece, item in zip(speech.pieces, system.items(speech), strict=True):
            cuts[piece.clip] = list(aligner.cuts(item, [word for _, word in texts[piece.clip]]))
        speech.cut([frame for frame, _ in own] for own in cuts)
        said = [
            text[a:b]
            for text, own in zip(texts, cuts, strict=True)
            for (_, a), (_, b) in pairwise(own)
        ]
        items = system.items(speech)
        ids = {item: [word for _, word in own] for item, own in zip(items, said, strict=True)}
        aligned = aligner.align(ids)
    words, phones = ([list[Interval]() for _ in clips] for _ in range(2))
    failed = {index for index, own in enumerate(cuts) if not own}
    for piece, item, own in zip(speech.pieces, items, said, strict=True):
        if item not in aligned:
            failed.add(piece.clip)
            continue
        spans = (span for span in aligner.spans(aligned[item], ids[item]) if span.word)
        for (word, _), span in zip(own, spans, strict=True):
            start = piece.start + span.start
            words[piece.clip].append(
                Interval(
                    word, speech.timing.seconds(start), speech.timing.seconds(start + span.length)
                )
            )
        spoken, lengths = aligner.model.hmms.phone_spans(aligned[item])
        times = pairwise(map(speech.timing.seconds, piece.start + offsets_of(lengths)))
        phones[piece.clip] += [
            Interval(base_phone(lang.phones[p]), *t) for p, t in zip(spoken, times, strict=True)
        ]
    return [
        None if index in failed else Alignment(tuple(words[index]), tuple(phones[index]), seconds)
        for index, seconds in enumerate(speech.durations)
    ]

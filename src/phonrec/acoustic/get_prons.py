"""Counting the pronunciations and pauses that an alignment chose."""

from pathlib import Path

from phonrec.acoustic.alignment_dir import AlignmentDir
from phonrec.formats.ark import load
from phonrec.formats.datadir import DataDir
from phonrec.formats.lang import Lang, base_phone
from phonrec.jobs.step import step
from phonrec.lm.pronprobs import Counts
from phonrec.search.word_times import word_spans


def get_prons(data: Path, lang: Path, ali_dir: Path) -> None:
    """Write the three count files of utils/dict_dir_add_pronprobs.sh into ALI_DIR."""
    source, lexicon, counts = DataDir(data), Lang(lang), Counts()
    aligned = AlignmentDir.load(ali_dir, lexicon, source.text)
    by_position = (lang / "phones/word_boundary.int").exists()
    names = [base_phone(phone) if by_position else phone for phone in lexicon.phones]
    with step(ali_dir, "prons", source.name):
        for key in sorted(source.text.keys() & aligned.locations.keys()):
            labels, words = load(aligned.locations[key]), lexicon.encode(source.text[key])
            spans = word_spans(labels, words, aligned.model.hmms, lexicon.pronunciations)
            counts.add(
                [
                    (lexicon.words[span.word], *(names[p] for p in span.phones))
                    if span.word
                    else None
                    for span in spans
                ]
            )
        counts.write(ali_dir)

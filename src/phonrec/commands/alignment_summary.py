"""The lines with which `phonrec align` ends."""

import logging
from collections import Counter
from pathlib import Path

from phonrec._errors import UserError, some
from phonrec.commands.alignment_files import MISMATCHES_FILE, AlignmentSummary
from phonrec.commands.batch import Faults
from phonrec.commands.texts import TranscribedClips
from phonrec.gmm.alignment_dir import UNALIGNED_FILE
from phonrec.labels.text_heads import CORRECTED, MACHINE, PERSON, TextHead
from phonrec.languages.codes import language_of
from phonrec.models.results import VERDICTS

log = logging.getLogger(__name__)
_BY = {PERSON: "by a person", CORRECTED: "by a machine and corrected", MACHINE: "by a machine"}


def _heads_of_texts(corpus: TranscribedClips) -> list[TextHead]:
    """Return a head for each text that was aligned, which may have had many turns."""
    return [head for _, head in {(corpus.key_of(c), corpus.heads[c.id]) for c in corpus.clips}]


def tell_of_origins(
    corpus: TranscribedClips, transcripts_dir: Path | None, language: str | None
) -> None:
    """Say which languages the texts are in, and how many are a machine's.

    `transcripts_dir` is where this run keeps those, and `language` is the one that was given.
    """
    heads = _heads_of_texts(corpus)
    languages = Counter(sorted(head.language for head in heads if head.language))
    if languages and not language:
        counts = (
            f"{n} in {language_of(code).name} ({code})" for code, n in languages.most_common()
        )
        cure = "; if all are in one language, give it with --language" if len(languages) > 1 else ""
        log.info("languages: %s%s", ", ".join(counts), cure)
    by_text = {(corpus.key_of(clip), corpus.heads[clip.id].author) for clip in corpus.clips}
    authors = Counter(author for _, author in by_text)
    if authors[MACHINE] or authors[CORRECTED]:
        shares = (f"{authors[author]} {words}" for author, words in _BY.items() if authors[author])
        place = f" in {transcripts_dir}" if transcripts_dir else ""
        cure = f"; you may correct them{place}, and run this again" if authors[MACHINE] else ""
        log.info("texts: %s%s", ", ".join(shares), cure)


def sum_up(
    summary: AlignmentSummary, corpus: TranscribedClips, faults: Faults, out_dir: Path
) -> None:
    ok, check, poor, failed = map(summary.clips_with, VERDICTS)
    if silent := sorted(corpus.speechless):
        cause = f"no speech was found in {len(silent)} recording(s): {some(silent, 3)}"
        if len(silent) == len(summary.verdicts):
            raise UserError(f"{cause}; so {corpus.path} has nothing to align")
        log.warning("%s", cause)
    if not (ok or check or poor) and corpus.clips:
        raise UserError(
            f"no utterance of {corpus.path} could be aligned; check that text fits audio"
        )
    accounted_for = {*faults, *silent}
    if unfitting := [key for key in failed if key not in accounted_for]:
        log.warning(
            "could not align %s; all are listed in %s", some(unfitting, 3), out_dir / UNALIGNED_FILE
        )
    if poor:
        log.warning("the text fits poorly in %s; check it, and distrust those times", some(poor, 3))
    doubted = [clip for clip in corpus.clips if corpus.heads[clip.id].is_language_doubtful]
    if doubted:
        named = {f"{corpus.key_of(c)} ({corpus.heads[c.id].language})": None for c in doubted}
        log.warning(
            "the language is doubtful in %s, so no verdict there is ok; give --language, or settle "
            'the line "# language:" of each by deleting its question mark',
            some(named, 3),
        )
    doubted_ids = {clip.id for clip in doubted}
    if check := [key for key in check if key not in doubted_ids]:
        log.warning(
            "listen to %s; %s names the places: %s",
            some(check, 3),
            out_dir / MISMATCHES_FILE,
            ", ".join(f"{count} {kind}" for kind, count in summary.mismatches.items()),
        )
    counts = ", ".join(f"{len(summary.clips_with(verdict))} {verdict}" for verdict in VERDICTS)
    total = len(summary.verdicts)
    log.info("%s: %d of %d utterances aligned: %s", out_dir, total - len(failed), total, counts)

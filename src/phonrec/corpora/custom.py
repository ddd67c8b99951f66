"""A user's own corpus: Kaldi data dirs, or folders of recordings with transcripts beside them."""

import logging
import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import regex

from phonrec._errors import UserError, some
from phonrec._options import option
from phonrec.audio.speaker_channels import distinct_channel_levels, loudest_channels
from phonrec.corpora.corpus import (
    OwnCorpusOptions,
    hold_out,
    own_models,
    shared_speakers,
    write_corpus,
)
from phonrec.corpora.utterances import Utterance
from phonrec.formats.dictionary import kaldi_word, read_lexicon
from phonrec.formats.folders import distinct, id_of, segment_ids
from phonrec.formats.kaldi.datadir import PHONE_LABELS, WORD_LABELS, DataDir
from phonrec.formats.readings import readings_line
from phonrec.formats.spellings import UNSPACED_LETTER, Spellings
from phonrec.labels.ctm import read_ctm
from phonrec.text.language import NO_LANGUAGE, language_of_numbers
from phonrec.text.lexicon_language import LexiconLanguage
from phonrec.text.recordings import Folder, Passage, TranscriptOptions, read_recordings
from phonrec.text.words import likeliest

log = logging.getLogger(__name__)
_PLAIN_WORD = regex.compile(rf"(?!{UNSPACED_LETTER})\p{{L}}[\p{{Ll}}\p{{Lo}}\p{{M}}]*", regex.V1)


@dataclass(frozen=True)
class CustomOptions(TranscriptOptions, OwnCorpusOptions):
    train: str = option(
        "", "training folder in the corpus; train, else the corpus itself, if unset"
    )
    dev: str = option("", "dev folder; dev, else every eighth training speaker, if unset")
    test: str = option("", "test folders, with spaces between; as for dev if unset")
    lexicon: Path | None = option(None, "whose spellings words get; the corpus's own if unset")
    extra_lexicon: Path | None = option(None, "more of them")
    fill: bool = option(False, "stage 1 will look up the words that the lexicon lacks")
    relative_to: Path = option(Path(), "one more folder from which paths in wav.scp may start")


def _located(entry: str, bases: Sequence[Path]) -> str | Path:
    """A wav.scp entry that works from anywhere. Its paths started wherever its owner ran Kaldi."""
    if not entry.endswith("|"):
        return next((base / entry for base in bases if (base / entry).is_file()), bases[0] / entry)
    names = [name.strip("'\"") for name in re.findall(r"'[^']*'|\"[^\"]*\"|[^\s|<;]+", entry)]
    for base in bases:
        if any(
            len(name) < 256 and not name.startswith("/") and (base / name).is_file()
            for name in names
        ):
            return f"cd {shlex.quote(str(base))} && {entry}"
    return entry


def _read_data_dir(folder: Path, relative_to: Path) -> list[Utterance]:
    data, bases = (
        DataDir(folder),
        [relative_to.resolve(), folder.resolve(), *folder.resolve().parents[:3]],
    )
    for name in ("utt2spk", "text"):
        if not (folder / name).exists():
            raise UserError(
                f"{folder} has a wav.scp but no {name}; phonrec validate lists its faults"
            )
    phones, timed = (
        read_ctm(folder / n) if (folder / n).exists() else {} for n in (PHONE_LABELS, WORD_LABELS)
    )
    sources = {segment.source for segment in data.segments.values()}
    located = {source: _located(source, bases) for source in sources}
    return [
        Utterance(
            key,
            data.speaker_of[key],
            located[source],
            data.text[key],
            recording,
            start,
            end,
            channel,
            phones.get(key, []),
            timed.get(key, []),
        )
        for key, (source, start, end, channel, recording) in data.segments.items()
    ]


def _channels(path: Path, passages: Sequence[Passage]) -> dict[str, int]:
    """Return the channel of each speaker who has a microphone of their own in this recording."""
    turns = defaultdict[str, list[tuple[float, float]]](list)
    for passage in passages:
        turns[passage.speaker].append((passage.start, passage.end or passage.start))
    if len(turns) < 2 or (levels := distinct_channel_levels(path)) is None:
        return {}
    channels = loudest_channels(levels, turns)
    if mixed := turns.keys() - channels.keys():
        log.warning(
            "%s: no channel is clearly that of %s; all are mixed", path, some(sorted(mixed))
        )
    return channels


def _utterances(folder: Folder, unnamed: str) -> Iterator[Utterance]:
    by_path = defaultdict(list)
    for passage in folder.passages:
        if likeliest(passage.tokens):
            by_path[passage.audio].append(passage._replace(speaker=passage.speaker or unnamed))
    names = [
        id_of(path.stem) if first.end is not None else f"{first.speaker}-{id_of(path.stem)}"
        for path, (first, *_) in by_path.items()
    ]
    for name, (path, passages) in zip(distinct(names), by_path.items(), strict=True):
        keys = segment_ids(name, [passage.start for passage in passages])
        channels = _channels(path, passages)
        for key, passage in zip(keys, passages, strict=True):
            is_whole = passage.end is None
            choices = [
                [list(map(kaldi_word, words)) for words in token.readings]
                for token in passage.tokens
            ]
            yield Utterance(
                name if is_whole else f"{passage.speaker}-{key}",
                passage.speaker,
                path,
                [word for readings in choices for word in readings[0]],
                "" if is_whole else name,
                passage.start,
                passage.end,
                channels.get(passage.speaker),
                typed=" ".join(passage.typed.split()),
                readings=readings_line(choices) if any(len(c) > 1 for c in choices) else "",
            )


class _OpenLexicon(Spellings):
    """A lexicon to which stage 1 will add any plain word, so that it rules out no reading."""

    def find(self, word: str) -> str | None:
        is_plain = bool(_PLAIN_WORD.fullmatch(word))
        return super().find(word) or (word if is_plain else None)

    def for_text(self, words: Iterable[str], language: str | None) -> Spellings:
        lexicon = _OpenLexicon(self.words)
        lexicon.language = language or language_of_numbers(Spellings(words)) or NO_LANGUAGE
        return lexicon


def _spellings(corpus_lexicon: Path | None, options: CustomOptions) -> Spellings | None:
    """Return the words into which transcripts are cut, or None if no lexicon has a say."""
    if not (lexicon := options.lexicon or corpus_lexicon):
        return None
    paths = filter(None, (lexicon, options.extra_lexicon))
    entries = [entry for path in paths for entry in read_lexicon(path)]
    words = [entry.word for entry in entries]
    if not options.fill:
        return Spellings(words)
    # Phrases, clitics and the words of unspaced scripts are lost unless they are cut out now.
    has_a_say = any(" " in word for word in words) or LexiconLanguage(entries).is_foreign
    return _OpenLexicon(words) if has_a_say else None


def prepare_custom(data_root: Path, *, options: CustomOptions) -> None:
    """Write a data dir for each set, under the name of its folder.

    A lexicon.txt and a single ARPA file at the top of the corpus become the defaults of stage 1.
    """
    root = options.root
    if not root.is_dir():
        raise UserError(f"{root} is not a folder; give the corpus's folder with --corpus")
    children = {path.name.lower(): path.name for path in root.iterdir() if path.is_dir()}
    train, dev, tests = (
        getattr(options, role) or children.get(role, "") for role in ("train", "dev", "test")
    )
    names = [train or "train", dev or "dev", *(tests.split() or ["test"])]
    given = [name for name in (train, dev, *tests.split()) if name]
    if len(set(names)) < len(names) or not all(
        re.fullmatch(r"[^\s/]+", n) and (root / n).is_dir() for n in given
    ):
        raise UserError(
            f"the sets {some(given)} must be different folders in {root}, named without / or space"
        )
    if any(
        (data_root / name).resolve() in (root.resolve(), (root / name).resolve()) for name in names
    ):
        raise UserError(f"stage 0 would write over {root}; keep your own data outside {data_root}")

    models, faults, notes = own_models(root), dict[str, dict[str, str]](), list[str]()
    lexicon = cache(lambda: _spellings(models[0], options))

    def read(name: str) -> list[Utterance]:
        if (root / name / "wav.scp").exists():
            return _read_data_dir(root / name, options.relative_to)
        others = [root / other for other in given if other != name]
        others += filter(None, (*models, options.lexicon, options.extra_lexicon))
        folder = read_recordings(root / name, lexicon(), options, others, given_as="--corpus")
        faults[name or names[0]] = {
            id_of(str(path.relative_to(root))): cause for path, cause in folder.faults.items()
        }
        notes.extend(f"In {name or 'the corpus'}, {note}." for note in folder.notes)
        return list(_utterances(folder, unnamed=id_of((root / name).resolve().name)))

    training, held = read(train), {name: read(name) for name in given if name != train}
    if len(training) == 2 and not (dev or tests):  # enough to try the recipe on one's own files
        training, held = training[:1], dict.fromkeys(("dev", "test"), training[1:])
        notes.append(
            "dev and test are one and the same utterance, so no error rate means anything."
        )
        log.warning("%s", notes[-1])
    for role, first, is_given in (("test", 2, tests), ("dev", 1, dev)):
        if not (is_given or role in held):
            training, held[role] = hold_out(training, first)
            notes.append(
                f"{role} is an eighth of the training data, by speakers if there are three or more."
            )
    sets = {names[0]: training} | {name: held[name] for name in names[1:]}
    notes = [
        f"Your own data, from the folder {root.resolve().name}.",
        *notes,
        *shared_speakers(sets),
    ]
    write_corpus(data_root, sets, notes, options, *models, reader_faults=faults, decode_all=True)

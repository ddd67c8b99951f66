"""The clips and the texts that `align` and `assess` are given, in a data dir or in a folder."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

from phonrec._options import option
from phonrec.audio.clips import Clip, clips_of, clips_of_files, is_data_dir
from phonrec.commands.batch import Faults, fail_for
from phonrec.commands.given_audio import as_listed, with_few_causes
from phonrec.commands.options import BatchOptions
from phonrec.commands.turns import with_margins
from phonrec.formats.folders import segment_ids
from phonrec.formats.kaldi.datadir import DataDir
from phonrec.formats.spellings import Spellings
from phonrec.models.abilities import NEIGHBOUR, Aligner
from phonrec.models.speech_model import ModelOptions
from phonrec.text.given_lexicon import GivenLexiconOptions
from phonrec.text.recordings import Passage, TranscriptOptions, read_recordings
from phonrec.text.words import Token, Tokeniser, describe, every_word


@dataclass(frozen=True)
class TextOptions(TranscriptOptions, GivenLexiconOptions, BatchOptions):
    letters: Path | None = option(None, "a table of letters and their phones, for any language")

    def for_model(self) -> ModelOptions:
        return ModelOptions(
            lexicon=self.lexicon, ipa=self.ipa, letters=self.letters, language=self.language
        )


@dataclass(frozen=True)
class TranscribedClips:
    path: Path
    is_data_dir: bool
    clips: list[Clip] = field(default_factory=list)
    texts: dict[str, list[Token]] = field(default_factory=dict)  # by the id of a clip
    faults: Faults = field(default_factory=dict)  # the recordings whose transcripts cannot be read
    noises: set[str] = field(default_factory=set)  # words that name a sound, and get no guess

    @property
    def source(self) -> str:
        """What an output folder records as the input of the tables."""
        return str(self.path.resolve())

    @property
    def words(self) -> Iterator[str]:
        """Every word of every reading of the texts."""
        return (word for tokens in self.texts.values() for word in every_word(tokens))

    def key_of(self, clip: Clip) -> str:
        """Return the name of a clip's TextGrid and CTM lines: in a folder, its recording's."""
        return clip.id if self.is_data_dir else clip.recording or clip.id

    def tokens_of(self, clip: Clip) -> list[Token]:
        """Return a clip's text without the words of the turns around it."""
        return [token for token in self.texts[clip.id] if token.kind != NEIGHBOUR]

    def offset_of(self, clip: Clip) -> float:
        """Return what must be added to a clip's times in the tables to give those in its file."""
        return clip.start if self.is_data_dir else 0 - clip.origin  # and never -0.0

    def by_key(self) -> Iterator[tuple[str, list[Clip]]]:
        """Yield the clips that share each key, as the tables list them."""
        in_order = sorted(self.clips, key=lambda clip: (self.key_of(clip), clip.start))
        return ((key, list(clips)) for key, clips in groupby(in_order, self.key_of))

    def with_margins(self, margin: float) -> "TranscribedClips":
        clips, texts = with_margins(self.clips, self.texts, margin)
        return replace(self, clips=clips, texts=texts)


def _of_data_dir(data: DataDir, known: Spellings | None, options: TextOptions) -> TranscribedClips:
    # In Kaldi's text, a tag such as <sigh> is a sound that takes time.
    tags = {word for words in data.text.values() for word in words if re.fullmatch(r"<\w+>", word)}
    noises = {
        tag: tag[1:-1] for tag in tags if not (known and (known.find(tag) or known.find(tag[1:-1])))
    }
    typed = {key: " ".join(noises.get(w, w) for w in words) for key, words in data.text.items()}
    tokeniser = Tokeniser(known, options.language, list(typed.values()), lower_case=False)
    clips = clips_of(data)
    texts = {clip.id: tokeniser.read(typed[clip.id]) for clip in clips}
    describe(token for tokens in texts.values() for token in tokens)
    return TranscribedClips(data.path, True, clips, texts, noises=set(noises.values()))


def _clips_of_passages(whole: Clip, passages: list[Passage]) -> list[Clip]:
    """A recording whose speaker is not named by a tier or a subfolder is a speaker by itself."""
    if passages[0].end is None:
        return [whole._replace(speaker=passages[0].speaker or whole.id)]
    ids = segment_ids(whole.id, [passage.start for passage in passages])
    segment = whole._replace(recording=whole.id)
    return [
        segment._replace(
            id=key,
            speaker=p.speaker or whole.id,
            start=p.start,
            end=p.end,
            stated=(p.start, p.end or p.start),
            origin=p.origin,
        )
        for key, p in zip(ids, passages, strict=True)
    ]


def _of_folder(
    folder: Path,
    outputs: Iterable[Path],
    kept_ids: Mapping[Path, str],
    known: Spellings | None,
    options: TextOptions,
) -> TranscribedClips:
    root = folder.resolve()
    inside = [folder / p.relative_to(root) for p in map(Path.resolve, outputs) if root in p.parents]
    contents = read_recordings(folder, known, options, inside)
    by_path = defaultdict[Path, list[Passage]](list, {path: [] for path in contents.faults})
    for passage in contents.passages:
        by_path[passage.audio].append(passage)
    corpus = TranscribedClips(
        folder, is_data_dir=False, faults=with_few_causes(contents.row_faults)
    )
    recordings = clips_of_files(list(by_path), kept_ids)
    for whole, (path, passages) in zip(recordings, by_path.items(), strict=True):
        if path in contents.faults:
            corpus.faults[whole.id] = contents.faults[path]
            continue
        for clip, passage in zip(_clips_of_passages(whole, passages), passages, strict=False):
            corpus.clips.append(as_listed(clip, passage.row))
            corpus.texts[clip.id] = passage.tokens
    return corpus


def read_transcribed_clips(
    path: Path,
    outputs: Iterable[Path],
    kept_ids: Mapping[Path, str],
    aligner: Aligner,
    options: TextOptions,
) -> TranscribedClips:
    """Read a data dir, a folder or a manifest.

    `outputs` may lie in the folder, and are not read. `kept_ids` is as for `clips_of_files`.
    """
    options = replace(options, language=options.language or aligner.language)
    if is_data_dir(path):
        corpus = _of_data_dir(DataDir(path), aligner.spellings, options)
    else:
        corpus = _of_folder(path, outputs, kept_ids, aligner.spellings, options)
    if not corpus.clips:
        fail_for(corpus.faults)
    return corpus

"""Reading the input of `align` and `assess`: its texts are first found, and later tokenised."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Protocol

from phonrec.audio.clips import is_data_dir
from phonrec.commands.batch import fail_for
from phonrec.commands.data_dir_texts import DataDirInput
from phonrec.commands.folder_texts import FolderInput
from phonrec.commands.texts import AlignerOf, TextOptions, TranscribedClips, TypedText
from phonrec.labels.text_heads import TextHead
from phonrec.models.abilities import Aligner


class GivenTexts(Protocol):
    @property
    def texts(self) -> Sequence[TypedText]:
        """One for each recording or utterance, whether it has a text or not."""

    def tokenised(self, texts: Sequence[TypedText], aligner_of: AlignerOf) -> TranscribedClips:
        """Cut each text into words of the language in its head, and name what is left out.

        `texts` are this input's, in the same order, with any machine's texts and languages added.
        """


def given_texts(
    path: Path, outputs: Iterable[Path], kept_ids: Mapping[Path, str], options: TextOptions
) -> GivenTexts:
    """Read a data dir, a folder or a manifest.

    `outputs` may lie in the folder, and are not read. `kept_ids` is as for `clips_of_files`.
    """
    if is_data_dir(path):
        return DataDirInput(path, options)
    return FolderInput(path, outputs, kept_ids, options)


def in_one_language(given: GivenTexts, aligner: Aligner, language: str | None) -> TranscribedClips:
    """Tokenise the texts as they are, whatever languages they state."""
    texts = [text.in_language_of(TextHead(language)) for text in given.texts]
    corpus = given.tokenised(texts, lambda _: aligner)
    if not corpus.clips:
        fail_for(corpus.faults or dict.fromkeys(corpus.speechless, "its text has no words"))
    return corpus

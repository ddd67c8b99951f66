"""What `align` and `assess` both do with their output folder, which mirrors one corpus."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from phonrec._errors import UserError
from phonrec.commands.folder_record import FolderRecord, differs
from phonrec.commands.output_folder import BACKUP_DIR, BACKUP_PATTERN, OutputFolder
from phonrec.commands.textgrids import RECORDINGS_DIR, TEXTGRID_DIR, textgrid_name
from phonrec.commands.texts import TextOptions, TranscribedClips, read_transcribed_clips
from phonrec.formats.dictionary import Pronunciation, lexicon_lines
from phonrec.formats.store import OUTPUT_RECORD
from phonrec.models.abilities import Aligner
from phonrec.text.guessing import GUESSES_FILE, warn_of_guesses

_NEW_GUESSES_FILE = "guessed.new.txt"
GUESSES_FILES = (GUESSES_FILE, _NEW_GUESSES_FILE)


def _ids_of_corrected(out_dir: Path) -> dict[Path, str]:
    """Return the id of each recording whose TextGrid is edited.

    A new speaker with the same file names changes the ids, which would orphan those corrections.
    """
    return {
        Path(written.source): Path(name).stem
        for name, written in FolderRecord(out_dir / OUTPUT_RECORD).files.items()
        if name.endswith(".TextGrid") and written.source and differs(out_dir / name, written)
    }


def read_corpus(
    data_dir: Path,
    out_dir: Path,
    more_outputs: Iterable[Path],
    aligner: Aligner,
    options: TextOptions,
) -> TranscribedClips:
    """Read the input. The lexicon, the letters and the outputs may lie in it as well."""
    if (out_dir / "utt2spk").exists():
        raise UserError(
            f"{out_dir} is a data dir, whose labels these would become; name a new folder"
        )
    backups = (out_dir / BACKUP_DIR).glob(BACKUP_PATTERN)
    outputs = [*more_outputs, *backups, *(out_dir / n for n in (*GUESSES_FILES, TEXTGRID_DIR))]
    outputs += filter(None, [options.lexicon, options.letters])
    return read_transcribed_clips(data_dir, outputs, _ids_of_corrected(out_dir), aligner, options)


def textgrids_by_id(corpus: TranscribedClips, with_recordings: bool) -> dict[str, list[str]]:
    """Return the TextGrids that may show each clip, or each recording whose text is unreadable.

    `with_recordings` says whether the command also writes the folder recordings/.
    """
    names = {key: [textgrid_name(key, TEXTGRID_DIR)] for key in corpus.faults}
    for clip in corpus.clips:
        names[clip.id] = [textgrid_name(corpus.key_of(clip), TEXTGRID_DIR)]
        if with_recordings and clip.recording:
            names[clip.id].append(textgrid_name(clip.recording, RECORDINGS_DIR))
    return names


def reserve(folder: OutputFolder, tables: Collection[str], textgrids: dict[str, list[str]]) -> None:
    folder.reserve({*tables, GUESSES_FILE}.union(*textgrids.values()))


def list_guesses(
    guesses: Sequence[Pronunciation], folder: OutputFolder, lexicon: Path | None, source: str
) -> None:
    """Write guessed.txt. If that is edited or is the lexicon, they go to guessed.new.txt."""

    def is_lexicon(name: str) -> bool:
        return bool(lexicon and lexicon.resolve() == (folder.path / name).resolve())

    text, listing = "".join(f"{line}\n" for line in lexicon_lines(guesses)), None
    for name in GUESSES_FILES:
        if is_lexicon(name):
            folder.leave_alone(name)
        elif not listing and (guesses or name == GUESSES_FILE):
            listing = None if folder.is_protected(name) else folder.path / name
            folder.write(name, text, source)
    warn_of_guesses(guesses, listing)


def back_up_unwritten(folder: OutputFolder, tables: Collection[str]) -> None:
    """Back up what this run has not written, but for `tables`, which are about to be.

    The TextGrids that remain then agree with those tables.
    """
    folder.withdraw_stale(lambda name, _: name not in tables)

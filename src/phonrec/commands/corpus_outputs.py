"""What `align` and `assess` both do with their output folder, which mirrors one corpus."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from phonrec._errors import UserError
from phonrec.commands.folder_record import FolderRecord, differs
from phonrec.commands.given_texts import GivenTexts, given_texts
from phonrec.commands.output_folder import BACKUP_DIR, BACKUP_PATTERN, OutputFolder
from phonrec.commands.textgrids import RECORDINGS_DIR, TEXTGRID_DIR, textgrid_name
from phonrec.commands.texts import TextOptions, TranscribedClips
from phonrec.formats.dictionary import Pronunciation, lexicon_lines
from phonrec.formats.store import OUTPUT_RECORD
from phonrec.text.guessing import GUESSES_FILE, warn_of_guesses

GUESSES_FILES = (GUESSES_FILE, "guessed.new.txt")
GUESSES_DIR = "guessed"  # in place of those, it has a file for each of several languages
TRANSCRIPTS_DIR = "transcripts"  # of the texts that a machine wrote


def _ids_of_corrected(out_dir: Path, record: FolderRecord) -> dict[Path, str]:
    """Return the id of each recording whose TextGrid is edited.

    A new speaker with the same file names changes the ids, which would orphan those corrections.
    """
    return {
        Path(written.source): Path(name).stem
        for name, written in record.files.items()
        if name.endswith(".TextGrid") and written.source and differs(out_dir / name, written)
    }


def read_input(
    data_dir: Path, out_dir: Path, more_outputs: Iterable[Path], options: TextOptions
) -> GivenTexts:
    """Find the texts. The lexicon, the letters and the outputs may lie among them, and are none."""
    if (out_dir / "utt2spk").exists():
        raise UserError(
            f"{out_dir} is a data dir, whose labels these would become; name a new folder"
        )
    record, backups = FolderRecord(out_dir / OUTPUT_RECORD), out_dir / BACKUP_DIR
    outputs = [*more_outputs, *backups.glob(BACKUP_PATTERN)]
    outputs += (out_dir / name for name in (*GUESSES_FILES, TEXTGRID_DIR))
    # An output folder that is also the input may have the user's own files in these subfolders.
    subfolders = f"{TRANSCRIPTS_DIR}/", f"{GUESSES_DIR}/"
    outputs += (out_dir / name for name in record.files if name.startswith(subfolders))
    outputs += filter(None, [options.lexicon, options.letters])
    return given_texts(data_dir, outputs, _ids_of_corrected(out_dir, record), options)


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


def write_guesses(
    guesses: Sequence[Pronunciation],
    folder: OutputFolder,
    names: Sequence[str],
    lexicon: Path | None,
    source: str,
) -> Path | None:
    """Write them to the first of `names` that is neither edited nor the lexicon, and return it."""
    text, listing = "".join(f"{line}\n" for line in lexicon_lines(guesses)), None
    for name in names:
        if lexicon and lexicon.resolve() == (folder.path / name).resolve():
            folder.leave_alone(name)
        elif not listing and (guesses or name == GUESSES_FILE):
            listing = None if folder.is_protected(name) else folder.path / name
            folder.write(name, text, source)
    return listing


def list_guesses(
    guesses: Sequence[Pronunciation], folder: OutputFolder, lexicon: Path | None, source: str
) -> None:
    """Write guessed.txt. If that is edited or is the lexicon, they go to guessed.new.txt."""
    warn_of_guesses(guesses, write_guesses(guesses, folder, GUESSES_FILES, lexicon, source))


def back_up_unwritten(folder: OutputFolder, tables: Collection[str]) -> None:
    """Back up what this run has not written, but for `tables`, which are about to be.

    The TextGrids that remain then agree with those tables.
    """
    folder.withdraw_stale(lambda name, _: name not in tables)

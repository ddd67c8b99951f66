"""The clips that `transcribe` and `detect` are given, which manifests may list."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from phonrec._errors import UserError
from phonrec.audio.clips import Clip, find_clips, in_real_folder, is_data_dir
from phonrec.commands.batch import Faults, fail_for
from phonrec.formats.folders import segment_ids
from phonrec.labels.manifest_rows import ManifestRow
from phonrec.labels.manifests import has_manifest_ending, manifest_at
from phonrec.text.manifest_corpus import without_repeats
from phonrec.text.recordings import list_contents

_MOST_CAUSES = 10


def with_few_causes(row_faults: Mapping[str, str]) -> Faults:
    """Give one cause to all but the first rows, since a manifest may have thousands of bad ones."""
    keys = sorted(row_faults)
    rest = f"{len(keys) - _MOST_CAUSES} more row(s) of a manifest cannot be used either"
    return {key: row_faults[key] if n < _MOST_CAUSES else rest for n, key in enumerate(keys)}


def as_listed(clip: Clip, row: ManifestRow | None) -> Clip:
    """Give a clip the channel and the command that a manifest states for it."""
    return clip._replace(source=row.command or clip.source, channel=row.channel) if row else clip


def _clips_of_rows(whole: Clip, rows: Sequence[ManifestRow]) -> list[Clip]:
    rows = sorted(rows, key=lambda row: row.start)
    clips = [as_listed(whole, row)._replace(speaker=row.speaker or whole.id) for row in rows]
    if rows[0].end is None:
        return clips[:1]
    ids = segment_ids(whole.id, [row.start for row in rows])
    return [
        clip._replace(id=key, start=row.start, end=row.end, recording=whole.id)
        for key, clip, row in zip(ids, clips, rows, strict=True)
    ]


def _may_list_utterances(path: Path) -> bool:
    """A file that is no manifest, as a shell's * may give, is left to fail as a recording."""
    if path.is_dir():
        return not is_data_dir(path)
    try:
        return has_manifest_ending(path) and bool(manifest_at(path))
    except UserError:
        return False


def given_clips(paths: Sequence[Path]) -> tuple[list[Clip], Faults]:
    """Return the clips of recordings, folders, data dirs and manifests, and the faults of rows."""
    plain, rows = list[Path](), list[ManifestRow]()
    for path in paths:
        if _may_list_utterances(path) and (contents := list_contents(path)).rows:
            rows += contents.rows
            listed = (row.audio for row in contents.rows if row.recording)
            plain += dict.fromkeys([*contents.recordings, *listed])
        else:
            plain.append(path)
    by_file = defaultdict[object, list[ManifestRow]](list)
    for row in without_repeats([row._replace(text="") for row in rows if not row.fault]):
        by_file[in_real_folder(row.audio)].append(row)
    clips = []
    for clip in find_clips(plain):
        clips += _clips_of_rows(clip, by_file[clip.source]) if clip.source in by_file else [clip]
    faults = with_few_causes({row.id: row.fault for row in rows if row.fault})
    if not clips:
        fail_for(faults)
    return clips, faults

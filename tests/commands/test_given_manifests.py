"""Commands take the utterances of a manifest, with their times, channels and commands."""

from types import SimpleNamespace

from manifest_support import cut, record, recording, supervision, write_json

from phonrec.commands.given_audio import given_clips
from phonrec.commands.given_texts import given_texts, in_one_language
from phonrec.commands.texts import TextOptions


def test_transcribe_and_align_find_the_same_clips(tmp_path):
    record(tmp_path / "a.wav", seconds=3, channels=2)
    stereo = recording("a", ("file", [0, 1], "a.wav"))
    piped, gone = recording("b", ("command", [0], "make b")), recording("c", ("file", [0], "c.wav"))
    cuts = [
        cut(stereo, 1, 1, supervision("u1", "a", 0.5, 0.5, "so", "ann", 1), channel=1),
        cut(piped, 0, 3, supervision("u2", "b", 0, 3, "we", "bob")),
        cut(gone, 0, 3, supervision("u3", "c", 0, 3, "go", "cy")),
    ]
    write_json(manifest := tmp_path / "cuts.jsonl.gz", cuts)
    expected = [
        ("a-00001500", "ann", tmp_path / "a.wav", 1.5, 2, 1),
        ("b-00000000", "bob", "make b |", 0, 3, None),
    ]
    aligner = SimpleNamespace(language="none", spellings=None)
    for path in (manifest, tmp_path):
        corpus = in_one_language(given_texts(path, [], {}, TextOptions()), aligner, None)
        for clips, faults in (given_clips([path]), (corpus.clips, corpus.faults)):
            assert [clip[:6] for clip in clips] == expected
            assert list(faults) == ["u3"]

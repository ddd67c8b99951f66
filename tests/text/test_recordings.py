"""Finding a recording's text, and putting its times on the recording's time line."""

import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from phonrec._errors import UserError
from phonrec.text.recordings import TranscriptOptions, read_recordings

SRT = "1\n{0}:00:01,000 --> {0}:00:02,000\nso we\n\n2\n{0}:00:03,000 --> {0}:00:04,000\ngo on\n"


def read(root, files, given="."):
    """`files` are names of recordings, each 5 s long, and dicts of texts by name."""
    for entry in files:
        for name, text in entry.items() if isinstance(entry, dict) else [(entry, None)]:
            (path := root / "data" / name).parent.mkdir(parents=True, exist_ok=True)
            if text is None:
                soundfile.write(path, np.zeros(20000), 4000)
            else:
                path.write_text(text)
    return read_recordings(root / "data" / given, None, TranscriptOptions(language="none"))


def texts(folder):
    assert not folder.faults
    return [(passage.audio.stem, passage.speaker, passage.typed) for passage in folder.passages]


def test_of_whispers_files_the_documented_order_holds_and_a_sidecar_is_passed_over(tmp_path):
    files = {
        "a.txt": "txt",
        "a.wav.srt": "0:01.0 --> 0:02.0\nsrt",
        "a.en.vtt": "0:01.0 --> 0:02.0\nvtt",
        "a.json": '{"segments": [{"start": 1, "end": 2, "text": "json"}]}',
        "a.tsv": "start\tend\ttext\n1000\t2000\ttsv",
    }
    read(tmp_path, ["a.wav", files])
    for name, kind in zip(files, ("txt", "srt", "vtt", "json", "tsv"), strict=True):
        assert texts(read(tmp_path, [])) == [("a", "", kind)]
        (tmp_path / "data" / name).unlink()
    sidecar = {"a.json": '{"title": "A", "segments": [{"start": 1}]}', "a.csv": "1.0,2.0,csv"}
    assert texts(read(tmp_path, [sidecar])) == [("a", "", "csv")]


@pytest.mark.parametrize(
    ("audio", "text", "given", "speakers"),
    [
        ("wav/{}/1.wav", "txt/{}/1.txt", ".", ("ann", "bob")),
        ("wav/{}/1.wav", "txt/{}/1.txt", "wav", ("ann", "bob")),
        ("wav/{}/1.wav", "txt/{}/1.txt", "wav/ann", ("",)),
        ("wav48_silence_trimmed/{}/1_mic1.flac", "txt/{}/1.txt", ".", ("ann", "bob")),
        ("{}/audio/1.wav", "{}/Transcripts/1.lab", ".", ("ann", "bob")),
        ("{}/audio/1.wav", "{}/1.txt", ".", ("ann", "bob")),
        ("{}/1.wav", "txt/{}/1.txt", ".", ("ann", "bob")),
        ("clips/{}/1.wav", "tekstit/{}/1.txt", "clips", ("ann", "bob")),
        ("wav/{0}/{0}.wav", "txt/{}.txt", ".", ("ann", "bob")),
        ("ljud/{}.wav", "text/{}.txt", "ljud", ("", "")),
        ("ljud/{}/1.wav", "text/{}/1.txt", ".", ("ann", "bob")),
        ("Tonspuren/{}.wav", "Abschriften/{}.txt", ".", ("", "")),
        ("day/录音/{}/1.wav", "day/转写/{}/1.txt", ".", ("day_ann", "day_bob")),
    ],
)
def test_texts_are_found_in_a_sibling_folder(tmp_path, audio, text, given, speakers):
    names = ("ann", "bob")
    files = [*map(audio.format, names), {text.format(name): f"by {name}" for name in names}]
    result = [row[1:] for row in texts(read(tmp_path, files, given))]
    assert result == [
        (speaker, f"by {name}") for speaker, name in zip(speakers, names, strict=False)
    ]


@pytest.mark.parametrize(
    ("name", "header", "row", "speaker"),
    [
        ("metadata.csv", "", "{id}|{text} 1|{text}", ""),
        ("list.txt", "", "DUMMY/{id}.wav|7|{text}", "7"),
        ("validated.tsv", "client_id\tpath\tsentence\tup_votes\n", "c1\t{id}.mp3\t{text}\t2", "c1"),
        ("19-198.trans.txt", "", "{id} {text}", ""),
        ("text", "", "{id} {text}", ""),
        ("etc/txt.done.data", "", '( {id} "{escaped}" )', ""),
        (
            "all.jsonl",
            "",
            '{{"audio_filepath": "/x/wavs/{id}.wav", "text": "{escaped}", "speaker": 3}}',
            "3",
        ),
        (
            "sheet.csv",
            "My corpus;;\n\nSentence;Speaker;File name\n",
            '"{doubled}";Ann;wavs\\{id}.WAV',
            "Ann",
        ),
        ("sheet.csv", "", "{id},{text}", ""),
        ("cut.tsv", "file\tstart\tend\ttext\n", "{id}\t61.5\t66.5\t{text}", ""),
        ("sheet.tsv", "file\tpuhe\tspeaker\tnotes\n", "{id}\t{text}\tAnn\t{text} {text}", "Ann"),
        ("fleurs.tsv", "", "{id}.wav\t{text}\t{letters}", ""),
    ],
)
@pytest.mark.parametrize("given", [".", "wavs"])
def test_texts_are_found_in_a_list(tmp_path, name, header, row, speaker, given):
    said = {"u1": '"So, we go on', "u2": 'and stop," she said', "u3": "not this one"}
    rows = (
        row.format(
            id=key,
            text=t,
            letters=" ".join(t.replace(" ", "|")),
            escaped=t.replace('"', '\\"'),
            doubled=t.replace('"', '""'),
        )
        for key, t in said.items()
    )
    others = {
        "utt2spk": "u1 a\nu2 a",
        "durations.csv": "u1,5.0\nu2,5.0",
        "kinds.csv": "u1,sad\nu2,glad",
    }
    files = [
        *(f"wavs/{key}.wav" for key in said),
        {name: header + "\n".join(rows), "wavs/u3.txt": "mine"},
        others,
    ]
    expected = [("u1", speaker, said["u1"]), ("u2", speaker, said["u2"]), ("u3", "", "mine")]
    assert texts(read(tmp_path, files, given)) == expected


@pytest.mark.parametrize(
    ("name", "header", "row"),
    [
        ("all.csv", "file,start,end,speaker,text\n", "{id}.wav,{start},{end},{who},{text}"),
        ("all.tsv", "", "{id}\t{who}\t{start}\t{end}\t{text}"),
        ("all.txt", "", "{id}|{start_ms}|{end_ms}|{who}|{text}"),
        (
            "all.jsonl",
            "",
            '{{"audio": "{id}", "offset": {start}, "duration": 1.5, "speaker": "{who}", '
            '"text": "{text}"}}',
        ),
    ],
)
def test_a_list_may_have_several_timed_rows_for_a_recording(tmp_path, name, header, row):
    turns = [("a", "Ann", "so we", 0.5), ("a", "Bob", "go on", 2.5), ("b", "Ann", "to it", 0.5)]
    rows = (
        row.format(
            id=key,
            who=who,
            text=text,
            start=t,
            end=t + 1.5,
            start_ms=int(1000 * t),
            end_ms=int(1000 * t) + 1500,
        )
        for key, who, text, t in turns
    )
    folder = read(tmp_path, ["a.wav", "b.wav", {name: header + "\n".join(rows)}])
    assert texts(folder) == [turn[:3] for turn in turns]
    assert times(folder) == [(0.5, 2, 0), (2.5, 4, 0), (0.5, 2, 0)]


def test_a_list_tells_namesakes_apart_by_their_folders(tmp_path):
    listed = {"all.csv": "/old/bob/1.wav|by bob\n/old/ann/1.wav|by ann\n/old/cy/2.wav|by cy"}
    result = texts(read(tmp_path, ["ann/1.wav", "ann/2.wav", "bob/1.wav", listed]))
    assert result == [("1", "ann", "by ann"), ("1", "bob", "by bob")]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (["wav/1.wav", {"txt/1.txt": "so we", "labels/1.lab": "go on"}], "different texts"),
        (["wav/u1.wav", {"txt/u1.txt": "so we", "all.csv": "u1|go on"}], "different texts"),
        (
            ["u1.wav", {"all.csv": "u1|so we\nu1|go on"}],
            r"csv:1 and .*csv:2 give u1\.wav different",
        ),
        (["ann/1.wav", "bob/1.wav", {"txt/1.txt": "so we"}], "in several folders"),
        (["ann/u1.wav", "bob/u1.wav", {"all.csv": "u1|so we"}], "in several folders"),
        (["ann/1.wav", {"bob/1.txt": "so we", "bob/text": "1 so we"}], "nor a transcript"),
        (
            ["wav/1.wav", {"labels/1.txt": "so we", "labels/.phonrec.json": "{}"}],
            "nor a transcript",
        ),
        (["wav/1.wav", {"out/1.txt": "so we", "out/.phonrec.json": "{}"}], "nor a transcript"),
        (["u1.wav", {"b.csv": "file,speaker,notes\nu1.wav,Ann,a quiet room"}], "nor a transcript"),
        (
            ["ann/1.wav", "ann/2.wav", "cy/1.wav", {"bob/1.txt": "so we", "bob/2.txt": "go on"}],
            "nor a transcript",
        ),
        (
            ["u1.wav", {"b.csv": "file,start,end,text\nu1,0.5,2.5,so we\nu1,9.5,4.5,and on"}],
            "9.5 to",
        ),
        (["u1.wav", {"b.csv": "file,start,text\nu1,0.5,so we\nu1,1.5,go\nu1,n/a,on"}], ":4: 'n/a'"),
        (["wav/1.wav", {"translations/1.txt": "so we"}], "nor a transcript"),
        (["1.wav", {"b.csv": "n,start,end,text\n1,0.5,2.5,so we"}], "nor a transcript"),
        (["u1.wav", {"words.tsv": "file\tutterance\tword\nu1.wav\tu1\tso"}], "nor a transcript"),
        (["a.wav", {"b.txt": "a cat sat", "lexicon.txt": "a AH B"}], "nor a transcript"),
    ],
)
def test_a_recording_never_gets_a_doubtful_text(tmp_path, files, cause):
    with pytest.raises(UserError, match=cause):
        read(tmp_path, files)


def times(folder):
    return [(passage.start, passage.end, passage.origin) for passage in folder.passages]


def grid(start, end):
    head = f'"ooTextFile" "TextGrid" {start} {end} <exists> 1 "IntervalTier" "Ann" {start} {end} 1'
    return {"a.TextGrid": f'{head} {start + 1} {end} "so we go"'}


def test_a_late_textgrid_is_of_an_excerpt_or_of_the_whole(tmp_path):
    assert times(read(tmp_path, ["a.wav", grid(60, 65)])) == [(1, 5, 60)]
    assert times(read(tmp_path, [grid(0.5, 5.5)])) == [(1, 5, 0.5)]
    assert times(read(tmp_path, [grid(0.5, 5)])) == [(1.5, 5, 0)]
    assert times(read(tmp_path, [grid(2, 4)])) == [(3, 4, 0)]
    with pytest.raises(UserError, match=r"start at 61 s, past the end of a\.wav at 5\.00 s"):
        read(tmp_path, [grid(60, 90)])


def test_cues_that_count_from_an_hour_are_moved_onto_the_recording(tmp_path, caplog):
    for hours in ("01", "10"):
        assert times(read(tmp_path, ["a.wav", {"a.srt": SRT.format(hours)}])) == [
            (1, 2, 0),
            (3, 4, 0),
        ]
        assert f"counts from {hours}:00:00" in caplog.text
    with pytest.raises(UserError, match="past the end"):
        read(tmp_path, [{"a.srt": SRT.format("14")}])


def test_the_last_turn_without_an_end_lasts_to_that_of_the_recording(tmp_path):
    folder = read(tmp_path, ["a.wav", {"a.csv": "time,text\n0:00,so we\n0:03,go on"}])
    assert times(folder) == [(0, 3, 0), (3, 5, 0)]


def test_time_stamps_of_the_day_leave_the_text_without_times(tmp_path, caplog):
    folder = read(tmp_path, ["a.wav", {"a.txt": "14:02:00\tso we\n14:02:03\tgo on"}])
    assert (texts(folder), times(folder)) == ([("a", "", "so we\ngo on")], [(0, None, 0)])
    assert "are not used" in caplog.text


def test_a_speakers_name_need_not_be_in_the_locales_encoding():
    code = "from phonrec.formats.folders import id_of; print(ascii(id_of('Zo\\xeb B')))"
    ascii_locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | ascii_locale)
    assert output.strip() == rb"'Zo\xeb_B'"

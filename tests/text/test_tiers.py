"""Timed transcripts."""

import pympi
import pytest
from hypothesis import given
from hypothesis import strategies as st
from parsers import ELAN, SRT, TEXTGRID, WEBVTT
from praatio import textgrid

from phonrec._errors import UserError
from phonrec.labels.intervals import Interval
from phonrec.labels.textgrid import read_textgrid
from phonrec.text.speech_tiers import speech_tier_names
from phonrec.text.tiers import read_turns

SAID = (0.5, 3.0, 'voilà "ça" va')
FILES = {
    "x.TextGrid": (TEXTGRID, [("Zoë", *SAID)]),
    "x.eaf": (ELAN, [("Zoë", *SAID)]),
    "x.vtt": (WEBVTT, [("Zoë", *SAID)]),
    "x.SRT": (SRT, [("", *SAID), ("", 4.0, 5.0, "7")]),
    "x.lab": ('5000000 30000000 voilà "ça" va\n', [("", *SAID)]),
    "x.txt": ('0.500\t3.000\tvoilà "ça" va\n\\\t100.0\t200.0\n', [("", *SAID)]),
}


def turns(path, text, tiers=""):
    path.write_text(text)
    return read_turns(path, tiers)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_every_format_reads_alike_however_it_is_saved(tmp_path, name, encoding, line_end):
    text, expected = FILES[name]
    (tmp_path / name).write_bytes(text.replace("\n", line_end).encode(encoding))
    assert read_turns(tmp_path / name) == expected


@given(
    st.lists(st.text('a"=! \n[]1<é', max_size=8).map(str.strip) | st.just("item [2]:"), max_size=4),
    st.sampled_from(["long_textgrid", "short_textgrid"]),
)
def test_a_textgrid_reads_as_praatio_wrote_it(tmp_path, labels, layout):
    entries, grid = (
        [(n / 8, (n + 1) / 8, text) for n, text in enumerate(labels)],
        textgrid.Textgrid(),
    )
    grid.addTier(textgrid.IntervalTier('a "b"', entries, 0, 1))
    grid.save(str(tmp_path / "x"), layout, includeBlankSpaces=False)
    intervals = [Interval(label, start, end) for start, end, label in entries]
    assert read_textgrid(tmp_path / "x") == [('a "b"', intervals)]


@pytest.mark.parametrize("name", ["x.TextGrid", "x.eaf"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    whole = FILES[name][0].rstrip()
    for size in range(1, len(whole) - 4, 17):
        with pytest.raises(UserError, match=name):
            turns(tmp_path / name, whole[:size])


def test_tiers_are_speakers_but_not_those_of_phones_or_translations(tmp_path):
    document = pympi.Eaf()
    for name, start in (("Ann", 0), ("Bob", 500), ("Bob - phones", 500), ("Translation", 0)):
        document.add_tier(name)
        document.add_annotation(name, start, start + 1000, "a b")
    document.to_file(str(path := tmp_path / "x.eaf"))
    assert read_turns(path) == [("Ann", 0, 1, "a b"), ("Bob", 0.5, 1.5, "a b")]
    assert [turn.speaker for turn in read_turns(path, "a*, translation")] == ["Ann", "Translation"]
    assert turns(path, ELAN, "English") == [("English", 0.5, 3, "there we are")]
    with pytest.raises(UserError, match="no tier Cy; choose among Zoë, English"):
        read_turns(path, "Cy")


def test_words_with_intervals_of_their_own_are_joined_between_pauses(tmp_path):
    labels = "0 1 sil\n1 2 so\n2 4 we\n4 9 sil\n9 11 go\n".replace(" ", "000000 ")
    assert turns(tmp_path / "x.lab", labels) == [("", 0.1, 0.4, "so we"), ("", 0.9, 1.1, "go")]
    aligned = "1 2 s so\n2 3 ow\n3 4 w we\n4 5 iy\n"
    aligned = "".join(line.replace(" ", "000000 ", 2) for line in aligned.splitlines(True))
    assert turns(tmp_path / "x.lab", aligned) == [("", 0.1, 0.5, "so we")]


def test_subtitles_with_blank_lines_or_rolling_lines_say_each_word_once(tmp_path, caplog):
    assert turns(tmp_path / "x.srt", SRT.replace("\n", "\n\n")) == FILES["x.SRT"][1]
    assert turns(tmp_path / "x.srt", SRT.replace("\n\n", "\n")) == FILES["x.SRT"][1]
    cues = ("so<00:00.500><c> we</c>", "so we", "so we\ngo<00:02.500><c> on</c>")
    rolling = "".join(f"\n00:0{n}.000 --> 00:0{n + 1}.000\n{cue}\n" for n, cue in enumerate(cues))
    assert turns(tmp_path / "x.vtt", f"WEBVTT\n{rolling}") == [
        ("", 0, 1, "so we"),
        ("", 2, 3, "go on"),
    ]
    assert not caplog.text
    turns(tmp_path / "x.srt", f"{SRT}\n3\nlost\n")
    assert "x.srt:9 has no times" in caplog.text


def test_a_text_with_numbers_has_no_times_and_an_unknown_unit_is_refused(tmp_path):
    for name, text in (("x.txt", "0 54682 She had\n"), ("x.lab", "1914 1918 were years of war\n")):
        assert turns(tmp_path / name, text) == [("", 0, None, text)]
    with pytest.raises(UserError, match="unknown unit"):
        turns(tmp_path / "x.lab", "0 7812 she\n7812 9507 had\n")
    with pytest.raises(UserError, match=r"x\.txt:1: most lines"):
        turns(tmp_path / "x.txt", "start end text\n0 1,5 a b\n2 3,5 c d\n")
    assert turns(tmp_path / "x.txt", "0 1,5 a b\n2 3,5 c d\n")[1] == ("", 2, 3.5, "c d")


def paced(labels, seconds, start=0.0):
    labels = labels.split("|") if "|" in labels else labels.split()
    return [
        Interval(label, start + n * seconds, start + (n + 1) * seconds)
        for n, label in enumerate(labels)
    ]


SENTENCE = paced("Damon fried it.|The omelet!", 0.9)
WORDS = paced("damon fried it the ome let", 0.3)


@pytest.mark.parametrize(
    ("tiers", "speech"),
    [
        ({"a": WORDS, "b": paced("d eI m @ n f r aI d I t D @ A m l @ t", 0.1)}, "a"),
        ({"a": paced("HH AH0 L OW1 W ER1 L D", 0.15), "b": paced("hello world", 0.6)}, "b"),
        ({"a": paced("t͡ʃ ɛ kʰ ɛ̃ ŋ", 0.08)}, ""),
        ({"a": paced("d-eI m-@-n f-r-aI-d D-V", 0.2)}, ""),
        ({"a": paced("ba na na to ma to", 0.2), "b": paced("Banana tomato", 0.6)}, "b"),
        ({"a": paced("beik ing sow duh", 0.2), "b": paced("baking soda", 0.4)}, "b"),
        ({"a": paced("我们今天|去学校了", 0.8), "b": paced("wo3 men5 jin1 tian1 qu4", 0.2)}, "a"),
        ({"a": WORDS, "b": SENTENCE}, "b"),
        ({"a": WORDS, "b": paced("N V PRO DET N N", 0.3)}, "a"),
        ({"a": WORDS, "b": SENTENCE[:1]}, "a"),
        ({"a": paced("s.001 s.002", 0.9), "b": SENTENCE}, "b"),
        ({"segments": paced("we had it all|and lost it", 2)}, "segments"),
        ({"a": SENTENCE, "b": paced("d ey m on fr ied it th e om el et", 0.15)}, "a"),
        ({"a": SENTENCE, "b": [Interval("EY", 0.1, 0.2), Interval("AA", 1.2, 1.3)]}, "a"),
        ({"a": SENTENCE, "b": WORDS[:2:2] + paced("omelet", 0.5, 1.2)}, "a"),
        ({"a": SENTENCE, "target": WORDS[:1]}, "a"),
        ({"a": paced("so we|go on|and on|to it", 2), "b": paced("careful casual", 4)}, "a"),
        # All of these are speech.
        ({"a": SENTENCE, "b": WORDS[:1]}, "a b"),
        ({"a": SENTENCE, "Mora": paced("we had it all|and lost it", 2, 5)}, "a Mora"),
        ({"a": paced("it is up to me to do it or go", 0.13)}, "a"),
        ({"a": paced("a b c d e", 0.45)}, "a"),
        ({"a": paced("我 们 今 天 去 学 校", 0.1)}, "a"),
        ({"a": paced("ðə kæt sæt daʊn", 0.25)}, "a"),
        ({"a": SENTENCE, "b": [Interval("oh", 0.2, 0.35), Interval("uh", 1.0, 1.15)]}, "a b"),
        ({"a": paced("yes", 0.8), "b": paced("no", 0.8)}, "a b"),
        ({"a": SENTENCE, "b": paced("Is that so?|I never knew.", 0.9)}, "a b"),
        ({"a": SENTENCE, "b": paced("no he never did that thing", 0.3)}, "a b"),
        ({"Ann": paced("A A", 0.5)}, "Ann"),
    ],
)
def test_tiers_of_speech_are_told_by_their_content(tiers, speech):
    assert speech_tier_names(tiers) == speech.split()


@pytest.mark.parametrize(
    "further",
    ["notes", "left out", "Ann - unsaid", "squeezed", "doubtful", "word scores", "faults"],
)
def test_a_textgrid_that_we_wrote_gives_its_words_and_speakers(tmp_path, further):
    grid = textgrid.Textgrid()
    for name, label in (("Ann - words", "so"), ("Ann (2) - words", "we"), (further, "go on")):
        start = len(grid.tiers)
        grid.addTier(textgrid.IntervalTier(name, [(start, start + 1, label)], 0, 3))
    grid.save(str(path := tmp_path / "x.TextGrid"), "short_textgrid", includeBlankSpaces=True)
    assert read_turns(path) == [("Ann", 0, 1, "so"), ("Ann", 1, 2, "we")]


def elan(tiers, media=""):
    """Each tier is a name, a parent, a participant and the texts of its one turn."""
    parts = []
    for name, parent, participant, *texts in tiers:
        parts.append(f'<TIER TIER_ID="{name}" PARENT_REF="{parent}" PARTICIPANT="{participant}">')
        kind = "REF_ANNOTATION" if parent else "ALIGNABLE_ANNOTATION"
        parts += [
            f'<ANNOTATION><{kind} ANNOTATION_ID="{name}{n}" ANNOTATION_REF="{parent}0" '
            f'TIME_SLOT_REF1="a" TIME_SLOT_REF2="b"><ANNOTATION_VALUE>{text}</ANNOTATION_VALUE>'
            f"</{kind}></ANNOTATION>"
            for n, text in enumerate(texts)
        ]
        parts.append("</TIER>")
    for slot, time in (("a", 0), ("b", 2000)):
        parts.append(f'<TIME_SLOT TIME_SLOT_ID="{slot}" TIME_VALUE="{time}"/>')
    return f"<ANNOTATION_DOCUMENT><HEADER>{media}</HEADER>{''.join(parts)}</ANNOTATION_DOCUMENT>"


@pytest.mark.parametrize(
    "tiers",
    [
        [
            ("ref@A", "", "Ann", "story.001"),
            ("ft@A", "ref@A", "Ann", "the dogs run"),
            ("tx@A", "ref@A", "Ann", "perros", "corren"),
            ("mb@A", "tx@A", "Ann", "perro", "-s"),
        ],
        [("ref@Ann", "", "", "the story"), ("tx@Ann", "ref@Ann", "", "perros corren")],
        [
            ("ref", "", "Ann", "1"),
            ("ft", "ref", "Ann", "dogs"),
            ("tx", "ref", "Ann", "perros corren"),
        ],
        [("tx@A", "", "Ann", "perros corren"), ("ge@A", "tx@A", "Ann", "dog")],
        [
            ("interlinear-text-title-en", "", "", "The dogs"),
            ("A_phrase-segnum-en", "", "Ann", "1"),
            ("A_phrase-gls-en", "A_phrase-segnum-en", "Ann", "the dogs run"),
            ("A_word-txt-es", "A_phrase-segnum-en", "Ann", "perros", "corren"),
        ],
        [
            ("A_paragraph", "", "Ann", ""),
            ("A_phrase-txt-es", "A_paragraph", "Ann", "perros corren"),
            ("A_word-txt-es", "A_phrase-txt-es", "Ann", "perros"),
        ],
    ],
)
def test_an_interlinear_text_gives_its_speech_and_its_participant(tmp_path, tiers):
    assert turns(tmp_path / "x.eaf", elan(tiers)) == [("Ann", 0, 2, "perros corren")]


def test_elans_times_count_from_the_origin_of_this_recording(tmp_path):
    media = (
        '<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/a/my%20talk.mp4" TIME_ORIGIN="9000"/>'
        '<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/a/my%20talk.wav" TIME_ORIGIN="2400"/>'
        '<MEDIA_DESCRIPTOR MEDIA_URL="file:///C:/a/room.wav"/>'
    )
    (path := tmp_path / "x.eaf").write_text(elan([("Ann", "", "", "so we go")], media))
    for name, start in (("My Talk.wav", 2.4), ("my talk.mp4", 9), ("room.flac", 0)):
        assert read_turns(path, recording_name=name) == [("Ann", start, start + 2, "so we go")]
    with pytest.raises(UserError, match=r"different offsets.*other\.wav"):
        read_turns(path, recording_name="other.wav")

"""Speakers in subtitles, Whisper's JSON and CHAT."""

import json

import pytest

from phonrec._errors import UserError
from phonrec.text.tiers import read_turns


def turns(path, text):
    path.write_text(text)
    return read_turns(path)


def said_in(tmp_path, *cues):
    """Return the speaker, the number of the cue and the text of each turn."""
    blocks = (f"00:{n:02}.000 --> 00:{n + 1:02}.000\n{cue}\n" for n, cue in enumerate(cues))
    result = turns(tmp_path / "x.vtt", "WEBVTT\n\n" + "\n".join(blocks))
    return [(turn.speaker, turn.start, turn.text) for turn in result]


SPELLINGS = ["{}: ", "<v {}>", "[{}] ", "[{}]: ", "({}) ", ">> {}: ", "- {}: ", "{}\uff1a", "{}:\n"]
NAMES = [
    ("Ada Stone", "Dr. Ben van Marsh"),
    ("SPEAKER_00", "SPEAKER_01"),
    ("ada", "ben"),
    ("ADA", "BEN"),
    ("Иван", "Ольга"),
    ("王伟", "سارة"),
]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_speakers_are_read_in_each_spelling_and_script(tmp_path, spelling):
    for names in NAMES:
        expected = [(names[n % 2], n, f"Here is line {n}.") for n in range(4)]
        assert (
            said_in(tmp_path, *(spelling.format(who) + text for who, _, text in expected))
            == expected
        )


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_name_holds_until_the_next(tmp_path, spelling):
    cues = [
        spelling.format("Ada") + "So we",
        "go on",
        "Remember: stop.",
        spelling.format("Ben") + "No.",
        "Yes.",
    ]
    assert said_in(tmp_path, *cues) == [
        ("Ada", 0, "So we"),
        ("Ada", 1, "go on"),
        ("Ada", 2, "Remember: stop."),
        ("Ben", 3, "No."),
        ("Ben", 4, "Yes."),
    ]


def test_a_name_does_not_hold_where_every_cue_has_its_own(tmp_path):
    result = said_in(tmp_path, "Ada: So.", "Ada: Note: go.", "Who is it?", "Ben (he/him): No.")
    assert result == [
        ("Ada", 0, "So."),
        ("Ada", 1, "Note: go."),
        ("", 2, "Who is it?"),
        ("Ben", 3, "No."),
    ]


@pytest.mark.parametrize(
    "cue",
    [
        "- Ada: Go on.\n- Ben: No.",
        "Ada: Go on. Ben: No.",
        "<v Ada>Go on.</v> <v Ben>No.</v>",
        ">> Ada: Go on. >> Ben: No.",
    ],
)
def test_two_speakers_in_a_cue_each_get_its_times(tmp_path, cue):
    assert said_in(tmp_path, cue) == [("Ada", 0, "Go on."), ("Ben", 0, "No.")]


@pytest.mark.parametrize(
    "cues",
    [
        ["Remember: go left.", "Remember: go right."],
        ["[Music] so we go", "[Applause] and on", "[Music]", "[Music] and on"],
        ["(SIGHS) So we go.", "(DOOR SLAMS) Who is it?", "(SIGHS) Oh."],
        ["[Seufzt] Na gut.", "[Lacht] Ja.", "[Seufzt] Nein."],
        ["ta:ma so", "ka:pa", "ta:na"],
        ["ta: ma: so", "ka: pa", "ta: na"],
        ["[yeah] we go", "[right] no", "[yeah] I think so"],
        ["[Thunder] So we go.", "And on.", "[Thunder]", "[Tyres Squeal] Stop."],
        ["We need these things: eggs,", "and at 9:30 we go.", "Ingredients: flour.", "Mix it."],
        ["Muista: mene.", "Ja sitten.", "Muista: tule.", "Ja niin."],
        ["It is at 9:30 now.", "It is at 9:45 now."],
        ["He told me: go.", "She asked him: why?"],
        ["So we come to it.", "DNA: the molecule of life.", "It is long."],
        ["- Go on.\n- No.", "- Yes."],
    ],
)
def test_words_before_a_colon_and_notes_are_no_speakers(tmp_path, cues):
    assert said_in(tmp_path, *cues) == [("", n, cue) for n, cue in enumerate(cues)]


@pytest.mark.parametrize(
    ("document", "speaker"),
    [
        ({"text": " So. Go.", "segments": [{"id": 0, "start": 0.5, "end": 2, "text": " So."}]}, ""),
        (
            {"segments": [{"start": 0.5, "end": 2, "text": "So.", "speaker": "SPEAKER_01"}]},
            "SPEAKER_01",
        ),
        ({"segments": [{"start": 0.5, "end": 2, "text": "So.", "words": [{"speaker": "B"}]}]}, "B"),
        ({"transcription": [{"offsets": {"from": 500, "to": 2000}, "text": "[_BEG_] So."}]}, ""),
        ({"text": "So.", "chunks": [{"timestamp": [0.5, 2], "text": "So."}]}, ""),
        ([{"start": 0.5, "end": 2, "text": "So."}], ""),
    ],
)
def test_whispers_json_gives_its_segments(tmp_path, document, speaker):
    assert turns(tmp_path / "x.json", json.dumps(document)) == [(speaker, 0.5, 2, "So.")]
    with pytest.raises(UserError, match="cut short"):
        turns(tmp_path / "x.json", json.dumps(document)[:-3])


@pytest.mark.parametrize(
    ("typed", "spoken"),
    [
        ("<I want> [/] I &-um wanna [: want to] [* m] go . [+ exc]", "I want I um wanna go ."),
        (
            "+< (be)cause (.) 0is xxx &=laughs &+fr ice+cream +...",
            "cause [xxx] [laughs] fr ice cream",
        ),
        (
            "ba:na^na@c ⌈no⌉ [x 2] &*MOT:mhm Santa_Claus (1.5) ↑yes !",
            "banana no no Santa Claus yes !",
        ),
    ],
)
def test_chat_keeps_what_was_said_and_loses_its_codes(tmp_path, typed, spoken):
    text = f"@Begin\n*CHI:\t{typed}\n%mor:\tn|go\n\tv|on\n@End\n"
    assert turns(tmp_path / "x.cha", text) == [("", 0, None, spoken)]


@pytest.mark.parametrize("name", ["x.cha", "x.txt"])
def test_chats_bullets_time_its_speakers(tmp_path, name):
    text = (
        "@UTF8\n*CHI:\tso we \x15100_900\x15\n\tgo on . \x151500_3000\x15\n"
        "%wor:\tso \x15100_200\x15\n"
        "*MOT:\tdo we ?\n*CHI:\twe do . \x155000_6000\x15\n"
    )
    assert turns(tmp_path / name, text) == [
        ("CHI", 0.1, 0.9, "so we"),
        ("CHI", 1.5, 3, "go on ."),
        ("MOT", 3, 5, "do we ?"),
        ("CHI", 5, 6, "we do ."),
    ]


def test_webex_names_the_speaker_above_the_times(tmp_path):
    text = 'WEBVTT\n\n1 "Ada Stone" (71)\n0:00.0 --> 0:01.0\nSo.\n\n'
    text += '2 "Ben" (9)\n0:01.0 --> 0:02.0\nNo.'
    assert turns(tmp_path / "x.vtt", text) == [("Ada Stone", 0, 1, "So."), ("Ben", 1, 2, "No.")]


def test_rolling_captions_without_tags_say_each_line_once_but_a_repeat_stays(tmp_path):
    rolling = ["so", "so", "so\nwe", "we", "we\ngo", "go", "go\non"]
    assert [text for _, _, text in said_in(tmp_path, *rolling)] == ["so", "we", "go", "on"]
    repeating = ["No.", "No.", "No.", "No.\nNever."]
    assert [text for _, _, text in said_in(tmp_path, *repeating)] == repeating


def test_cues_that_underline_each_word_in_turn_are_one(tmp_path):
    cues = ["<u>So</u> we", "So we", "So <u>we</u>", "<u>So</u> we", "So <u>we</u>"]
    assert said_in(tmp_path, *cues) == [("", 0, "So we"), ("", 3, "So we")]
    assert read_turns(tmp_path / "x.vtt")[0].end == 3

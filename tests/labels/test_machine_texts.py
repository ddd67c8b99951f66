"""The files in which a machine's text is kept for a person to correct."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phonrec._errors import UserError
from phonrec.labels.intervals import Interval, with_fillers
from phonrec.labels.text_heads import TextHead, read_head, text_with_head
from phonrec.labels.transcript_lines import timed_lines
from phonrec.text.tiers import read_turns

HEAD = TextHead("es", "ears", False, "12345678", "87654321")
# Each as it is written, the part that the aligner read, and the number of words that it is said as.
TOKENS = [
    ("so ", "so", 1),
    ("Yes. ", "Yes", 1),
    ("1865, ", "1865", 3),
    ('"¿Qué?" ', "Qué", 1),
    ("1.50 ", "1.50", 2),
    ("2; ", "2", 1),
    ("你好。", "你好", 1),
]
SPEECH = st.lists(st.tuples(st.sampled_from(TOKENS), st.sampled_from([0, 0, 0.3, 4])), min_size=1)


def written(folder, lines, head=HEAD):
    (path := folder / "a.txt").write_text(text_with_head(head, "wrote this.", lines))
    return path


@given(SPEECH)
@settings(max_examples=40, derandomize=True, deadline=None)
def test_timed_lines_read_back_as_the_whole_text_in_order(tmp_path_factory, speech):
    words, time = [], 0.0
    for (_, typed, num_words), pause in speech:
        for _ in range(num_words):
            words.append(Interval("word", time, time := time + 1.0, typed=typed))
        time += pause
    text = "".join(token[0] for token, _ in speech).strip()
    turns = read_turns(written(tmp_path_factory.getbasetemp(), timed_lines(text, words, time)))
    assert "".join(turn.text for turn in turns).replace(" ", "") == text.replace(" ", "")
    assert all(above.end <= below.start for above, below in pairwise(turns))
    assert all(
        any(t.start <= w.start + 0.01 and w.end <= t.end + 0.01 for t in turns) for w in words
    )
    assert turns[-1].end == pytest.approx(words[-1].end, abs=0.21)


def test_a_line_is_timed_by_its_own_words():
    typed = ["In", "1865", "1865", "1865", "Then", "1865", "1865", "1865"]
    starts = [1, 2, 3, 4, 9, 10, 11, 12]
    words = [Interval("w", t, t + 1, typed=word) for word, t in zip(typed, starts, strict=True)]
    assert timed_lines('In 1865. "Then 1865."', words, 20) == [
        "0.80\t5.20\tIn 1865.",
        '8.80\t13.20\t"Then 1865."',
    ]


@pytest.mark.parametrize("text", ["1, 2, 3", "10 20 30", "1.5 2.5 or so", "start, end, text"])
def test_prose_is_never_taken_for_times_or_a_table(tmp_path, text):
    (turn,) = read_turns(written(tmp_path, [text]))
    assert (turn.end, turn.text.strip()) == (None, text)


@pytest.mark.parametrize("row", ["{},{},{}", "{};{};{}", '"{}"\t"{}"\t"{}"'])
def test_a_spreadsheet_may_save_the_lines(tmp_path, row):
    turns = [(0.5, 1.25, "so we"), (2.5, 3.75, "go on")]
    path = written(tmp_path, [row.format(*turn) for turn in turns])
    assert [turn[1:] for turn in read_turns(path)] == turns


def test_only_other_words_make_a_text_corrected(tmp_path):
    path = written(tmp_path, ["0.00\t1.00\tsí señor", "2.00\t3.00\tno"])
    original = path.read_text()
    assert read_head(path) == HEAD
    path.write_text(original.replace("\t", "  ").replace("2.00", "1.90"), "utf-16", newline="\r\n")
    assert read_head(path).author == "machine"
    assert [turn[1:] for turn in read_turns(path)] == [(0, 1, "sí señor"), (1.9, 3, "no")]
    path.write_text(original.replace("sí", "si"))
    assert read_head(path).author == "corrected"


@pytest.mark.parametrize("num_timed", [1, 3])
def test_a_line_without_times_among_timed_ones_is_named(tmp_path, num_timed):
    lines = [f"{n}.00\t{n}.50\tso we" for n in range(num_timed)]
    with pytest.raises(UserError, match=rf"a\.txt:{6 + num_timed}: .* give this one them too"):
        read_turns(written(tmp_path, [*lines, "and more"]))


def test_no_part_of_a_head_or_of_the_times_is_taken_for_words(tmp_path):
    path = written(tmp_path, [])
    head = path.read_text()
    for text, words in [
        (f"so we\n{head}", ["so", "we"]),
        (head.splitlines()[0] + "\nso we", ["so", "we"]),
        (f"{head}0.00\t1.00\t\n2.00\t3.00\n", []),
    ]:
        path.write_text(text)
        assert [word for turn in read_turns(path) for word in turn.text.split()] == words


def test_a_persons_credit_is_no_machines(tmp_path):
    (path := tmp_path / "a.txt").write_text("# Language: fr\n# Transcribed by: Mary\n#oui non")
    assert read_head(path) == TextHead("fr") and read_turns(path)[0].text.strip() == "#oui non"


def test_a_filler_covers_no_note():
    notes = [Interval("doubt", 1, 2), Interval("poor", 6, 9)]
    assert with_fillers(notes, [Interval("machine", 0, 6), Interval("machine", 6, 9)]) == [
        notes[0],
        Interval("machine", 2, 6),
        Interval("machine; poor", 6, 9),
    ]

"""Tables of turns, and prose that must not be taken for one."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phonrec._errors import UserError
from phonrec.text.tiers import read_turns

A, B, C = "Well, would you play?", "Parties have cake.", "No; I never do."
NAMED = [("Ada", 0, 2.4, A), ("Ben", 2.4, 5.27, B), ("Ada", 5.27, 8, C)]
NAMELESS = [("", *turn[1:]) for turn in NAMED]


def turns(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return read_turns(tmp_path / name)


def table(row, header=""):
    def fields(number, speaker, start, end, text):
        values = {"n": number, "who": speaker, "text": text}
        values |= {who: text if who == speaker else "" for who in ("Ada", "Ben")}
        for name, time in (("a", start), ("b", end), ("d", end - start)):
            values[name], values[f"{name}_ms"] = f"{time:.3f}", round(1000 * time)
            values[f"{name}_comma"] = f"{time:g}".replace(".", ",")
            values[f"{name}_clock"] = f"00:00:{time:06.3f}"
            values[f"{name}_srt"] = values[f"{name}_clock"].replace(".", ",")
        return values

    return header + "".join(
        row.format(**fields(n, *turn)) + "\n" for n, turn in enumerate(NAMED, 1)
    )


@pytest.mark.parametrize(
    ("name", "row", "header"),
    [
        ("x.txt", "{who[0]}S\t{who}\t{a}\t{b}\t{text}", ""),  # FAVE
        ("x.txt", "{who[0]}S\t{who}\t{a}\t{b}\t{text}", "ID\tName\tOnset\tOffset\tText\n"),
        (
            "x.txt",
            "{n}\t{who}\t{a}\t{text}\t{b}\n{n}\t{who}\t{b}\t(pause 0.35)\t{b}",
            "Line\tSpkr\tStTime\tContent\tEnTime\n",
        ),
        ("x.txt", "{n}\t{who}\t{a}\t{text}\t{b}", ""),
        ("x.txt", "{who}\t\t{a_clock}\t{b_clock}\t{d_clock}\t{text}", ""),  # ELAN
        (
            "x.txt",
            "{who}\t{a_clock}\t{a}\t{a_ms}\t{b_clock}\t{b}\t{b_ms}\t{d_clock}\t{d}\t{d_ms}\t{text}"
            "\tx.eaf",
            '"#file:///x.wav -- offset: 0, duration: 00:00:08.000 / 8.000 / 8000"\n\n',
        ),
        ("x.txt", "{who}\t{a_ms}\t{b_ms}\t{d_ms}\t{text}", ""),
        ("x.txt", "{who}\t{a}\t{d}\t{text}", ""),
        ("x.txt", "{d}\t{b}\t{who}\t{a}\t{text}", ""),
        ("x.txt", "tx@{who}\t{who}\t{a}\t{b}\t{text}\nft@{who}\t{who}\t{a}\t{b}\tsí, claro", ""),
        ("x.txt", "{who}\t{who}\t{a}\t{b}\t{text}\nes{who}\t{who}\t{a}\t{b}\tsí, claro", ""),
        (
            "x.txt",
            "{a_clock}\t{a_ms}\t{b_clock}\t{b_ms}\t{Ada}\t{Ben}",
            "Begin Time - hh:mm:ss.ms\tBegin Time - msec\tEnd Time - hh:mm:ss.ms\t"
            "End Time - msec\tAda\tBen\n",
        ),
        ("x.csv", '{a},{b},"{Ada}","{Ben}"', "start,end,Ada,Ben\n"),
        ("x.csv", '"{text}",{b},{who},{a}', "My talk,,,\n,,,\nText,End (s),Speaker,Start (s)\n"),
        ("x.csv", '"{text}",{b},{who},{a}', ""),
        ("x.csv", '{who};{a_comma};{b_comma};"{text}"\n;;;', "sep=;\n"),
        ("x.csv", '{who};{a_comma};{b_comma};"{text}"', "Puhuja;Alku;Loppu;Teksti\n"),
        ("x.csv", '{who},"{a_comma}","{b_comma}","{text}"', "speaker,start,end,text\n"),
        ("x.csv", "{who},{a_ms},{d_ms},{text}", "speaker,start_ms,duration_ms,text\n"),
        ("x.csv", '{who}, {a}, {b}, "{text}"', ""),
        ("x.txt", "{who},{a},{b},{text}", ""),
        ("x.txt", "{who} {a} {b} {text}", ""),
        ("x.txt", "{a} | {b} | {who} | {text}", ""),
        ("x.tsv", "{a_ms}\t{b_ms}\t{who}: {text}", "start\tend\ttext\n"),
        ("x.txt", "{a_clock} - {b_clock}\t{who}\t{text}", ""),
        ("x.csv", "{a_clock} --> {b_clock},{who},{text}", "Time,Speaker,Text\n"),
        ("x.csv", "{a}-{b},{who},{text}", "Time,Speaker,Text\n"),
        ("x.txt", "{a}\t{b}\t{who}:\t{text}", ""),
        ("x.txt", "{a} {b} {who}: {text}", "# fe_03_00001.sph\n\n"),  # Fisher
        ("x.txt", "{n}\n{a_srt} --> {b_srt}\n{who}: {text}\n", ""),
        ("x.lab", "{a}\t{b}\t{who}\t{text}", ""),
    ],
)
def test_a_table_gives_its_turns_and_speakers(tmp_path, name, row, header):
    assert turns(tmp_path, name, table(row, header)) == NAMED


@pytest.mark.parametrize(
    ("name", "row", "header"),
    [
        ("x.txt", "{a},{b},{text}", ""),
        ("x.txt", "{a}, {b}, {text}", ""),
        ("x.txt", "{a_ms}\t{b_ms}\t{text}", ""),
        ("x.tsv", "{a_ms}\t{b_ms}\t{text}", "start\tend\ttext\n"),  # Whisper
        ("x.csv", '{a_ms},{b_ms},"{text}"', "start,end,text\n"),  # whisper.cpp
        ("x.csv", '{n},{a},{b},"{text}",check this', "id,from,to,transcript,comment\n"),
    ],
)
def test_a_table_may_name_no_speaker(tmp_path, name, row, header):
    assert turns(tmp_path, name, table(row, header)) == NAMELESS


def test_a_turn_without_an_end_lasts_until_the_next(tmp_path):
    expected = [*NAMED[:2], ("Ada", 5.27, None, C)]
    assert turns(tmp_path, "x.txt", table("{a_clock}\t{who}\t{text}")) == expected
    assert turns(tmp_path, "x.csv", table('{who},{a},"{text}"', "Speaker,Time,Text\n")) == expected


def test_a_lone_time_after_the_text_may_be_its_end_and_is_not_used(tmp_path):
    untimed = [("", 0, None, f"{A}\n{B}\n{C}")]
    assert turns(tmp_path, "x.txt", table("{who}:\t{text}\t{b_clock}")) == untimed
    assert turns(tmp_path, "x.txt", table("{who}:\t{text}\t{a_clock}"))[:2] == NAMED[:2]


def test_short_texts_are_told_from_long_names_and_from_times(tmp_path):
    text = "A\tAda Mary van Stone\t0.0\t1.0\tyes\nB\tBen\t2.0\t3.0\tno\n"
    assert turns(tmp_path, "x.txt", text)[1] == ("Ben", 2, 3, "no")
    assert turns(tmp_path, "x.txt", "0.0\t1.0\t1.5\n2.0\t3.0\t9:30\n")[1] == ("", 2, 3, "9:30")


def test_a_speaker_is_one_however_the_name_is_typed(tmp_path):
    text = table("{who}\t{a}\t{b}\t{text}").replace("Ada\t5", "ADA.\t5")
    assert turns(tmp_path, "x.txt", text) == NAMED


def test_an_empty_speaker_is_the_one_above(tmp_path):
    text = "Who,From,To,Said\nAda,0:00,0:02,so we\n,0:02,0:04,go on\nBen,0:04,0:05,no\n"
    assert [turn.speaker for turn in turns(tmp_path, "x.csv", text)] == ["Ada", "Ada", "Ben"]


def test_a_first_row_without_a_start_is_no_title(tmp_path):
    assert turns(tmp_path, "x.txt", table("{a},{b},{text}").removeprefix("0.000")) == NAMELESS


def test_whole_seconds_one_row_and_no_times(tmp_path):
    assert turns(tmp_path, "x.csv", "start,end,text\n0,3,so we go\n3,5,on\n")[1] == ("", 3, 5, "on")
    assert turns(tmp_path, "x.txt", f"AS\tAda\t0\t2.4\t{A}\n") == NAMED[:1]
    assert turns(tmp_path, "x.csv", "speaker,text\nAda,so\nBen,go\n") == [("", 0, None, "so\ngo")]


@pytest.mark.parametrize(
    "text",
    [
        "1, 2, buckle my shoe\n3, 4, shut the door\n",
        "1,2,buckle my shoe\n3,4,shut the door\n",
        "1,200,000 people came.\n2,300,000 left.\n",
        "1.5, 2.5, and 3.5 are halves.",
        "In 1914, 1918, and 1939, war came.\nIn 1945, 1953, and 1975, it went.\n",
        "9:30, we left.\n10:15, we arrived.\n",
        "Start, stop, and text me.\nThen go, or stay.\n",
        "Time, words, and money\nare all, we think, he had.\n",
        "10, 20, 30, 40\n50, 60, 70, 80\n",
        "Ada:\tHello, Ben.\nBen:\tHello.\n",
        "\tIt cost 3,50; then 4,20; then more.\n",
        "1.\tSo we go.\n2.\tAnd on.\n",
        "1.1\tIn the beginning was\n1.2\tAnd the earth was\n",
        "It rose 1.5 2.5 times.\nIt fell 0.5 1.5 times.\n",
        "From 9:30 10:15 is far.\n",
        "WEBVTT is a format.\n",
    ],
)
def test_prose_with_commas_and_numbers_stays_prose(tmp_path, text):
    assert turns(tmp_path, "x.txt", text) == [("", 0, None, text)]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        (
            "x.txt",
            table("{who}\t{a}\t{b}\t{text}").replace("0.000", "O.000"),
            ":1: 'O.000' is no time",
        ),
        (
            "x.txt",
            table("{who}\t{a}\t{b}\t{text}").replace("8.000", "soon"),
            ":3: 'soon' is no time",
        ),
        (
            "x.txt",
            table("{who}\t{a}\t{b}\t{text}").replace("have ", "\n"),
            ":3: .* too few columns",
        ),
        ("x.txt", table("{a}\t{b}"), "no column of text"),
        ("x.csv", "start,end,text\nnoon,one,so\n", ":2: 'noon' is no time"),
        ("x.csv", "start,end,text\n0,0,2,4,so\n2,4,5,2,go\n", "both the columns and the decimals"),
        ("x.csv", "start,end,text\n4.0,2.0,so we go\n", "runs from 4 to 2"),
        ("x.csv", "Ada,so we go\nBen,on\n", "no rows with a time"),
        ("x.txt", "0\t7812\tshe\n7812\t19507\thad\n", "unknown unit"),
    ],
)
def test_a_table_that_cannot_be_understood_is_refused_with_the_cause(tmp_path, name, text, cause):
    with pytest.raises(UserError, match=cause):
        turns(tmp_path, name, text)


@settings(max_examples=40, derandomize=True)
@given(
    st.lists(
        st.text('ab ,;"é', max_size=12).map(lambda s: f"so {s} we go"), min_size=1, max_size=4
    ),
    st.permutations(["speaker", "start", "end", "text"]),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_a_table_reads_as_the_csv_module_wrote_it(tmp_path, texts, order, delimiter, quoting):
    expected = [("Ada", 1.5 * n, 1.5 * n + 1.25, text) for n, text in enumerate(texts)]
    writer = csv.DictWriter(stream := io.StringIO(), order, delimiter=delimiter, quoting=quoting)
    writer.writeheader()
    writer.writerows(
        {"speaker": who, "start": start, "end": end, "text": text}
        for who, start, end, text in expected
    )
    assert turns(tmp_path, "x.csv", stream.getvalue()) == expected

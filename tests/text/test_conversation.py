import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typed_text import can_be_read_as, lexicon_of, shown, tokens_of

from phonrec.text.words import likeliest

CORAAL = ["(pause 0.52)", "<laugh>"]
JEFFERSON = ["we:ll (.) .hhh so::"]


@pytest.mark.parametrize(
    ("typed", "others", "spoken"),
    [
        ("so [yeah I know] we", (), "so yeah i know we"),
        ("[laughs] [door closes] [Music] [inaudible 00:12] [BLANK_AUDIO] [3] so[risas]", (), "so"),
        ("I th[ink so] and [you thi]nk it['s]", (), "i think so and you think it's"),
        ("we [never close it [laughs] so", (), "we never close it so"),
        ("[2 big dogs 2] \u2308red\u2309 \u230a2cats\u230b2", (), "big dogs red cats"),
        ("we go [to school]", (), "we go {@|to school}"),
        ("we go [to school]", ["[yeah]", "[mm-hm]"], "we go {to school|@}"),
        ("we go [to school] [<laugh>] <ts> (breathy)", CORAAL, "we go to school"),
        ("I like [music]", CORAAL, "i like {@|music}"),
        ("[I think he means it]", (), "{i think he means it|@}"),
        ("so:: ye:s s:o a\u2191bout wo(h)rd \u2193no", (), "so yes so about word no"),
        ("note:this", (), "note this"),
        ("=and then= °very quiet° >fast<, >too fast<", (), "and then very quiet fast too fast"),
        ("(.) (0.5) .hhh hhh ((coughs)) #low# = so", JEFFERSON, "low so"),
        ("<slow> <i>so</i> <cough>", (), "{@|slow} so"),
        ("<slow> (maybe) ((turns))", JEFFERSON, "{slow|@} {maybe|@} {@|turns}"),
        ("I: think so", JEFFERSON, "{i|@} think so"),
        ("((unsure)) {LG} *gonna +word", (), "{unsure|@} gonna word"),
        ("01 A: so (.) .pt\n02 B: ye::s\n03 (1.2)", (), "so yes"),
        ("1 take it\n2 go", (), "one take it two go"),
        ("the st- store", (), "the {st-|@} store"),
        ("th- the it- it", (), "{th-|@} the it it"),
        ("/RD-NAME-2/ [/unintelligible/] (( )) /a guess/", (), "{<NOISE>|@} " * 3 + "a guess"),
        ("x=y at 9° or 2 + 2", (), "x {equals|@} y at nine {degrees|degree} or two {plus|@} two"),
    ],
)
def test_marks_go_and_words_stay(typed, others, spoken):
    assert shown(tokens_of(typed, others=others)) == spoken


def test_the_lexicon_has_the_first_say_on_marks():
    lexicon = lexicon_of("ta: ta ka:ta =ni so <UNK> hhh")
    tokens = tokens_of("ta: ka:ta =ni s:o hhh /inaudible/", lexicon)
    assert shown(tokens) == "ta: ka:ta =ni so hhh {<unk>|@}"
    assert tokens[3].typed == "s:o"


WORDS = st.sampled_from(["we", "saw", "music", "school", "yeah", "door", "really"])
MARKED = ["{}", "[{}]", "[{}", "{}]", "{}::", "°{}°", ">{}<", "{}=", "\u2191{}", "{} (.)", "{} .hh"]


@settings(derandomize=True, max_examples=60)
@given(st.lists(st.tuples(WORDS, st.sampled_from(MARKED)), max_size=6))
def test_no_marked_word_is_lost_and_no_note_is_said(marked):
    typed = " ".join(mark.format(word) for word, mark in marked)
    tokens = tokens_of(f"{typed} ((coughs))", others=JEFFERSON)
    assert can_be_read_as(tokens, [word for word, _ in marked])
    assert "coughs" not in likeliest(tokens)

import pytest

from phonrec.phonology.letter_to_sound import IpaLetters


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "table",
    [
        "c θ / _ [ei]\nc k\ne e\nx k s\nh -",
        "c\tθ\t/\t_\t[ei]\nc\tk\ne\te\nx\tk\ts\nh\t-",
        "c,θ,_ [ei]\r\nc,k,\r\n,,\r\ne,e,\r\nx,k s,\r\nh,-,",
        '"c";"θ / _ [ei]"\n"c";"k"\n"e";"e"\n"x";"k s"\n"h";"-"',
        "Letter IPA\nc θ / _ [ei]\nc k\ne e\nx k s\nh -",
        "Rules\nIPA\tLetters\tWhere\tNote\nθ\tc\t_ [ei]\tspain\nk\tc\ne\te\nk s\tx\t\tloan\n-\th",
    ],
)
def test_a_table_of_letters_may_come_from_a_spreadsheet(tmp_path, table, encoding):
    (tmp_path / "letters").write_bytes(table.encode(encoding))
    assert IpaLetters(tmp_path / "letters").read("chexce") == ["k", "e", "k", "s", "θ", "e"]

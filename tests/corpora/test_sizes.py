"""Sizes that follow the hours of training speech."""

import pytest
from support import ROOT

from phonrec._errors import UserError
from phonrec.corpora.sizes import choose_sizes


@pytest.fixture
def chosen(tmp_path, capsys):
    def choose(table, hours):
        (tmp_path / "utt2spk").write_text("u s\n")
        (tmp_path / "feats.scp").write_text("u feats.ark:2\n")
        (tmp_path / "utt2num_frames").write_text(f"u {round(hours * 360_000)}\n")
        choose_sizes(table, tmp_path)
        return {name: int(n) for name, n in map(str.split, capsys.readouterr().out.splitlines())}

    return choose


@pytest.mark.parametrize(("hours", "leaves"), [(0.1, 5), (1, 5), (1.1, 7), (10, 7), (900, 7)])
def test_the_first_column_with_hours_enough_holds(chosen, tmp_path, hours, leaves):
    (tmp_path / "sizes").write_text("# mine\r\n\r\nhours\t1 10\r\nleaves 5 7\r\n")
    assert chosen(tmp_path / "sizes", hours) == {"leaves": leaves}


def test_a_short_row_is_refused(chosen, tmp_path):
    (tmp_path / "sizes").write_text("hours 1 10\nleaves 5\n")
    with pytest.raises(UserError, match="write 2 sizes"):
        chosen(tmp_path / "sizes", 1)


def test_more_speech_never_gets_a_smaller_model(chosen):
    sizes = [chosen(ROOT / "steps/recipe/sizes.txt", hours) for hours in (0.5, 4, 40, 100, 1000)]
    for name in sizes[0]:
        assert [own[name] for own in sizes] == sorted(own[name] for own in sizes)
    assert sizes[0]["tri2_leaves"] < sizes[1]["tri2_leaves"] < sizes[3]["tri2_leaves"]

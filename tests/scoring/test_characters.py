import random
import re
import shutil
import unicodedata

import pytest
from support import call

from phonrec.scoring.commands import SummaryOptions, score


@pytest.fixture
def scored(tmp_path, capsys):
    def printed(ref, hyp, **options):
        (tmp_path / "ref").write_text(ref)
        (tmp_path / "hyp").write_text(hyp)
        score(tmp_path / "ref", tmp_path / "hyp", options=SummaryOptions(**options))
        return capsys.readouterr().out

    return printed


@pytest.mark.parametrize(
    ("ref", "hyp", "counts"),
    [
        ("u 我们今天去学校", "u 我们 明天 去\u3000学校", "14.29 [ 1 / 7,"),
        ("u café 한글", unicodedata.normalize("NFD", "u CAFÉ한\u200b글"), "0.00 [ 0 / 6,"),
        ("u Straße", "u strafe", "16.67 [ 1 / 6,"),
        ("{ 今天 / 今日 } (嗯) 去 (u)", "今日来 (u)", "25.00 [ 1 / 4,"),
    ],
)
def test_character_error_rate(scored, ref, hyp, counts):
    assert scored(ref, hyp, unit="character").startswith(f"%CER {counts}")


def test_hresults_layout_names_characters(scored):
    assert "\nCER: %Corr=50.00" in scored("u ab", "u ac", unit="character", summary="htk")


@pytest.mark.parametrize(
    ("text", "is_unspaced"),
    [
        ("u 我们今天去学校", True),
        ("u 我们今天去学校 他们明天回家", True),
        ("u ฉันไปโรงเรียนวันนี้ แล้วกลับบ้านตอนเย็น", True),
        ("u 我们 今天 去 学校", False),
        ("u ฉัน ไป โรงเรียน", False),
        ("u électroencéphalogramme", False),
    ],
)
def test_word_scoring_of_unspaced_text_points_to_characters(scored, caplog, text, is_unspaced):
    scored(text, text)
    assert ("--unit character" in caplog.text) == is_unspaced


def test_counts_equal_sclites(scored, tmp_path):
    program = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]
    if not shutil.which(program[0]):
        pytest.skip("sclite is not installed (Debian: sctk)")
    rng = random.Random(0)
    ref, hyp = (
        "".join(f"山{''.join(rng.choices('山水火éab ', k=9))} (s-{n})\n" for n in range(40))
        for _ in range(2)
    )
    ours = scored(ref, hyp, unit="character", weights="sclite")
    files = ["-r", "ref", "trn", "-h", "hyp", "trn", "-i", "rm", "-e", "utf-8"]
    report = call(*program, *files, "-c", "-o", "rsum", "stdout", cwd=tmp_path).stdout
    _, total, _, sub, dele, ins = re.findall(r"\d+", re.search(r"\| Sum .*", report)[0])[:6]
    assert f"/ {total}, {ins} ins, {dele} del, {sub} sub" in ours

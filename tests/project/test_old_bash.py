"""The scripts must run on bash 3.2, which macOS has. This holds out what it lacks.

To run the tests on it, put it first on PATH.
"""

import re

import pytest
from support import ROOT

TOO_NEW = {
    "associative array, or name reference": r"\b(declare|local|typeset) +-[a-zA-Z]*[Agnlu]",
    "new builtin": r"\b(mapfile|readarray|coproc)\b|\bwait +-[nfp]|\bread +-\w*[iN]",
    "new option": r"\b(globstar|lastpipe|inherit_errexit)\b",
    "new variable": r"\b(BASHPID|EPOCHSECONDS|EPOCHREALTIME|SRANDOM)\b",
    "case change, or @ operator": r"\$\{!?\w+(\[[^]]*\])?(,|\^|@[a-zA-Z])",
    "negative index or length": r"\$\{\w+(\[ *-|:[^:}]+: *-\d)",
    "test -v": r"\[ +(! +)?-v ",
    "new redirection": r"\|&|&>>|(?<!\$)\{\w+\}[<>]",
    "fall through in case": r";;?&",
    "range with a step or zeros": r"\{\w+\.\.\w+\.\.|\{0\d+\.\.",
    "braces in a declared array": r"\b(declare|local) .*=\([^)]*(?<!\$)\{[^}]*,",
    "printf of a time, or into an array": r"%\(.*\)T|printf +-v +\"?\w+\[",
}
MAY_BE_EMPTY = re.compile(r'(\w+)=\((?:"\$\{\w*(?:@|\[@\]):\d+\}")?\)')


def scripts():
    patterns = (
        "*.sh",
        "steps/**/*",
        "utils/*",
        "local/**/*",
        "egs/*/*.sh",
        "egs/*/conf/recipe.conf",
    )
    found = [path for pattern in patterns for path in ROOT.glob(pattern) if path.is_file()]
    return [*found, ROOT / "tests/run.sh", ROOT / "src/phonrec/cluster/queued_task.sh"]


def faults(text):
    code = re.sub(r"(?m)(^|\s)# .*", "", text)
    yield from (name for name, pattern in TOO_NEW.items() if re.search(pattern, code))
    for name in MAY_BE_EMPTY.findall(code):
        unguarded = code.replace(f'${{{name}[@]+"${{{name}[@]}}"}}', "")
        if re.search(rf"\$\{{{name}\[[@*]\]", unguarded):
            yield f"{name} may be empty, which is an error under set -u"


def test_no_script_needs_a_newer_bash():
    texts = {path: path.read_text() for path in scripts()}
    # These files are sourced into one shell, and share their arrays.
    texts["lib"] = "\n".join(path.read_text() for path in ROOT.glob("steps/recipe/lib/*"))
    assert len(texts) > 80
    assert {path: found for path, text in texts.items() if (found := list(faults(text)))} == {}


@pytest.mark.parametrize(
    "line",
    [
        "declare -A folders",
        "local -n list=$1",
        "mapfile -t lines <file",
        "wait -n",
        "shopt -s globstar",
        "echo $BASHPID",
        'echo "${name,,}"',
        'echo "${name@Q}"',
        'echo "${list[-1]}"',
        'echo "${name:0:-1}"',
        "[[ -v name ]]",
        "step |& tee log",
        "exec {lock}>file",
        "a) step ;&",
        "echo {01..10}",
        "local folders=(exp/tri{1,2})",
        "printf '%(%F)T' -1",
        'tuning=()\nstep "${tuning[@]}"',
        'rest=("${@:2}")\nstep "${rest[@]}"',
    ],
)
def test_each_construct_is_noticed(line):
    assert list(faults(line))

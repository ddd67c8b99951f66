"""HMM topologies, as in a lang directory's `topo`."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from phonrec._errors import UserError
from phonrec.formats.files import write_lines
from phonrec.formats.text import read_text


class HmmState(NamedTuple):
    pdf_class: int
    transitions: tuple[tuple[int, float], ...]  # target state and probability


Hmm = tuple[HmmState, ...]  # the emitting states; state len(hmm) is the exit
Topology = dict[int, Hmm]  # by phone id


def left_to_right(num_states: int) -> Hmm:
    return tuple(HmmState(i, ((i, 0.75), (i + 1, 0.25))) for i in range(num_states))


def silence_hmm(num_states: int) -> Hmm:
    """Fixed first and last states, with free movement among those between."""
    if num_states < 3:
        return left_to_right(num_states)
    last = num_states - 1
    targets = [range(last), *[range(1, num_states)] * (last - 1)]
    free = [HmmState(i, tuple((j, 1 / last) for j in row)) for i, row in enumerate(targets)]
    return (*free, left_to_right(num_states)[-1])


def write_topology(path: Path, phones_of: Sequence[tuple[Hmm, Sequence[int]]]) -> None:
    lines = ["<Topology>"]
    for hmm, phones in phones_of:
        lines += ["<TopologyEntry>", "<ForPhones>", " ".join(map(str, phones)), "</ForPhones>"]
        for index, state in enumerate(hmm):
            arcs = " ".join(f"<Transition> {j} {p:g}" for j, p in state.transitions)
            lines.append(f"<State> {index} <PdfClass> {state.pdf_class} {arcs} </State>")
        lines += [f"<State> {len(hmm)} </State>", "</TopologyEntry>"]
    write_lines(path, [*lines, "</Topology>"])


def read_topology(path: Path) -> Topology:
    topology: Topology = {}
    text = " ".join(read_text(path).split())
    try:
        for phones, body in re.findall(r"<ForPhones>(.*?)</ForPhones>(.*?)</TopologyEntry>", text):
            *emitting, exit_state = re.findall(r"<State> \d+ (.*?)</State>", body)
            hmm = tuple(map(_parse_state, emitting))
            if exit_state or any(j > len(hmm) for state in hmm for j, _ in state.transitions):
                raise ValueError("no exit state")
            topology |= dict.fromkeys(map(int, phones.split()), hmm)
    except ValueError:
        topology = {}
    if not topology:
        raise UserError(f"{path}: every state but the last needs a <PdfClass> and transitions")
    return topology


def _parse_state(text: str) -> HmmState:
    (pdf_class,) = re.findall(r"<PdfClass> (\d+)", text)
    arcs = re.findall(r"<Transition> (\d+) (\S+)", text)
    return HmmState(int(pdf_class), tuple((int(j), float(p)) for j, p in arcs))


def topology_from_json(stored: Mapping[str, list]) -> Topology:
    return {
        int(phone): tuple(HmmState(pdf, tuple(map(tuple, arcs))) for pdf, arcs in hmm)
        for phone, hmm in stored.items()
    }

"""An option, its default, its range and its help are declared once, as a dataclass field."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from phonrec._errors import UserError

T = TypeVar("T")
_BOOLEANS = dict.fromkeys(("true", "t", "1"), True) | dict.fromkeys(("false", "f", "0"), False)


def option(
    default: T,
    help: str,
    *,
    least: float | None = None,
    above: float | None = None,
    below: float | None = None,
    choices: tuple[str, ...] = (),
) -> T:
    limits = {"least": least, "above": above, "below": below, "choices": choices}
    return field(default=default, metadata={"help": help, **limits})


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def key_of(name: str) -> str:
    return name.lstrip("-").replace("-", "_").lower()


def parse_value(text: str, kind: type, where: str) -> Any:
    """Convert an option's text; booleans are Kaldi's `true` and `false`."""
    try:
        return _BOOLEANS[text.lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}[kind]
        raise UserError(f"{where} takes {wanted}, not '{text}'") from None


def parse_kaldi_options(text: str, defaults: dict[str, Any], where: str) -> dict[str, Any]:
    """Apply a string such as `--left-context=3 --norm-vars` to `defaults`."""
    values = dict(defaults)
    for item in text.split():
        name, has_value, value = item.partition("=")
        key = key_of(name)
        if key not in defaults:
            known = " ".join(map(flag, defaults))
            raise UserError(f"{where}: unknown option {name}; write --name=value with: {known}")
        kind = type(defaults[key])
        values[key] = parse_value(value if has_value else "true", kind, f"{where}: {name}")
    return values


@dataclass(frozen=True)
class Options:
    def __post_init__(self) -> None:
        for item in fields(self):
            value, rule = getattr(self, item.name), item.metadata
            if value is None:
                continue
            if rule["choices"] and value not in rule["choices"]:
                wanted = "one of " + ", ".join(rule["choices"])
            elif rule["least"] is not None and not value >= rule["least"]:
                wanted = f"at least {rule['least']}"
            elif rule["above"] is not None and not value > rule["above"]:
                wanted = f"above {rule['above']}"
            elif rule["below"] is not None and not value < rule["below"]:
                wanted = f"below {rule['below']}"
            else:
                continue
            raise UserError(f"{flag(item.name)} must be {wanted}, not {value}")

"""Fills the pages' templates, in which all text is escaped."""

import base64
import hashlib
from functools import cache
from importlib.resources import files
from typing import Any

from mvrfast._support.version import __version__

_LONGEST_TEXT = 2000


def filled(template: str, **values: Any) -> bytes:
    html: str = _environment().get_template(template).render(version=__version__, **values)
    return html.encode(errors="replace")


def script_of(*names: str) -> dict[str, str]:
    """A page's one script, and the hash by which its security policy allows that alone."""
    script = "\n".join(map(_text, names))
    digest = hashlib.sha256(script.encode()).digest()
    return {"script": script, "script_hash": base64.b64encode(digest).decode()}


def cut(value: object, most: int = _LONGEST_TEXT) -> str:
    text = str(value)
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


@cache
def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_text),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["cut"] = cut
    return environment


def _text(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")

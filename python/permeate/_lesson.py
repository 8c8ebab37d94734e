"""A case as a live page, which holds the whole simulator and so needs no server and no network."""

import json
from html import escape
from importlib.resources import files
from typing import Any

from . import _native

# A page takes lists of some hundred thousand numbers.
LONGEST_TEXT = 4 << 20
# The page asks for its height. Without scripts, as in a notebook that is not trusted, the frame scrolls.
RESIZE = """addEventListener("message", ({ source, data }) => {
  for (const frame of document.querySelectorAll("iframe.permeate"))
    if (frame.contentWindow === source && data?.subject === "lti.frameResize") frame.height = data.height + 4;
});"""


def as_text(reason: str, text: str) -> str:
    return f"<pre>{escape(reason)}</pre>" + (f"<pre>{escape(text[:20_000])}</pre>" if text else "")


def names_file(value: Any) -> bool:
    if isinstance(value, dict):
        return isinstance(value.get("file"), str) or any(map(names_file, value.values()))
    return isinstance(value, list) and any(map(names_file, value))


def html(text: str, title: str, lender: str) -> str:
    """`lender` is the text of a built-in case whose lesson serves, if this one has none."""
    page = files(__package__) / "lesson.html"
    if not page.is_file():
        return as_text("This build has no live page. Install Node.js and Rust's rust-src, then permeate again.", text)
    if len(text) > LONGEST_TEXT:
        return as_text("This case is too large for a live page.", "")
    case = _native.parse_toml("case", text)
    if names_file(case) or "path" in case.get("mesh", {}):
        return as_text("A live page cannot open the files that this case names.", text)
    # A lesson's words are true only of its own case, so a changed one borrows just the sliders and the plots.
    text = lender if lender.startswith(text) else text
    content = {"title": title, "text": text, "controls": "full"} | ({"builtIn": lender} if lender else {})
    filled = page.read_text("utf-8").replace(
        'id="case">null', 'id="case">' + json.dumps(content).replace("<", r"\u003c"), 1
    )
    return (
        f'<iframe class="permeate" title="{escape(title)}" sandbox="allow-scripts allow-downloads" width="100%" '
        f'height="720" style="border:0" srcdoc="{escape(filled)}"></iframe><script>{RESIZE}</script>'
    )

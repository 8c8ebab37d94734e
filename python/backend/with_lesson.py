"""Maturin's build, after that of the page that shows a case in a notebook."""

import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import maturin
from maturin import (
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]

REPOSITORY = Path(__file__).resolve().parents[2]


def build_page() -> None:
    """A source archive has it already. A clone needs Node.js and `rust-src` for it, which pip must not install."""
    if not (REPOSITORY / "xtask").is_dir():
        return
    environment = {**os.environ, "XTASK_INSTALL": "never"}
    if subprocess.run(["cargo", "xtask", "web"], cwd=REPOSITORY, env=environment, check=False).returncode != 0:
        print("The page was not built, so a notebook will show a case as text.", file=sys.stderr)


def after_page(build: Callable[..., str]) -> Callable[..., str]:
    def hook(directory: str, *arguments: Mapping[str, Any] | str | None, **options: Any) -> str:
        build_page()
        return build(directory, *arguments, **options)

    return hook


build_wheel = after_page(maturin.build_wheel)
build_sdist = after_page(maturin.build_sdist)
build_editable = after_page(maturin.build_editable)

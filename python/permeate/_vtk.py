"""Reads cell data back from the VTK files that permeate writes."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ._values import Array

DATA_START = b'<AppendedData encoding="raw">\n'


def pieces(index: Path) -> list[Path]:
    if index.suffix == ".vtu":
        return [index]
    return [index.with_name(piece.attrib["Source"]) for piece in ElementTree.parse(index).iter("Piece")]


class Piece:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            header = b"".join(iter(lambda: file.readline() or DATA_START, DATA_START))
            # The data follow an underscore.
            self.path, self.start = path, file.tell() + 1
        root = ElementTree.fromstring(header + b"</VTKFile>")
        self.order = "<" if root.get("byte_order") == "LittleEndian" else ">"
        self.cells = int(next(root.iter("Piece")).attrib["NumberOfCells"])
        self.arrays = {array.attrib["Name"]: array.attrib for array in root.iterfind(".//CellData/DataArray")}

    def read(self, name: str) -> Array:
        """By [cell, component]."""
        array = self.arrays[name]
        shape = (self.cells, int(array["NumberOfComponents"]))
        # Each array follows the count of its bytes.
        offset = self.start + int(array["offset"]) + 8
        return np.fromfile(self.path, self.order + "f8", shape[0] * shape[1], offset=offset).reshape(shape)


def names(index: Path) -> list[str]:
    return list(Piece(pieces(index)[0]).arrays)


def read(index: Path, name: str) -> Array:
    """In mesh order, whichever rank wrote each cell."""
    parts = [Piece(path) for path in pieces(index)]
    values = np.concatenate([part.read(name) for part in parts]).astype(float)
    return values[np.argsort(np.concatenate([part.read("cell")[:, 0] for part in parts]), kind="stable")].ravel()

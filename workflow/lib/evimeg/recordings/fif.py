"""What a FIF file holds, whatever its name, and whether it is whole."""

import gzip
import struct
from pathlib import Path

from mne.io.constants import FIFF

from evimeg.errors import InputError, reading

_CONTENTS = {
    FIFF.FIFFB_RAW_DATA: "raw",
    FIFF.FIFFB_CONTINUOUS_DATA: "raw",
    FIFF.FIFFB_IAS_RAW_DATA: "raw",
    FIFF.FIFFB_MNE_EPOCHS: "epochs",
    FIFF.FIFFB_EVOKED: "evoked",
    FIFF.FIFFB_MNE_COV: "covariance",
}
_HEADER = struct.Struct(">iiii")  # a tag's kind, type, size and successor


def is_fif(path: Path) -> bool:
    """Whether the name is a FIF file's."""
    return path.name.lower().endswith((".fif", ".fif.gz"))


def fif_content(path: Path) -> str:
    """One of "raw", "epochs", "evoked", "covariance" and "other".

    MNE reads what there is of a truncated raw file, so every block is checked to be closed.
    """
    opener = gzip.open if path.suffix.lower() == ".gz" else open
    content, depth = "other", 0
    with reading(path, "a FIF file"), opener(path, "rb") as file:
        if file.read(4) != struct.pack(">i", FIFF.FIFF_FILE_ID):
            raise InputError(f"{path}: the file is empty, or not FIF. Copy or export it again.")
        position = 0
        while position >= 0:
            file.seek(position)
            if len(header := file.read(_HEADER.size)) < _HEADER.size:
                break
            kind, _, size, successor = _HEADER.unpack(header)
            if size < 0 or 0 < successor <= position:
                break
            if kind == FIFF.FIFF_BLOCK_START:
                depth += 1
                content = _CONTENTS.get(int.from_bytes(file.read(4), "big"), content)
            depth -= kind == FIFF.FIFF_BLOCK_END
            position = successor or position + _HEADER.size + size
    if depth:
        raise InputError(f"{path}: the file is truncated. Copy or export it again.")
    return content

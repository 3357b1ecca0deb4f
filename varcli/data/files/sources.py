"""Paths, globs and standard input to the bytes of each file, unpacked."""

from __future__ import annotations

import glob
import hashlib
import importlib
import io
import os
import re
import sys
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import IO

from varcli.config.data import DataConfig
from varcli.data import limits
from varcli.data.dataset import Source
from varcli.data.decisions import DecisionLog
from varcli.data.files.signatures import refuse_zipped_document
from varcli.data.names import quoted
from varcli.errors import InputError, suggest

STDIN = "standard input"
_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_SUFFIXES = re.compile(
    r"(\.(csv|tsv|txt|dat|prn|xls[xmb]?|ods|parquet|pq|pkl|pickle|df|gz|bz2|xz|zip"
    r"|jsonl?|ndjson|feather|arrows?|ipc|rda|rdata|rds|mat|dta))+$",
    re.IGNORECASE,
)
_NOT_DATA = re.compile(r"(^|/)(__MACOSX/|\.|readme|licen[cs]e)|\.(pdf|html?|md|docx?|xml)$", re.IGNORECASE)


@dataclass(frozen=True)
class File:
    origin: str  # as messages name it
    name: str  # without its folder
    data: bytes
    stored: int  # its bytes on disk, or its share of them
    packing: tuple[str, ...] = ()

    @property
    def stem(self) -> str:
        return _SUFFIXES.sub("", self.name)

    @property
    def size(self) -> int:
        """The size that the limits go by: the file's length, unless it packs better than real data does."""
        return min(len(self.data), limits.USUAL_RATIO * self.stored)


@dataclass(frozen=True)
class ReadRequest:
    """A file's bytes and all else that its reader needs, since that runs in another process."""

    data: bytes
    origin: str
    config: DataConfig
    labels: tuple[str, ...]  # columns that stay text
    log: DecisionLog
    failed: dict[str, InputError] = field(default_factory=dict)  # sheets that stopped an earlier try


def expand(paths: Sequence[str]) -> list[str]:
    if not paths:
        raise InputError("No data file is given.", "Name one, or set data.path.")
    found: list[str] = []
    for path in paths:
        if path == "-" or os.path.exists(path) or not re.search(r"[*?[]", path):
            found.append(path)
            continue
        # A folder that exists is meant literally, even if its name has brackets.
        folder = next((parent for parent in Path(path).parents if parent.is_dir()), None)
        pattern = str(Path(path).relative_to(folder)) if folder else ""
        names = sorted(glob.glob(pattern, root_dir=folder, recursive=True))
        files = [Path(folder or "", name) for name in names]
        files = [file for file in files if file.is_file() and not file.name.startswith("~$")]  # Excel's locks
        if not files:
            raise InputError(f"No file matches {path}.", "Check the pattern and the folder.")
        found += map(str, files)
    return list(dict.fromkeys(found))


def open_files(path: str, sources: list[Source]) -> Iterator[File]:
    """The file, or those in it if it is an archive. Its hash is added to `sources`."""
    name = "" if path == "-" else os.fsencode(Path(path).name).decode(errors="replace")
    data = _read(path)
    sources.append(Source(path, hashlib.sha256(data).hexdigest()))
    return _unpack(File(name or STDIN, name, data, len(data)), limits.unpacked_limit(len(data)))


def _read(path: str) -> bytes:
    if path != "-" and os.path.isdir(path):
        raise InputError(f"{path} is a folder.", f'Name a file, or a pattern such as "{path}/*.csv".')
    try:
        if path == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped to standard input.", "Pipe a file in, or name one.")
            return _read_stream(sys.stdin.buffer, STDIN, limits.MAX_BYTES)
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.check_bytes(path, size, limits.MAX_BYTES)
            return file.read() if size else _read_stream(file, path, limits.MAX_BYTES)
    except FileNotFoundError:
        folder = Path(path).parent
        near = suggest(Path(path).name, os.listdir(folder)) if os.access(folder, os.R_OK) else ""
        fix = near if near.startswith("Did") else "Check the path."
        raise InputError(f"The data file {path} does not exist.", fix) from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}.", "Check the path and its permissions."
        ) from None


def _read_stream(stream: IO[bytes], origin: str, limit: int) -> bytes:
    whole = io.BytesIO()
    while block := stream.read(1 << 22):
        whole.write(block)
        limits.check_bytes(origin, whole.tell(), limit)
    return whole.getvalue()


def _unpack(file: File, limit: int) -> Iterator[File]:
    codec = next((name for magic, name in _COMPRESSIONS.items() if re.match(magic, file.data)), None)
    if not codec and not file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield file
        return
    if len(file.packing) >= limits.MAX_NESTING:
        raise InputError(f"{file.origin} is packed more than {limits.MAX_NESTING} deep.", "Unpack it first.")
    try:
        if codec:
            with importlib.import_module(codec).open(io.BytesIO(file.data)) as stream:
                data = _read_stream(stream, file.origin, limit)
            members: list[File] | None = [replace(file, data=data, packing=(*file.packing, codec))]
        else:
            members = _members(file, limit)
    except InputError:
        raise
    except Exception as error:  # each codec has its own, and zipfile several
        raise InputError(
            f"{file.origin} cannot be unpacked: {quoted(str(error), 100)}.",
            "Download it again, or unpack it yourself if it has a password.",
        ) from None
    if members is None:
        yield file
    for member in members or ():
        yield from _unpack(member, max(len(member.data), limit // len(members or ())))


def _members(file: File, limit: int) -> list[File] | None:
    """The data files in a zip; None for a workbook, which is a zip too."""
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        limits.check_bytes(file.origin, sum(entry.file_size for entry in entries), limit)
        if any(re.fullmatch(r"xl/workbook\.(xml|bin)|content\.xml", entry.filename) for entry in entries):
            return None
        refuse_zipped_document(archive.namelist(), file.origin)
        entries = [entry for entry in entries if not _NOT_DATA.search(entry.filename)]
        # Beside other data, JSON describes it.
        entries = [entry for entry in entries if not entry.filename.lower().endswith(".json")] or entries
        if not entries:
            raise InputError(
                f"{file.origin} holds no data file.", "It should hold CSV, a workbook or Parquet."
            )
        members = []
        for entry in sorted(entries, key=lambda entry: entry.filename):
            name = PurePosixPath(entry.filename).name
            with archive.open(entry) as stream:
                data = _read_stream(stream, file.origin, limit)
            stored = min(entry.compress_size, file.stored)
            members.append(File(f"{file.origin}:{name}", name, data, stored, (*file.packing, "zip")))
        return members

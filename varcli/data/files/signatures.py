"""What a file is, told from its first bytes."""

from __future__ import annotations

import json
import re
from collections.abc import Collection
from typing import Literal, TypeAlias

from varcli.errors import InputError

Container: TypeAlias = Literal[
    "text", "JSON", "workbook", "Parquet", "Feather", "pickle", "R", "MATLAB", "Stata"
]

_READ: tuple[tuple[bytes, Container], ...] = (
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "workbook"),  # any other zip has been unpacked
    (rb"PAR1.*?\x00", "Parquet"),
    (rb"ARROW1\x00\x00|FEA1\x00|\xff\xff\xff\xff..\x00\x00\x10\x00\x00\x00", "Feather"),
    # The two oldest protocols have no signature, and start by naming a constructor.
    (rb"\x80[\x02-\x05]|c(copy_reg|pandas|numpy)[\w.]*\n", "pickle"),
    (rb"RD[XAB][23]\r?\n|X\n\x00{3}[\x02\x03]|B\n[\x02\x03]\x00{3}", "R"),
    (rb"A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)\r?\n", "R"),
    (rb".{124}(\x00[\x01\x02]IM|[\x01\x02]\x00MI)", "MATLAB"),
    # Version 4 starts with the type, rows, columns and name of its first variable.
    (rb"[\x00-\x34]\x00{3}.{8}[\x00\x01]\x00{3}[\x02-\x40]\x00{3}[A-Za-z]", "MATLAB"),
    (rb"\x00\x00[\x03\x04].{9}\x00{3}[\x00\x01]\x00{3}[\x02-\x40][A-Za-z]", "MATLAB"),
    (rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00", "Stata"),
)
# Blanks, and the comment lines and code fences that come with JSON that was copied from a page.
JSON_GAP = re.compile(r"(?:\s+|//.*|```\w*)*+")
_JSON = re.compile(
    r"""\s*(\{\s*("|\}\s*$|'[^']*':)|\[\s*(\{|\[|\]\s*$|("[^"]*"|[-+.\deE]+|null|NaN)\s*,[^\]]*(\]\s*)?$))"""
)

_EXPORT = "Export the data from it as CSV, xlsx or Parquet."
_UNPACK = "Unpack it first: gzip, bzip2, xz and zip are the archives that are read."
_OTHERS = (
    (rb"(?i:\s*<\?xml.{0,400}(office:spreadsheet|Excel\.Sheet))", "a spreadsheet saved as XML", _EXPORT),
    (
        rb"(?i:\s*<(!doctype|!--|html|table|\?xml|head|body|meta|div|style))",
        "HTML or XML, perhaps an error page from a download",
        "Save the data as CSV, xlsx or Parquet.",
    ),
    (rb"version https://git-lfs", "a Git LFS pointer to a file that was not fetched", "Run `git lfs pull`."),
    (rb"%PDF", "a PDF", _EXPORT),
    (rb"\{\\rtf", "an RTF document", _EXPORT),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array file", _EXPORT),
    (rb"SQLite format 3\x00", "an SQLite database", _EXPORT),
    (rb".{8}DUCK.\x00", "a DuckDB database", _EXPORT),
    (rb"\x00\x01\x00\x00Standard (Jet|ACE) DB", "an Access database", _EXPORT),
    (rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\x00\x00.{29}[CDNF]", "a dBASE table", _EXPORT),
    (rb"\x00{12}\xc2\xea\x81\x60", "a SAS data set", _EXPORT),
    (rb"HEADER RECORD\*{7}LIB", "a SAS transport file", _EXPORT),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"New MicroTSP Workfile|EViews File", "an EViews workfile", _EXPORT),
    (rb"Octave-1-[LB]", "in Octave's own binary format", "Save it with `save -v7`."),
    (rb"RD[XAB]1\n", "a workspace of R 1.3 or older", "Load it in R and save it again."),
    (rb"\x0b\x0e\x0a[\x0c\xc1\xcd]", "a file of R's qs package", "Save it with saveRDS()."),
    (rb"ORC[\x00-\x1f].*?\x00", "an ORC file", _EXPORT),
    (rb"Obj\x01", "an Avro file", _EXPORT),
    (rb"PARE\x15", "an encrypted Parquet file", "Write it without encryption."),
    (rb"\x09[\x00\x02\x04][\x04\x06]\x00..\x10\x00", "a worksheet of Excel 4 or older", "Save it as xlsx."),
    (rb"\x00\x00[\x02\x1a]\x00[\x00-\x06][\x04\x10]", "a Lotus 1-2-3 worksheet", _EXPORT),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "packed with Zstandard", _UNPACK),
    (rb"\x04\x22\x4d\x18", "packed with LZ4", _UNPACK),
    (rb"\x1f\x9d[\x89-\x90]", "packed with Unix compress", _UNPACK),
    (rb"\x78[\x01\x5e\x9c\xda].*?\x00", "packed with zlib, as joblib does", _EXPORT),
    (rb".{257}ustar(\x00|  \x00)", "a tar archive", _UNPACK),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", "Supply the numbers as CSV, xlsx or Parquet."),
    (rb"\x00\x05\x16\x07", "macOS's notes about another file", 'Name the file without "._".'),
)
_ZIPPED = (
    (r"word/document\.xml", "a Word document"),
    (r"ppt/presentation\.xml", "a PowerPoint presentation"),
    (r"Index/Document\.iwa", "an Apple Numbers, Pages or Keynote document"),
    (r".*\.npy", "a NumPy archive"),
)


def identify(data: bytes, origin: str) -> Container:
    """The file's container, from its first bytes. A kind of file that is not read is refused by name."""
    head = data[:4096]
    for pattern, container in _READ:
        if re.match(pattern, head, re.DOTALL):
            return container
    for pattern, name, fix in _OTHERS:
        if re.match(pattern, head.removeprefix(b"\xef\xbb\xbf"), re.DOTALL):
            raise InputError(f"{origin} is {name}.", fix)
    text = head.decode(json.detect_encoding(head), "ignore")
    between = JSON_GAP.match(text)
    return "JSON" if between and _JSON.match(text, between.end()) else "text"


def refuse_zipped_document(names: Collection[str], origin: str) -> None:
    """Refuses a zip whose members show it to be a document of another format."""
    for pattern, kind in _ZIPPED:
        if any(re.fullmatch(pattern, name) for name in names):
            raise InputError(f"{origin} is {kind}.", _EXPORT)

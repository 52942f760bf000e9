"""Read the edges sheet of an xlsx workbook, by way of the reader for delimited text."""

import csv
import io
import re
import warnings
import zipfile
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import IO, Any, NamedTuple

import numpy as np

from analysis.reading.bytes.streams import ByteStream
from analysis.reading.formats.text import read_text
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport
from analysis.reading.tables.headings import names_endpoints
from analysis.reading.tables.texts import text_of
from furl.budget import check_loading
from furl.errors import InputError
from furl.runtime.jit import Array
from furl.wording import quoted

# A sheet is searched this far down for a header, which may stand below a title.
_MAX_HEADER_ROWS = 20
_STRICT_NAMESPACE = b"purl.oclc.org/ooxml"
# The memory that the shared strings and the sheet as text take, for each unzipped byte.
_MEMORY_PER_BYTE = 3
_MAX_ROWS = 1 << 20  # as in Excel. A damaged file may number a row in the billions
# A format that shows every digit of a whole number, and pads it with zeros: 00000 or 000-00-0000.
_DIGITS_FORMAT = re.compile(r"0[0 ./()-]*0")


class Sheet(NamedTuple):
    """A sheet as CSV, with a line for each row.

    ``fractions`` has, by column, each cell's line and value, for the numbers that are not whole.
    """

    title: str
    text: bytes
    fractions: "dict[int, array[float]]"

    def fractions_at(self, column: int, lines: Array) -> Array:
        """Give a column's such numbers on some lines, and NaN for any other cell."""
        known_lines, values = np.frombuffer(self.fractions[column]).reshape(-1, 2).T
        places = np.searchsorted(known_lines, lines).clip(max=len(values) - 1)
        return np.where(known_lines[places] == lines, values[places], np.nan)


def read_workbook(file: IO[bytes], options: ReadOptions, report: InputReport) -> Iterator[Records]:
    """Yield the edge records of a workbook. Line numbers in messages are the sheet's rows."""
    sheet = sheet_as_csv(file, options, report)
    csv_options = replace(options, delimiter="comma", encoding="utf-8")
    for records in read_text(ByteStream(io.BytesIO(sheet.text), report), "", csv_options, report):
        report.format = f"Excel workbook, sheet {quoted(sheet.title)}"
        for keyword in ("delimiter", "encoding"):
            report.layout.pop(keyword, None)
        report.layout["sheet"] = sheet.title
        typed = sheet.fractions.keys() & records.columns.kept.keys()
        yield replace(records, numbers={at: sheet.fractions_at(at, records.lines) for at in typed})


def sheet_as_csv(
    file: IO[bytes], options: ReadOptions, report: InputReport, default_title: str = "edges"
) -> Sheet:
    """Convert a sheet to CSV: the one asked for, or else the obvious one."""
    import openpyxl  # it parses with defusedxml, which expands no entities

    report.format = "an Excel workbook"
    text = io.StringIO()
    fractions: dict[int, array[float]] = defaultdict(lambda: array("d"))
    try:
        archive = zipfile.ZipFile(file)
        with archive.open("xl/workbook.xml") as listing:
            if _STRICT_NAMESPACE in listing.read(4096):
                raise report.error(
                    "this is a Strict Open XML workbook, which is not read. Save it as a"
                    " plain Excel workbook, or as CSV."
                )
        size = sum(member.file_size for member in archive.infolist())
        report.check_size(size)
        check_loading(options.memory_limit, report.name, _MEMORY_PER_BYTE * size)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, options.sheet, default_title, report)
            writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
            for line, row in enumerate(_rows(sheet), 1):
                if line > _MAX_ROWS:
                    raise report.error(f"the sheet has a row past {_MAX_ROWS:,}, Excel's last.")
                writer.writerow(map(_as_shown, row))
                for column, cell in enumerate(row):
                    if isinstance(cell.value, float) and cell.value % 1:
                        fractions[column].extend((line, cell.value))
                report.check_size(text.tell())
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one exception for a bad file
        raise report.error(f"the workbook is damaged ({error!r:.100}). Save it again.") from None
    return Sheet(sheet.title, text.getvalue().encode(), fractions)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs write wrong ones, and rows would be lost
    yield from sheet.iter_rows()


def _as_shown(cell: Any) -> str:
    """Write a cell on one line. An id that is stored as a number gets the zeros that it shows."""
    text = " ".join(text_of(cell.value).splitlines())
    if not (text.isdecimal() and cell.data_type == "n"):
        return text
    pattern = re.sub(r'[\\"]', "", cell.number_format)
    if not _DIGITS_FORMAT.fullmatch(pattern) or pattern.count(".") == 1:  # as 0.00 has decimals
        return text
    digits = text.zfill(pattern.count("0"))
    extra = len(digits) - pattern.count("0")
    return digits[:extra] + pattern.replace("0", "{}").format(*digits[extra:])


def _choose_sheet(
    sheets: list[Any], wanted: str | None, default_title: str, report: InputReport
) -> Any:
    """Take the ``wanted`` sheet, or the only one with the default title, edges or any cells."""
    first_rows = {
        sheet: [list(map(_as_shown, row)) for row in islice(_rows(sheet), _MAX_HEADER_ROWS)]
        for sheet in sheets
    }
    filled = [
        sheet
        for sheet in sheets
        if sheet.sheet_state == "visible" and any(map(any, first_rows[sheet]))
    ]
    if wanted is not None:
        shortlists = [[sheet for sheet in sheets if sheet.title.lower() == wanted.lower()]]
    else:
        shortlists = [[sheet for sheet in filled if sheet.title.strip().lower() == default_title]]
        if default_title == "edges":
            shortlists.append(
                [sheet for sheet in filled if any(map(names_endpoints, first_rows[sheet]))]
            )
        shortlists.append(filled)
    for shortlist in shortlists:
        if len(shortlist) == 1:
            return shortlist[0]
    if not filled:
        raise report.error("the workbook is empty.")
    titles = " or ".join(quoted(sheet.title) for sheet in filled)
    raise report.error(f"it is not clear which sheet to read. Choose with --sheet {titles}.")

"""Read the edges sheet of an xlsx workbook, by way of the reader for delimited text."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import IO, Any

from furl.budget import check_loading
from furl.edges.batch import Batch
from furl.errors import InputError
from furl.reading.bytes.streams import ByteStream
from furl.reading.formats.text import read_text
from furl.reading.options import ReadOptions
from furl.reading.report import InputReport
from furl.reading.tables.headings import names_endpoints
from furl.reading.tables.texts import text_of
from furl.wording import quoted

# A sheet is searched this far down for a header, which may stand below a title.
_MAX_HEADER_ROWS = 20
_STRICT_NAMESPACE = b"purl.oclc.org/ooxml"
# The memory that the shared strings and the sheet as text take, for each unzipped byte.
_MEMORY_PER_BYTE = 3


def read_workbook(file: IO[bytes], options: ReadOptions, report: InputReport) -> Iterator[Batch]:
    """Yield the edge records of a workbook. Line numbers in messages are the sheet's rows."""
    title, text = sheet_as_csv(file, options, report)
    csv_options = replace(options, delimiter="comma", encoding="utf-8")
    for batch in read_text(ByteStream(io.BytesIO(text), report), "", csv_options, report):
        report.format = f"Excel workbook, sheet {quoted(title)}"
        yield batch


def sheet_as_csv(
    file: IO[bytes], options: ReadOptions, report: InputReport, default_title: str = "edges"
) -> tuple[str, bytes]:
    """Convert a sheet to CSV: the one asked for, or else the obvious one. Returns its title too."""
    import openpyxl  # it parses with defusedxml, which expands no entities

    report.format = "an Excel workbook"
    text = io.StringIO()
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
            for row in _rows(sheet):
                writer.writerow(row)
                report.check_size(text.tell())
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one exception for a bad file
        raise report.error(f"the workbook is damaged ({error!r:.100}). Save it again.") from None
    return sheet.title, text.getvalue().encode()


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs write wrong ones, and rows would be lost
    for row in sheet.iter_rows(values_only=True):
        yield [" ".join(text_of(value).splitlines()) for value in row]


def _choose_sheet(
    sheets: list[Any], wanted: str | None, default_title: str, report: InputReport
) -> Any:
    """Take the ``wanted`` sheet, or the only one with the default title, edges or any cells."""
    first_rows = {sheet: list(islice(_rows(sheet), _MAX_HEADER_ROWS)) for sheet in sheets}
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

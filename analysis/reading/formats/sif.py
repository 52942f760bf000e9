"""Read Cytoscape's SIF, whose rows have a source, a type of interaction, and any targets."""

from collections.abc import Iterable, Iterator

from analysis.reading.formats.network import GraphCollector, as_text_file
from analysis.reading.options import ReadOptions
from analysis.reading.records import Records
from analysis.reading.report import InputReport
from furl.wording import quoted


def read(chunks: Iterable[bytes], options: ReadOptions, report: InputReport) -> Iterator[Records]:
    """Yield the edge records of a SIF file. If it has any tab, names may hold spaces."""
    report.format = "SIF"
    collector = GraphCollector(options, report)
    with as_text_file(chunks, options, report) as file:
        delimiter = "\t" if any("\t" in line for line in file) else None
        file.seek(0)
        for number, line in enumerate(file, 1):
            cells = [cell.strip() for cell in line.rstrip().split(delimiter)]
            if len(cells) == 2 and not options.skip_bad_rows:
                raise report.error(
                    f"the row {quoted(line.strip())} has no target. Mend it, or use"
                    " --skip-bad-rows.",
                    number,
                )
            if len(cells) == 2:
                report.skip(1, number, "has no target")
            for target in cells[2:]:
                collector.add_edge(cells[0], target)
    yield from collector.records()

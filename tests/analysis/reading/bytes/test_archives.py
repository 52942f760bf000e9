import gzip
import io
import tempfile
import zipfile

import pytest

from analysis.reading.bytes import streams
from furl import InputError
from tests.support import measured

EDGES = "from,to\na,b\n"


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize("name", ["citations.csv", "citation.tsv", "license_plates.csv"])
def test_only_documentation_is_passed_over_and_it_is_named(name):
    files = {name: EDGES, "README.txt": "", "CITATION.cff": "", "LICENSE": "", ".DS_Store": ""}
    read = measured(io.BytesIO(zipped(files)))
    assert read.pairs == [("a", "b")]
    assert "skipped 3 files: 'CITATION.cff', 'LICENSE', 'README.txt'." in read.notes
    with pytest.raises(InputError, match=f"several files.*{name}"):
        measured(io.BytesIO(zipped(files | {"papers.csv": EDGES})))


def test_a_folders_other_data_files_are_named(tmp_path):
    for name in ("edges.csv", "nodes.csv", "README"):
        (tmp_path / name).write_text(EDGES)
    assert "skipped 2 files: 'nodes.csv', 'README'." in measured(tmp_path).notes


@pytest.mark.parametrize("rows", [1, 1_000_000])
def test_an_unpacked_copy_has_a_limit_and_is_removed(rows, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(streams, "_MAX_COPY_BYTES", 2 << 20)
    packed = io.BytesIO(gzip.compress(zipped({"edges.csv": "from,to\n" + "a,b\n" * rows})))
    if rows == 1:
        assert measured(packed).pairs == [("a", "b")]
    else:
        with pytest.raises(InputError, match="more than 2 MiB"):
            measured(packed)
    assert not list(tmp_path.iterdir())

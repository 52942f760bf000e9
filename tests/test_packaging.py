import os
import subprocess
import sys
import zipfile

from tests.support import ROOT


def test_the_samples_are_what_the_generator_writes(tmp_path):
    subprocess.run([sys.executable, ROOT / "data/generate.py", tmp_path], check=True)
    written = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert len(written) == 8
    assert written == {name: (ROOT / "data" / name).read_bytes() for name in written}


def test_the_wheel_works_from_any_folder_with_nowhere_to_cache(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    for name in ("app.py", "pages/cases.py", ".streamlit/config.toml", "../report/case.html"):
        assert (site / "furlscope/bundle" / name).is_file()
    # Permissions do not stop root, but a file in the place of each cache folder does.
    blocked = site / "furl/__pycache__"
    for package in site.glob("furl/**/__init__.py"):
        package.with_name("__pycache__").touch()
    script = (
        "import analysis; from furlscope.samples import SAMPLES;"
        "path = SAMPLES['web'].file(None); print(path, analysis.count(path).shape[0])"
    )
    environment = os.environ | {
        "PYTHONPATH": str(site),
        "HOME": str(blocked),
        "XDG_CACHE_HOME": str(blocked),
        "NUMBA_CACHE_DIR": "",
    }
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout == f"{site}/furlscope/bundle/data/web.csv 5000\n"
    assert not list(site.rglob("*.nbi"))

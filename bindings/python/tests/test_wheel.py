import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from references import ROOT, needs

import terracini


def test_the_metadata_suits_the_library():
    wheel = metadata.distribution("terracini").read_text("WHEEL")
    library = Path(terracini.__file__).with_name("libsbtd.so")
    symbols = subprocess.check_output(["readelf", "--version-info", library], text=True)
    glibc = max(17, *map(int, re.findall(r"GLIBC_2\.(\d+)", symbols)))
    assert "Root-Is-Purelib: false" in wheel and f"Tag: py3-none-manylinux_2_{glibc}_" in wheel
    assert list((ROOT / "dist").glob(f"terracini-{terracini.__version__}-*.whl"))


def test_versions_sort_by_age():
    names = "abc1234 v0.1.0 v1.2.0-pre v1.2.0-beta.2 v1.2.0-rc1 v1.2.0-rc1-3-gfff v1.2.0-rc.10 v1.2.0 v1.2.0-dirty " \
        "v1.2.0-9-gfff v1.2.0-10-gaaa-dirty v1.2.1"
    script = "import os, runpy, sys; version = runpy.run_path(sys.argv[1])['version']\n" \
        "for os.environ['VERSION'] in sys.argv[2:]: print(version())"
    spelled = subprocess.check_output([sys.executable, "-c", script, ROOT / "bindings/python/setup.py", *names.split()])
    versions = list(map(needs("packaging.version").Version, spelled.decode().split()))
    assert len(set(versions)) == len(names.split()) and versions == sorted(versions)
    assert [v.is_prerelease for v in versions] == [False] * 2 + [True] * 5 + [False] * 5

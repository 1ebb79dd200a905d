"""Builds libsbtd into the package. That needs the whole repository, Go, a C compiler and make."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # before setuptools 70.1
    from wheel.bdist_wheel import bdist_wheel

ROOT = Path(__file__).resolve().parents[2]


def git(*arguments: str) -> str:
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        return ""
    return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True).stdout.strip()


def version() -> str:
    """Return VERSION, or git's version as the Makefile finds it, in a form that sorts by age under PEP 440.

    v1.2-rc.1 is 1.2rc1, and v1.2-3-gabc is 1.2.post3+gabc. Before the first tag, the commits count from version 0.
    """
    name = os.environ.get("VERSION") or git("describe", "--tags", "--match", "v[0-9]*", "--always", "--dirty")
    tag = re.match(r"v(\d+(?:\.\d+)*)(?:-(alpha|beta|rc)\.?(\d*))?(?:-(\d+)(?=-g))?", name)
    if tag:
        public, commits, name = tag[1] + (tag[2] + (tag[3] or "0") if tag[2] else ""), tag[4], name[tag.end():]
        if not tag[2] and not re.fullmatch(r"(-g[0-9a-f]+)?(-dirty)?(\+.*)?", name):  # another kind of pre-release
            public += ".dev0"
    else:
        public, commits = "0", git("rev-list", "--count", "HEAD")
    local = ".".join(re.findall("[0-9A-Za-z]+", name))
    return public + (f".post{commits}" if commits else "") + ("+" + local if local else "")


class WithLibrary(Distribution):
    """Has the package installed among those that depend on the platform."""

    def has_ext_modules(self) -> bool:
        return True


class Wheel(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        """The library suits any Python, and needs the latest glibc whose symbols it names."""
        platform = super().get_tag()[2]
        library = Path(self.get_finalized_command("build_py").build_lib, "terracini/libsbtd.so")
        minors = re.findall(rb"\0GLIBC_2\.(\d+)", library.read_bytes()) if library.exists() else []
        if minors and platform.startswith("linux_"):
            platform = f"manylinux_2_{max(17, *map(int, minors))}" + platform.removeprefix("linux")
        return "py3", "none", platform


class BuildWithLibrary(build_py):
    def run(self) -> None:
        if self.editable_mode:
            raise SystemExit("terracini: an editable install would lack the library; install without -e")
        go = os.environ.get("GO", "go")
        for tool in "make", go:
            if not shutil.which(tool):
                raise SystemExit(f"terracini: building from source needs {tool} on the PATH; a wheel does not")
        package = Path(self.build_lib, "terracini")
        shutil.rmtree(package, ignore_errors=True)
        super().run()
        flags = subprocess.check_output([go, "env", "GOFLAGS"], text=True).strip()
        environment = {**os.environ, "MAKEFLAGS": "", "GOFLAGS": flags + " -trimpath"}
        # No TAGS: NumPy may load the same OpenBLAS, whose number of threads is global.
        with tempfile.TemporaryDirectory() as stage:
            install = ["make", "-s", "install-lib", f"PREFIX={stage}", f"LIBDIR={stage}/lib", "DESTDIR=", "TAGS="]
            subprocess.run(install, cwd=ROOT, env=environment, check=True)
            shutil.copy(Path(stage, "lib/libsbtd.so"), package)
            shutil.copytree(Path(stage, "share/doc/sbtd"), package / "licences")


if __name__ == "__main__":
    setup(
        version=version(),
        packages=["terracini"],
        package_dir={"": "src"},
        package_data={"terracini": ["py.typed"]},
        distclass=WithLibrary,
        cmdclass={"build_py": BuildWithLibrary, "bdist_wheel": Wheel},
    )

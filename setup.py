"""Builds csrc/ once as a static library, and links each Cython module against it."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

INCLUDE = ["csrc/include", "csrc/src", "csrc/host"]
SOURCES = sorted(glob("csrc/src/**/*.c", recursive=True) + glob("csrc/host/*/*.c"))
HEADERS = sorted(name for folder in INCLUDE for name in glob(f"{folder}/**/*.h", recursive=True))
FLAGS = ["-std=c99", "-O3", "-g0", "-fvisibility=hidden", "-fno-wrapv", "-pthread"]
# sqrt vectorises only when it need not set errno.
FLAGS += ["-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"]
FLAGS += ["-fno-delete-null-pointer-checks"]  # csrc/node_unit.c says why
# MVCP_PORTABLE=1 leaves the AVX2 clones out, to test and time the fallback.
FLAGS += [] if os.environ.get("MVCP_PORTABLE") == "1" else ["-DMVCP_DISPATCH"]


class BuildExtensions(build_ext):
    def build_extensions(self) -> None:
        library = Path(self.build_temp, "libmvcp.a")
        self.build_library(library)
        for extension in self.extensions:
            extension.extra_objects = [str(library)]
            extension.depends.append(str(library))
        self.parallel = self.parallel or True
        super().build_extensions()

    def build_library(self, library: Path) -> None:
        """Compile csrc/, unless the library was last made from the same files and flags."""
        record = library.with_suffix(".inputs")
        times = {name: os.stat(name).st_mtime_ns for name in SOURCES + HEADERS}
        inputs = repr((self.compiler.compiler_so, FLAGS, times))
        if not self.force and record.exists() and record.read_text() == inputs:
            return
        record.unlink(missing_ok=True)
        library.unlink(missing_ok=True)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = list(pool.map(self.compile_one, SOURCES))
        self.compiler.create_static_lib(objects, "mvcp", output_dir=self.build_temp)
        record.write_text(inputs)

    def compile_one(self, source: str) -> str:
        return self.compiler.compile(
            [source], output_dir=self.build_temp, include_dirs=INCLUDE, extra_postargs=FLAGS
        )[0]


class BuildPackage(build_py):
    """Adds the header and the portable sources, for `mvcp.get_include`."""

    def run(self) -> None:
        super().run()
        for folder in ("csrc/include", "csrc/src"):
            shutil.copytree(folder, Path(self.build_lib, "mvcp", folder), dirs_exist_ok=True)


extensions = [
    Extension(
        f"mvcp._core.{source.stem}",
        [str(source)],
        include_dirs=INCLUDE,
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        extra_compile_args=["-O1", "-g0"],
        extra_link_args=["-pthread"],
        libraries=["m"],
        py_limited_api=True,
    )
    for source in sorted(Path("mvcp/_core").glob("*.pyx"))
]

setup(
    ext_modules=cythonize(extensions, build_dir="build/cython", language_level=3, quiet=True),
    cmdclass={"build_ext": BuildExtensions, "build_py": BuildPackage},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)

"""Builds csrc/ once as a static library, and links each Cython module against it."""

import os
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

INCLUDE = ["csrc/include", "csrc/src", "csrc/host"]
SOURCES = sorted(glob("csrc/src/*.c") + glob("csrc/host/*.c"))
HEADERS = sorted(glob("csrc/*/*.h"))
# sqrt vectorises only when it need not set errno.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast", "-pthread"]
# MVCP_PORTABLE=1 leaves the AVX2 clones out, to test and time the fallback.
DISPATCH = [] if os.environ.get("MVCP_PORTABLE") else [("MVCP_DISPATCH", "1")]


class BuildExtensions(build_ext):
    def build_extensions(self) -> None:
        objects = self.compiler.compile(
            SOURCES,
            output_dir=self.build_temp,
            macros=DISPATCH,
            include_dirs=INCLUDE,
            extra_postargs=["-std=c99", "-fvisibility=hidden", "-fno-wrapv", *FLAGS],
        )
        library = Path(self.build_temp, "libmvcp.a")
        library.unlink(missing_ok=True)
        self.compiler.create_static_lib(objects, "mvcp", output_dir=self.build_temp)
        for extension in self.extensions:
            extension.extra_objects = [str(library)]
        super().build_extensions()


extensions = [
    Extension(
        f"mvcp._core.{source.stem}",
        [str(source)],
        include_dirs=INCLUDE,
        depends=SOURCES + HEADERS,
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        extra_compile_args=["-O1", "-g0"],
        extra_link_args=["-pthread"],
        libraries=["m"],
        py_limited_api=True,
    )
    for source in sorted(Path("mvcp/_core").glob("*.pyx"))
]

setup(
    ext_modules=cythonize(extensions, build_dir="build/cython", language_level=3),
    cmdclass={"build_ext": BuildExtensions},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)

"""Builds csrc/ as a static library, and links each Cython module against it.

On x86-64 the library is built for AVX2. A wheel gets a second one for the baseline, and a second
link of each module; mvcp/_core/__init__.py picks. A build in place serves only this processor.
"""

import copy
import hashlib
import os
import shutil
import subprocess
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from pathlib import Path
from typing import NamedTuple

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

INCLUDE = ["csrc/include", "csrc/src", "csrc/host"]
SOURCES = sorted(glob("csrc/src/**/*.c", recursive=True) + glob("csrc/host/*/*.c"))
HEADERS = sorted(name for folder in INCLUDE for name in glob(f"{folder}/**/*.h", recursive=True))
PROCESSOR = "csrc/host/platform/processor.c"
BASELINE = "mvcp._core.baseline."
MEMORYVIEWS = "mvcp._core._memoryviews"  # Cython's own code, once for all modules
# MVCP_PORTABLE=1 builds plain loops for the baseline alone, for a compiler whose vectors fail.
PORTABLE = os.environ.get("MVCP_PORTABLE") == "1"
MAY_USE_AVX2 = sysconfig.get_platform().endswith(("x86_64", "amd64")) and not PORTABLE


class Flags(NamedTuple):
    library: list[str]
    avx2: list[str]
    modules: list[str]
    link: list[str]


GCC = Flags(
    library=[
        *("-std=c99", "-O3", "-g0", "-fvisibility=hidden", "-fno-wrapv", "-ffp-contract=fast"),
        *("-fno-math-errno", "-fno-trapping-math"),  # or sqrt does not vectorise
        "-fno-delete-null-pointer-checks",  # csrc/node_unit.c says why
    ],
    avx2=["-mavx2", "-mfma", "-mbmi", "-mbmi2"],
    modules=["-O1", "-g0"],
    link=["-pthread", "-lm"],
)
# GCC for Windows spills AVX registers to a stack that it has not aligned.
MINGW = GCC._replace(avx2=[*GCC.avx2, "-Wa,-muse-unaligned-vector-move"], link=[])
MSVC = Flags(library=["/std:c11", "/GL-"], avx2=["/arch:AVX2"], modules=[], link=[])


class BuildExtensions(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.for_this_processor = self.inplace
        if self.for_this_processor:
            self.extensions = [each for each in self.extensions if BASELINE not in each.name]

    def build_extensions(self) -> None:
        flags = {"msvc": MSVC, "mingw32": MINGW}.get(self.compiler.compiler_type, GCC)
        if flags is MSVC and not self.compiler.initialized:
            self.compiler.initialize()  # which threads must not do at once
        avx2 = MAY_USE_AVX2 and (not self.for_this_processor or self.has_avx2())
        baseline = flags.library + ["-DMVCP_PORTABLE"] * PORTABLE
        modules = [*flags.modules, "-DPy_LIMITED_API=0x030B0000", f"-DBUILT_FOR_AVX2={avx2:d}"]
        sources = sorted({source for each in self.extensions for source in each.sources})
        objects = dict(zip(sources, self.compile(sources, modules), strict=True))
        best = self.build_library(baseline + flags.avx2 * avx2)
        self.force = True  # linking is quick, and the library may be another than last time
        for extension in map(copy.copy, self.extensions):
            library = self.build_library(baseline) if BASELINE in extension.name else best
            extension.extra_objects = [*(objects[name] for name in extension.sources), library]
            extension.extra_link_args, extension.sources = flags.link, []
            self.build_extension(extension)

    def folder_for(self, flags: list[str]) -> str:
        command = repr((getattr(self.compiler, "compiler_so", None), flags))
        return os.path.join(self.build_temp, hashlib.sha256(command.encode()).hexdigest()[:8])

    def compile(self, sources: list[str], flags: list[str]) -> list[str]:
        """The sources' objects. Those older than their source or any header are compiled."""
        folder = self.folder_for(flags)

        def compile_one(source: str) -> str:
            (made,) = self.compiler.object_filenames([source], output_dir=folder)
            if is_stale(made, [source, *HEADERS]):
                self.compiler.compile([source], folder, include_dirs=INCLUDE, extra_postargs=flags)
            return made

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(compile_one, sources))

    def build_library(self, flags: list[str]) -> str:
        folder, objects = self.folder_for(flags), self.compile(SOURCES, flags)
        library = self.compiler.library_filename("mvcp", output_dir=folder)
        Path(library).unlink(missing_ok=True)
        self.compiler.create_static_lib(objects, "mvcp", output_dir=folder)
        return library

    def has_avx2(self) -> bool:
        """Asks this processor, by a small program."""
        source = Path(self.build_temp, "ask.c")
        source.parent.mkdir(parents=True, exist_ok=True)
        source.write_text("int mvcp_has_avx2(void);\nint main(void) { return !mvcp_has_avx2(); }\n")
        objects = self.compile([str(source), PROCESSOR], [])
        self.compiler.link_executable(objects, "ask", output_dir=self.build_temp)
        program = self.compiler.executable_filename("ask", output_dir=self.build_temp)
        return subprocess.run([os.path.abspath(program)], check=False).returncode == 0


def is_stale(made: str, inputs: list[str]) -> bool:
    return not os.path.exists(made) or os.path.getmtime(made) < max(map(os.path.getmtime, inputs))


class BuildPackage(build_py):
    """Adds the header and the portable sources, for `mvcp.get_include`."""

    def run(self) -> None:
        super().run()
        for folder in ("csrc/include", "csrc/src"):
            shutil.copytree(folder, Path(self.build_lib, "mvcp", folder), dirs_exist_ok=True)


def module(name: str, *sources: str) -> Extension:
    return Extension(name, list(sources), py_limited_api=True)


def list_modules() -> list[Extension]:
    bindings = [
        module(f"mvcp._core.{source.stem}", source.as_posix())
        for source in sorted(Path("mvcp/_core").glob("*.pyx"))
    ]
    modules = cythonize(
        [*bindings, module(MEMORYVIEWS)],
        build_dir="build/cython",
        language_level=3,
        shared_utility_qualified_name=MEMORYVIEWS,
        quiet=True,
    )
    if MAY_USE_AVX2:
        modules += [
            module(each.name.replace("mvcp._core.", BASELINE), *each.sources)
            for each in modules
            if each.name != MEMORYVIEWS
        ]
    return [*modules, module("mvcp._core.processor", "mvcp/_core/processor.c", PROCESSOR)]


setup(
    ext_modules=list_modules(),
    cmdclass={"build_ext": BuildExtensions, "build_py": BuildPackage},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)

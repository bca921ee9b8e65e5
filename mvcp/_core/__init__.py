"""Cython bindings to csrc/.

On x86-64 the modules here are built for AVX2. A wheel also has them in `baseline/`, for processors
without it, and those are then imported under the same names.
"""

from pathlib import Path

from .processor import suits_build

if not suits_build():
    _baseline = Path(__file__).with_name("baseline")
    if not _baseline.is_dir():
        raise ImportError("mvcp was built in place on a processor with AVX2. Build it again here.")
    __path__.insert(0, str(_baseline))

"""All that we use of numba beyond its documented interface. Each piece buys speed that no public way gives.

This file is why pyproject.toml bounds numba's version. Check it before raising the bound.
"""

import importlib
from contextlib import suppress
from typing import Any

import numba

# Kernels are never passed as C function pointers, and that wrapper takes time to compile.
NO_C_WRAPPER = {"no_cfunc_wrapper": True}
# Counting the references to array arguments can take longer than a small kernel's own work.
NO_REFERENCE_COUNTS = {"_nrt": False}


def ignore_literals(dispatcher: Any) -> None:
    """numba would compile a kernel anew for every constant that another kernel passes to it."""
    usual_template = getattr(dispatcher, "get_call_template", None)
    if usual_template is None:  # a plain function, under NUMBA_DISABLE_JIT
        return

    def template_for_types(arguments: Any, keywords: Any) -> Any:
        return usual_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    dispatcher.get_call_template = template_for_types


def skip_blas_probe() -> None:
    """numba imports all of scipy.linalg just to learn that it exists, which is a fifth of a short command's time."""
    with suppress(ImportError, AttributeError):
        linalg: Any = importlib.import_module("numba.np.linalg")
        probe = linalg.ensure_blas
        linalg.ensure_blas = lambda: None
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            linalg.ensure_blas = probe

"""Our layer over Numba: the decorators, the compiler's pipeline, the disk cache and our own Numba types.

This package uses private parts of Numba, which any new version may drop. It looks for them on import, so that a user
with such a version gets a plain message at once, and not a traceback in the middle of a solve.
"""

import importlib
import pkgutil
import sys
from pathlib import Path

import numba

INTERNAL_ERROR = 70  # The command's exit status for a fault of ours, as in sysexits.h.

# The private parts that are first used when something is compiled, and so must be looked up by name. If any other
# part is missing, importing the modules below fails.
PRIVATE_PARTS = (
    "numba.core.codegen:JITCodeLibrary._finalize_final_module",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module",
    "numba.core.codegen:JITCodeLibrary._optimize_functions",
    "numba.core.compiler:CompileResult._rebuild",
    "numba.core.compiler:CompileResult._reduce",
    "numba.core.compiler:Compiler.compile_extra",
    "numba.core.dispatcher:Dispatcher.get_call_template",
)

try:
    for _part in PRIVATE_PARTS:
        pkgutil.resolve_name(_part)
    for _module in ("events", "rewrite", "step_data", "bundle", "simd", "decorators"):
        importlib.import_module(f"{__name__}.{_module}")
except (ImportError, AttributeError) as _error:
    _message = (
        f"meanopt cannot work with Numba {numba.__version__}, which lacks a part that it needs ({_error}). "
        "Install meanopt again with pip, which also installs a Numba that fits."
    )
    if Path(sys.argv[0]).stem == "meanopt" or sys.orig_argv[1:3] == ["-m", "meanopt"]:
        print(f"Error: {_message}", file=sys.stderr)
        sys.exit(INTERNAL_ERROR)  # Python's own status would be 1, which from the command means infeasible.
    raise ImportError(_message) from _error

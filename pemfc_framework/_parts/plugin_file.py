"""Load closures, layers and couplers from a plain Python file."""

import hashlib
import os
import sys
import traceback
import types
from pathlib import Path

import cloudpickle

from .._errors import InputError


def load_plugin(path: str | os.PathLike[str]) -> types.ModuleType:
    """Run a Python file, so that case files and stored results can name the parts that it defines.

    This is what ``--plugin FILE`` does. It returns the file as a module.
    """
    file = Path(path)
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(f"the plugin {file} cannot be read: {error.strerror}.") from None
    name = file.stem
    if name in sys.stdlib_module_names or (name in sys.modules and not _is_from(sys.modules[name], file)):
        name += "_plugin"
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(file.resolve())
    vars(module)["__plugin_sha256__"] = hashlib.sha256(source).hexdigest()
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == module.__file__]
        line = f" at line {frames[-1].lineno}" if frames else ""
        raise InputError(f"the plugin {file} is broken{line}: {type(error).__name__}: {error}") from error
    cloudpickle.register_pickle_by_value(module)  # workers then need no copy of the file
    return module


def _is_from(module: types.ModuleType, file: Path) -> bool:
    return getattr(module, "__file__", None) == str(file.resolve())

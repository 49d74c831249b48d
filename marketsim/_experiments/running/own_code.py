"""A user's own code: packed for workers that cannot import it, and fingerprinted for resuming."""

import dis
import hashlib
import io
import pickle
import secrets
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import cloudpickle

from marketsim._base.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[2]
_LIBRARY_FOLDERS = (
    _PACKAGE,
    Path(sysconfig.get_path("stdlib")).resolve(),
    *(Path(folder).resolve() for folder in (*site.getsitepackages(), site.getusersitepackages())),
)
# Python keeps these for itself, and adds some only once a class has been copied or inspected.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__slotnames__", "__doc__", "__module__", "__firstlineno__"),
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl", "__repr__"),
}


def packed(value: object, *owners: object) -> bytes:
    """`value` for a worker, with the code of those `owners` that are a user's own."""
    names = {getattr(owner, "__module__", None) for owner in owners}
    names -= cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name in names:
            if name in sys.modules and is_own(name):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            return bytes(cloudpickle.dumps(value))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"A strategy or a market holds something that cannot be sent to a worker ({error})."
                " Use one job (--jobs 1)."
            ) from error


def fingerprint(value: object) -> str:
    """Equal only for equal values with equal code, down to the helpers and globals that it uses.

    What cannot be examined gets a fingerprint that nothing else has.
    """
    buffer = io.BytesIO()
    try:
        _Describer(buffer).dump(value)
    except Exception:
        return secrets.token_hex(32)
    return hashlib.sha256(buffer.getvalue()).hexdigest()


@cache
def package_fingerprint() -> str:
    """Changes with any line of marketsim."""
    sources = (file.read_bytes() for file in sorted(_PACKAGE.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


class _Describer(pickle.Pickler):
    """Writes a pickle that is only ever hashed, in which code stands for itself, not its name."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self.fast = True  # Without a memo, equal values give equal bytes.
        self._seen: dict[int, tuple[int, object]] = {}

    def persistent_id(self, value: Any) -> object:
        if isinstance(value, set | frozenset):
            return sorted(map(fingerprint, value))
        if isinstance(value, MappingProxyType):
            return list(value.items())
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, type | FunctionType | ModuleType):
            if id(value) in self._seen:
                return self._seen[id(value)][0]
            self._seen[id(value)] = len(self._seen), value
            return _definition(value)
        if callable(value) and hasattr(value, "__wrapped__"):
            return [type(value), value.__wrapped__]
        return [value.__func__] if isinstance(value, classmethod) else None


def _definition(value: type | FunctionType | ModuleType) -> list[object]:
    module = value.__name__ if isinstance(value, ModuleType) else value.__module__ or ""
    name = getattr(value, "__qualname__", "")
    cells = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
    if not is_own(module):
        return [module, name, _installed_at(module), cells]
    if isinstance(value, ModuleType):
        return [(key, item) for key, item in vars(value).items() if not key.startswith("__")]
    if isinstance(value, type):
        members = {key: item for key, item in vars(value).items() if key not in _BOOKKEEPING}
        return [name, value.__bases__, sorted(members.items())]
    used = list(_used_by(value.__code__, value.__globals__))
    return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, used]


def _used_by(code: CodeType, namespace: Mapping[str, object]) -> Iterator[object]:
    """The globals that `code` reads, and the text of the modules that it imports as it runs."""
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield namespace.get(step.argval)
        elif step.opname == "IMPORT_NAME" and (spec := find_spec(step.argval)):
            yield Path(spec.origin).read_bytes() if spec.has_location and spec.origin else None
        elif isinstance(step.argval, CodeType):
            yield from _used_by(step.argval, namespace)


@cache
def _installed_at(module_name: str) -> float | None:
    """Stands for a library's code, which can change while its version number does not."""
    file = getattr(sys.modules[module_name], "__file__", None)
    is_library = file and Path(file).is_file() and not Path(file).is_relative_to(_PACKAGE)
    return Path(str(file)).stat().st_mtime if is_library else None


@cache
def is_own(module_name: str) -> bool:
    """Whether a module is a user's, rather than an installed one."""
    if module_name == "__main__" or module_name not in sys.modules:
        return True
    file = getattr(sys.modules[module_name], "__file__", None)
    if file is None:
        return module_name.partition(".")[0] not in sys.stdlib_module_names
    return not any(Path(file).resolve().is_relative_to(folder) for folder in _LIBRARY_FOLDERS)

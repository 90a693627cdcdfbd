"""Serves the tables in `names` to `import`. Nothing is loaded until somebody asks for an old name."""

import functools
import importlib
import pkgutil
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from panel.compat.names import MOVED, MOVED_MODULES


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVED and name not in MOVED_MODULES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _DeletedModule())
        spec.loader = _SurvivingModule(name, spec.origin)
        return spec


class _SurvivingModule(SourceFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _module_with_old_names(spec.name)


class _DeletedModule(Loader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _module_with_old_names(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """It has no code of its own."""


def _module_with_old_names(name: str) -> ModuleType:
    module = ModuleType(name)
    vars(module)["__getattr__"] = functools.partial(_old_name, name)
    return module


def _old_name(module: str, name: str) -> Any:
    names = MOVED.get(module, {})
    if name in names:
        return pkgutil.resolve_name(names[name])
    if name == "__all__" and sys.modules[module].__spec__.origin is None:  # type: ignore[union-attr]
        moved_whole = dir(importlib.import_module(MOVED_MODULES[module])) if module in MOVED_MODULES else []
        return [*names, *(public for public in moved_whole if not public.startswith("_"))]
    if module in MOVED_MODULES and not name.startswith("__"):
        return getattr(importlib.import_module(MOVED_MODULES[module]), name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")

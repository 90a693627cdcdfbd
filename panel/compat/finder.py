"""Serves `names.MOVED` to `import`. Nothing is loaded until somebody asks for an old name."""

import functools
import pkgutil
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from panel.compat.names import MOVED


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in MOVED:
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
        vars(module)["__all__"] = list(MOVED[module.__name__])


def _module_with_old_names(name: str) -> ModuleType:
    module = ModuleType(name)
    vars(module)["__getattr__"] = functools.partial(_old_name, name)
    return module


def _old_name(module: str, name: str) -> Any:
    if name in MOVED[module]:
        return pkgutil.resolve_name(MOVED[module][name])
    raise AttributeError(f"module {module!r} has no attribute {name!r}")

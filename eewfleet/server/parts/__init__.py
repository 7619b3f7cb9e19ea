"""The wiring of a server process. Each module has an `install(node)` that attaches one part to it."""

from importlib import import_module
from pkgutil import iter_modules

PARTS = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]

"""A plugin-based dataflow framework for ECG. `flowecg/public.py` lists the public names."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flowecg.public import *  # noqa: F403

    __version__: str
else:
    # Imported on first use, so that the command can answer Ctrl-C before the slow imports begin.

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        public = importlib.import_module("flowecg.public")
        globals().update({each: getattr(public, each) for each in ("__all__", *public.__all__)})
        if name not in globals():
            raise AttributeError(f"module 'flowecg' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted(__getattr__("__all__"))

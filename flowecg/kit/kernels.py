"""Compiled loops that cost nothing to import: numba is loaded at the first call."""

import functools
import logging
import types
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast, overload

import numpy as np

from flowecg.kit.kernel_fingerprint import fingerprint, global_names

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILE_LOGGER = "flowecg.compile"
"""Gets a record at level INFO for each kernel that starts to compile."""
_DEFAULTS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _LazyKernel:
    def __init__(self, function: Any, read_only: Sequence[str] = (), **options: Any) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._options = options
        parameters = function.__code__.co_varnames[: function.__code__.co_argcount]
        if isinstance(read_only, str) or not set(read_only) <= set(parameters):
            raise ValueError(f"read_only takes a list of names among {parameters}: {read_only!r}")
        self._read_only = [parameters.index(name) for name in read_only]
        self._needs_copies = False

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if not self._needs_copies:
            try:
                return self.dispatcher(*self.as_passed(arguments), **named)
            except _numba().TypingError:
                if self._read_only or not any(map(_is_read_only, arguments)):
                    raise
        return self._call_on_copies(arguments, named)

    def _call_on_copies(self, arguments: Sequence[Any], named: dict[str, Any]) -> Any:
        """numba refuses `for lead in (one, other)` if only one is read-only; 0.2.0 allowed it."""
        copies = [each.copy() if _is_read_only(each) else each for each in arguments]
        result = self.dispatcher(*copies, **named)
        self._needs_copies = True
        if any(
            a is not b and a.tobytes() != b.tobytes()
            for a, b in zip(arguments, copies, strict=True)
        ):
            raise ValueError(f"{self.py_func.__name__} writes to a readonly array. Pass it a copy.")
        return result

    def compile_for(self, *arguments: Any) -> None:
        """Compile for arguments of these types, without running."""
        self.dispatcher.compile(tuple(map(_numba().typeof, self.as_passed(arguments))))

    def as_passed(self, arguments: Sequence[Any]) -> list[Any]:
        passed = list(arguments)
        for index in self._read_only:
            array = passed[index] if index < len(passed) else None
            if isinstance(array, np.ndarray) and array.flags.writeable:
                passed[index] = array.view()
                passed[index].setflags(write=False)
        return passed

    @functools.cached_property
    def dispatcher(self) -> Any:
        from flowecg.kit.kernel_cache import keep_on_disk

        dispatcher = self._bound()
        if self._options.get("cache", True) and not _numba().config.DISABLE_JIT:
            keep_on_disk(dispatcher)
        return dispatcher

    @functools.cached_property
    def _callee(self) -> Any:
        """The form that other kernels call. It needs no Python wrapper and no cache of its own."""
        return self._bound(no_cpython_wrapper=True)

    def _bound(self, **options: Any) -> Any:
        """Compiles a copy of the function, in whose globals the kernels are real dispatchers."""
        source, scope = self.py_func, dict(self.py_func.__globals__)
        function = types.FunctionType(
            source.__code__, scope, source.__name__, source.__defaults__, source.__closure__
        )
        function.__kwdefaults__ = source.__kwdefaults__
        function.__qualname__ = f"{source.__qualname__}_{fingerprint(source, self._options):08x}"
        dispatcher = _numba().njit(**_DEFAULTS | self._options | options | {"cache": False})(
            function
        )
        for name in global_names(source.__code__):
            if isinstance(callee := scope.get(name), _LazyKernel):
                scope[name] = dispatcher if callee is self else callee._callee
        return dispatcher


def _is_read_only(value: Any) -> bool:
    return isinstance(value, np.ndarray) and not value.flags.writeable


@functools.cache
def _numba() -> Any:
    import numba
    from numba.core import event

    from flowecg.kit import simd_codegen  # noqa: F401

    class CompileNotice(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            _announce_compiling()
            function = started.data["dispatcher"].py_func
            if not function.__module__.startswith("numba"):
                logging.getLogger(COMPILE_LOGGER).info(function.__name__)

        def on_end(self, _: object) -> None:
            return

    event.register("numba:compile", CompileNotice())
    return numba


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("flowecg").warning("Compiling on first use; later runs start at once.")


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a per-sample loop with numba: cached, free of the GIL, and only when first called.

    Options go to `numba.njit`. Division by zero gives inf or NaN, as in numpy. A kernel may call
    kernels by their bare names.

    numba compiles once for a writeable array, and again for a read-only one such as a payload's.
    With `read_only=["lead"]`, the parameter `lead` always arrives read-only, so once is enough.
    """
    if function is None:
        return lambda decorated: cast(Any, _LazyKernel(decorated, **options))
    return _LazyKernel(function, **options)

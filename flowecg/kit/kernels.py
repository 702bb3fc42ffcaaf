"""Compiled loops that cost nothing to import: numba is loaded at the first call."""

import functools
import importlib
import logging
import sys
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numpy as np

from flowecg.kit.kernel_cache import cached_dispatcher, fingerprint, global_names
from flowecg.kit.kernel_writes import written_parameters

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILE_LOGGER = "flowecg.compile"
"""Gets a record at level INFO for each kernel that starts to compile."""
_DEFAULTS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_NO_MATCH = "No matching definition"
_BLAS = "scipy.linalg.cython_blas"

skips_blas_probe = False
"""numba imports all of scipy.linalg to see if `np.convolve` and `np.correlate` in a kernel may use
BLAS. That takes a tenth of a short run. Set this only in a process that runs nothing else."""


class _LazyKernel:
    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._options = options
        self._directs: dict[tuple[type, ...], Any] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        kinds = tuple(map(type, arguments))
        if not named and (direct := self._directs.get(kinds)):
            try:
                return direct(*arguments)
            except TypeError as error:
                if not str(error).startswith(_NO_MATCH):
                    raise
            self._directs[kinds] = None
        try:
            result = self.dispatcher(*(uniform := self._uniform(arguments)), **named)
        except _numba().TypingError:
            if not self._unwritten:
                raise
            self._unwritten = []  # It may write in a way that its source does not show.
            return self.dispatcher(*arguments, **named)
        if kinds not in self._directs and not named:
            self._directs[kinds] = self._direct(uniform)
        return result

    def _direct(self, uniform: list[Any]) -> Any:
        """The code compiled for these arguments, made to take writeable arrays as they are.

        That saves most of the cost of a call. It would also convert numbers, so it serves only
        arguments of the same Python types, and none that holds further values.
        """
        numba = _numba()
        is_plain = all(isinstance(each, int | float | np.generic | np.ndarray) for each in uniform)
        if not is_plain or numba.config.DISABLE_JIT:
            return None
        if (compiled := self.dispatcher.overloads.get(tuple(map(numba.typeof, uniform)))) is None:
            return None
        direct = numba.njit(self.dispatcher.py_func)
        direct.add_overload(compiled)
        direct.disable_compile()
        return direct

    def compile_for(self, *arguments: Any) -> None:
        """Compile for arguments of these types, without running."""
        self.dispatcher.compile(tuple(map(_numba().typeof, self._uniform(arguments))))

    def _uniform(self, arguments: tuple[Any, ...]) -> list[Any]:
        """numba compiles once for writeable arrays and again for read-only ones."""
        uniform = list(arguments)
        for index in self._unwritten:
            array = uniform[index] if index < len(uniform) else None
            if type(array) is np.ndarray and array.flags.writeable:
                uniform[index] = view = array.view()
                view.setflags(write=False)
        return uniform

    @functools.cached_property
    def _unwritten(self) -> list[int]:
        written = written_parameters(self.py_func)
        return [index for index in range(self.py_func.__code__.co_argcount) if index not in written]

    @functools.cached_property
    def dispatcher(self) -> Any:
        options = {**_DEFAULTS, **self._options}
        if options.pop("cache", True):
            return self._bound(lambda each: cached_dispatcher(_numba(), each, options))
        return self._bound(_numba().njit(**options))

    @functools.cached_property
    def _callee(self) -> Any:
        """The form that other kernels call. It needs no Python wrapper and no cache of its own."""
        options = {**_DEFAULTS, **self._options, "cache": False, "no_cpython_wrapper": True}
        return self._bound(_numba().njit(**options))

    def _bound(self, compiled: Callable[[Any], Any]) -> Any:
        """Compiles a copy of the function, in whose globals the kernels are real dispatchers."""
        source, scope = self.py_func, dict(self.py_func.__globals__)
        function = types.FunctionType(
            source.__code__, scope, source.__name__, source.__defaults__, source.__closure__
        )
        function.__kwdefaults__ = source.__kwdefaults__
        function.__qualname__ = f"{source.__qualname__}_{fingerprint(source, self._options):08x}"
        dispatcher = compiled(function)
        for name in global_names(source.__code__):
            if isinstance(callee := scope.get(name), _LazyKernel):
                scope[name] = dispatcher if callee is self else callee._callee
        return dispatcher


@functools.cache
def _numba() -> Any:
    import numba
    from numba.core import event

    from flowecg.kit import simd_codegen  # noqa: F401

    if skips_blas_probe and _BLAS not in sys.modules:
        sys.modules[_BLAS] = cast(Any, None)
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[_BLAS]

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
    kernels by their bare names. An array that it only reads may be read-only or not; one
    compilation serves both.
    """
    if function is None:
        return lambda decorated: cast(Any, _LazyKernel(decorated, options))
    return _LazyKernel(function, options)

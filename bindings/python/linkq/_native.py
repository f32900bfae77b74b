"""The shared library, declared from its own header, and the conversions that every call shares."""

import dataclasses
import functools
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import cffi
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import BY_STATUS, Error, InvalidArgumentError
from ._times import DURATIONS, seconds

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
H = TypeVar("H", bound="Handle")
Floats = NDArray[np.float64]
Progress = Callable[[float], bool | None]
"""Hears how far a fit has come, from 0 to 1. Returning False cancels it."""

Amount = Any
"""A number, a duration, or words with a unit, such as "100Mbit", "20ms" or "64kb"."""

UNBOUNDED = 2**64 - 1
"""The capacity of a buffer with no limit."""

_here = Path(__file__).parent
ffi: Any = cffi.FFI()
ffi.cdef((_here / "linkq.cdef").read_text())
lib: Any = ffi.dlopen(str(_here / "liblinkq.so"))


class Handle:
    """An immutable model. It pickles as the call that makes it again."""

    _type: ClassVar[str]
    _pointer: Any
    _callback: Any = None
    """A progress callback that the C handle points to, kept alive for as long as the handle is."""
    _recipe: tuple[Callable[..., Any], tuple[Any, ...]]

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        if not hasattr(self, "_recipe"):
            raise TypeError(f"this {type(self).__name__} cannot be pickled, as no call would make it again")
        return self._recipe


class _Deferred(threading.local):
    exception: BaseException | None = None


_deferred = _Deferred()


def defer(exception: BaseException) -> None:
    """From inside a callback, cancels this thread's call of the library, which then raises the exception."""
    _deferred.exception = exception


def call(function: Any, *arguments: Any) -> None:
    """Calls a C function with its trailing error, and without the GIL."""
    error = ffi.new("linkq_error *")
    try:
        try:
            status = function(*map(_argument, arguments), error)
        except TypeError:
            kinds = ffi.typeof(function).args
            status = function(*map(_checked, arguments, kinds), error)
    except OverflowError as overflow:
        raise InvalidArgumentError(f"a whole-number argument is out of range: {overflow}") from None
    if (exception := _deferred.exception) is not None:
        _deferred.exception = None
        raise exception
    if status == lib.LINKQ_CANCELLED and getattr(arguments[0], "_callback", None):
        arguments[0]._callback.reraise()
    if status != lib.LINKQ_OK:
        failure = BY_STATUS.get(status, Error)(ffi.string(error.message).decode())
        failure.status_name = ffi.string(lib.linkq_status_name(status)).decode()
        raise failure


_ARRAY_TYPES = {"f8": "double[]", "u8": "uint64_t[]", "u4": "uint32_t[]", "u1": "uint8_t[]"}


def _argument(value: Any) -> Any:
    if isinstance(value, Handle):
        return value._pointer
    if isinstance(value, np.ndarray):
        if not value.ndim:
            return _argument(value[()])
        if value.dtype.str[1:] not in _ARRAY_TYPES:
            raise InvalidArgumentError("an array was given where one number is needed")
        return ffi.from_buffer(_ARRAY_TYPES[value.dtype.str[1:]], value)
    if isinstance(value, str):
        return value.encode()
    return ffi.NULL if value is None else float(seconds(value)) if isinstance(value, DURATIONS) else value


def _checked(value: Any, kind: Any) -> Any:
    """The argument as C takes it, or a TypeError in Python's own words."""
    converted = _as_whole(_argument(value), kind)
    try:
        ffi.new(ffi.getctype(kind, "*"), converted)
    except TypeError:
        # Text and lists cannot be stored as pointers, though a call takes them.
        if not (kind.cname == "char *" and isinstance(converted, bytes)):
            raise TypeError(f"{_described(value)} was given where {_needed(kind)} is needed") from None
    return converted


def _described(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim:
        return "an array"
    return "None" if value is None else f"a value of type {type(value).__name__}"


def _needed(kind: Any) -> str:
    if kind.kind == "primitive":
        return "a number" if kind.cname == "double" else "a whole number"
    name = kind.cname.removeprefix("struct ").removesuffix(" *")
    if name.startswith("linkq_"):
        return f"a {name.removeprefix('linkq_').title().replace('_', '')}"
    return "text" if name == "char" else "an array of numbers"


def _as_whole(value: Any, kind: Any) -> Any:
    """A whole float stands for its integer, and infinity for UNBOUNDED."""
    if kind.kind != "primitive" or kind.cname == "double" or not isinstance(value, float | np.floating):
        return value
    if value == math.inf and kind.cname == "uint64_t":
        return UNBOUNDED
    if not float(value).is_integer():
        raise InvalidArgumentError(f"{value} was given where a whole number is needed")
    return int(value)


def broadcast(function: F) -> F:
    """Lets a function of numbers take arrays of them, and then return an array."""

    @functools.wraps(function)
    def for_each(*arguments: Any, **named: Any) -> Any:
        given = [*arguments, *named.values()]
        if not any(hasattr(value, "__len__") and not isinstance(value, str) and np.ndim(value) for value in given):
            return function(*arguments, **named)
        cells = np.broadcast(*(_as_objects(value) for value in given))
        count = len(arguments)
        results = [function(*cell[:count], **dict(zip(named, cell[count:], strict=True))) for cell in cells]
        is_whole = bool(results) and isinstance(results[0], int)
        return np.array(results, dtype=np.uint64 if is_whole else None).reshape(cells.shape)

    return cast(F, for_each)


def _as_objects(value: Any) -> Any:
    is_dated = getattr(getattr(value, "dtype", None), "kind", "") == "m"
    return np.array(seconds(value) if is_dated else value, dtype=object)


def text(function: Any, *arguments: Any) -> str:
    """Calls a function that ends in a buffer, its size and a length."""
    buffer = ffi.new("char[]", get("size_t", function, *arguments, None, 0) + 1)
    call(function, *arguments, buffer, len(buffer), None)
    return str(ffi.string(buffer).decode())


def amount(quantity: str, value: Amount) -> Any:
    """A rate, a time or bytes that may be given in words."""
    return (
        number(lib.linkq_parse, getattr(lib, f"LINKQ_QUANTITY_{quantity.upper()}"), value)
        if isinstance(value, str)
        else value
    )


def get(ctype: str, function: Any, *arguments: Any) -> Any:
    """Calls a function whose last result is of this type."""
    out = ffi.new(f"{ctype} *")
    call(function, *arguments, out)
    return out if ctype.startswith("linkq_") and not ctype.endswith("*") else out[0]


def number(function: Any, *arguments: Any) -> float:
    return float(get("double", function, *arguments))


def whole(function: Any, *arguments: Any) -> int:
    return int(get("uint64_t", function, *arguments))


def owned(ctype: str, pointer: Any) -> Any:
    return ffi.gc(pointer, getattr(lib, f"{ctype}_free"))


def new(ctype: str, function: Any, *arguments: Any) -> Any:
    return owned(ctype, get(f"{ctype} *", function, *arguments))


def make(kind: type[H], function: Any, *arguments: Any, after: tuple[Any, ...] = ()) -> H:
    """Calls a function that makes a handle, which is followed by the results in `after`."""
    out, model = ffi.new(f"{kind._type} **"), kind.__new__(kind)
    call(function, *arguments, out, *after)
    model._pointer = owned(kind._type, out[0])
    model._callback = getattr(arguments[0], "_callback", None) if arguments else None
    return model


def remade_by(model: H, function: Callable[..., Any], *arguments: Any) -> H:
    model._recipe = (function, arguments)
    return model


@functools.cache
def _field_types(kind: Any) -> dict[str, Any]:
    return {field.name: field.type for field in dataclasses.fields(kind)}


def from_struct(kind: type[T], struct: Any) -> T:
    """The dataclass with the same fields as a C struct."""

    def convert(field: Any, value: Any) -> Any:
        return (
            from_struct(field, value) if dataclasses.is_dataclass(field) and isinstance(field, type) else field(value)
        )

    key: Any = kind
    return kind(**{name: convert(field, getattr(struct, name)) for name, field in _field_types(key).items()})


def constant(name: str, value: str, allowed: tuple[str, ...], prefix: str = "") -> int:
    """The C constant that a word stands for, in either case."""
    if not isinstance(value, str) or value.lower() not in allowed:
        raise InvalidArgumentError(f"{name} is {value!r}: must be one of {', '.join(allowed)}")
    return int(getattr(lib, f"LINKQ_{prefix}{value.upper()}"))


def floats(name: str, values: ArrayLike, *shape: int) -> Floats:
    """An array of doubles with this shape, or with one dimension if none is given."""
    array = np.ascontiguousarray(seconds(values))
    if array.shape != (shape or (array.size,)):
        raise InvalidArgumentError(f"{name} has shape {array.shape}: expected {shape or 'one dimension'}")
    return array


def wholes(name: str, values: ArrayLike, dtype: Any) -> NDArray[Any]:
    """An array of unsigned whole numbers. A cast alone would wrap negative ones and cut off fractions."""
    # A list that holds UNBOUNDED beside small numbers would otherwise become floats.
    given = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    flat = given.reshape(-1)
    if dtype == np.uint64 and flat.dtype.kind in "fO" and (flat == math.inf).any():
        flat = np.array([UNBOUNDED if value == math.inf else value for value in flat.tolist()], dtype=object)
    with np.errstate(invalid="ignore"):
        bad = np.flatnonzero(~((flat >= 0) & (flat < np.iinfo(dtype).max + 1) & (flat % 1 == 0)).astype(bool))
    if bad.size:
        raise InvalidArgumentError(
            f"{name}[{bad[0]}] is {flat[bad[0]]}: must be a whole number from 0 to {np.iinfo(dtype).max}"
        )
    return np.ascontiguousarray(flat.astype(dtype))


def empty(count: int) -> Floats:
    if (count := _as_whole(count, ffi.typeof("size_t"))) < 0:
        raise InvalidArgumentError(f"the count is {count}: must not be negative")
    return np.empty(count)


class Callback:
    """A Python function for C to call. What it raises ends the call, and is raised again afterward."""

    def __init__(self, ctype: str, function: Callable[..., Any], failure: float) -> None:
        raised: list[BaseException] = []

        def relay(*arguments: Any) -> Any:
            return failure if raised else function(*arguments[:-1])

        # Ctrl-C is raised as `relay` is entered, where no `try` inside it could catch it.
        def keep(kind: Any, exception: BaseException, traceback: Any) -> None:
            raised.append(exception if isinstance(exception, BaseException) else kind())

        self._raised, self.pointer = raised, ffi.callback(ctype, relay, error=failure, onerror=keep)

    @contextmanager
    def watched(self) -> Iterator[Any]:
        try:
            yield self.pointer
        finally:
            self.reraise()

    def reraise(self) -> None:
        if self._raised:
            exception = self._raised[0]
            self._raised.clear()
            raise exception from None


def listener(progress: Progress | None) -> Callback:
    """Even with no `progress`, entering Python now and then lets Ctrl-C stop a fit."""

    def should_stop(done: float) -> int:
        answer = progress(done) if progress else None
        return int((answer is not None and not answer) or _deferred.exception is not None)

    return Callback("linkq_progress", should_stop, 1)


def watched_copy(model: H, function: Any, progress: Progress | None) -> H:
    """A copy of a model whose long calls tell `progress`, and stop on Ctrl-C. It pickles without the callback."""
    callback, watched = listener(progress), type(model).__new__(type(model))
    vars(watched).update(vars(model), _callback=callback)
    watched._pointer = new(model._type, function, model, callback.pointer, None)
    return watched

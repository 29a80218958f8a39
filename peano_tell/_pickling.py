"""Pickles that outlive a change of the private layout.

A pickle names an object's class by the module that defines it. Setting `__module__` to the package would hide
the private module, but `inspect` could then not find the source. So the objects of a class that is marked
here are pickled as a call such as ``peano_tell._unpickle("peano_tell", "Optimizer")``.
"""

import copyreg
from importlib import import_module
from typing import Any, TypeVar, cast

_Class = TypeVar("_Class", bound=type)

_CLASSES: dict[tuple[str, str], type[Any]] = {}


def pickled_by_name(cls: _Class) -> _Class:
    """Mark a class whose objects users may store. It can move within its package, but must keep its name."""
    key = cls.__module__.partition(".")[0], cls.__name__

    def reduce(instance: Any) -> Any:
        _, (_, *arguments), *state = instance.__reduce_ex__(2)
        return _unpickle, (*key, *arguments), *state

    def reduce_exception(error: BaseException) -> Any:
        make, arguments, *state = cast(tuple[Any, ...], BaseException.__reduce__(error))
        return (_unpickle, (*key, *arguments), *state) if make is cls else (make, arguments, *state)

    _CLASSES[key] = cls
    if issubclass(cls, BaseException):  # importing Dask replaces every exception's entry in copyreg
        cls.__reduce__ = reduce_exception  # type: ignore[assignment, method-assign]
    else:
        copyreg.pickle(cls, reduce)
    return cls


def _unpickle(package: str, name: str, *arguments: Any) -> Any:
    if (package, name) not in _CLASSES:
        module = import_module(package)
        for public in module.__all__:  # some are loaded at their first use
            getattr(module, public)
    if (package, name) not in _CLASSES:
        raise ValueError(f"This pickle holds a {name}, which comes from a later release. Upgrade peano-tell.")
    cls = _CLASSES[package, name]
    return cls.__new__(cls, *arguments)


_unpickle.__module__ = "peano_tell"  # `inspect` finds a function's source without this name

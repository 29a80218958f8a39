"""Variants of the default method. Each name gives a context manager inside which a whole run takes place."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

VARIANTS: dict[str, Callable[[], AbstractContextManager[object]]] = {
    "default": nullcontext,
}

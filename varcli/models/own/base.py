"""What every user's method has: the code behind it, where that came from, and a way to reach a worker."""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Protocol

from varcli.models.base import Method


class Provider(Protocol):
    """Files or an installed package. It can be pickled, and gives the same methods wherever it arrives."""

    def methods(self) -> Mapping[str, type[OwnMethod]]: ...

    def provenance(self, name: str) -> dict[str, str]:
        """Where this method came from, for run.json."""

    def fingerprint(self) -> str | None:
        """Of all that its code depends on; None if that cannot be known."""


class OwnMethod(Method):
    user_defined = True

    target: ClassVar[Any]  # the user's function or class
    provider: ClassVar[Provider | None] = None  # None: it was handed over in Python

    def fingerprint(self) -> str | None:
        code, inner = self.provider and self.provider.fingerprint(), Method.fingerprint(self)
        if not code or inner is None:
            return None
        return hashlib.sha256(repr((code, self.name, list(self), inner)).encode()).hexdigest()

    def __hash__(self) -> int:
        return hash(self.name)  # a parameter may be a list

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, OwnMethod) or (self.name, self.target) != (other.name, other.target):
            return False
        try:
            return list(self) == list(other)
        except ValueError:  # arrays
            return False

    def __reduce__(self) -> tuple[Any, ...]:
        if self.provider is None:
            raise pickle.PicklingError(f"{self.name} was not loaded from a file, so it cannot be sent.")
        # As bytes, because the values may be of classes that exist only once the provider has run.
        return _revive, (self.provider, self.name, pickle.dumps(self.__getstate__()))


def _revive(provider: Provider, name: str, state: bytes) -> OwnMethod:
    kind = provider.methods()[name]
    method = kind.__new__(kind)
    method.__setstate__(pickle.loads(state))
    return method


def own_parts(method: Method) -> Iterator[OwnMethod]:
    """The users' methods in it: itself, or an ensemble's members at any depth."""
    if isinstance(method, OwnMethod):
        yield method
    for inner in method.inner_methods():
        yield from own_parts(inner)

"""The class attributes that a user's subclass of `Method` may set. `classes.py` gives them their effect."""

from __future__ import annotations

from typing import ClassVar

from varcli.schema import Settings


class PluginAttributes(Settings):
    """Declares the names, as pydantic refuses a class attribute that no base has declared."""

    handles_horizon: ClassVar[bool]  # `forecast` covers the request's horizon, and is not to be scaled
    has_distribution: ClassVar[bool]  # False: each level is fitted on its own
    scenario_based: ClassVar[bool]  # its figures are read off past outcomes
    # Accepted, and without effect: a user's class is never guarded, replaced or cut into parts.
    steady: ClassVar[bool]
    as_given: ClassVar[bool]
    fits_windows: ClassVar[bool]

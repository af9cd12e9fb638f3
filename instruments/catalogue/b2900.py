"""The Keysight B2900 series."""

from instruments.spec import Spec

SPECS: tuple[Spec, ...] = ()

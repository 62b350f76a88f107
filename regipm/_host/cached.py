"""`functools.cached_property`, without the lock by which Python 3.11 makes threads take turns."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property:
        def __init__(self, make):
            self._make, self.__doc__ = make, make.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = vars(instance)[self._make.__name__] = self._make(instance)
            return value

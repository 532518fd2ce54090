"""Making F9 calculate everything while calculation is manual.

Calc then takes an array formula's cells for calculated as soon as it has drawn them, so its own F9 would leave old
figures beside new ones.
"""

from __future__ import annotations

from typing import Any

import unohelper
from com.sun.star.frame import XDispatch, XDispatchProviderInterceptor, XInterceptorInfo

_F9 = ".uno:Calculate"


class FullCalculation(unohelper.Base, XDispatchProviderInterceptor, XInterceptorInfo, XDispatch):
    """Stands first in a window's chain of command handlers, and passes on all but F9."""

    def __init__(self, document: Any) -> None:
        self._document = document
        self._next: Any = None
        self._previous: Any = None

    def getInterceptedURLs(self) -> tuple[str]:
        return (_F9,)

    def queryDispatch(self, url: Any, frame: str, flags: int) -> Any:
        return self if url.Complete == _F9 else self._next and self._next.queryDispatch(url, frame, flags)

    def queryDispatches(self, requests: Any) -> tuple[Any, ...]:
        return tuple(
            self.queryDispatch(each.FeatureURL, each.FrameName, each.SearchFlags) for each in requests
        )

    def dispatch(self, url: Any, arguments: Any) -> None:
        if self._document.isAutomaticCalculationEnabled():
            self._document.calculate()
        else:
            self._document.calculateAll()

    def addStatusListener(self, listener: Any, url: Any) -> None:
        """The command is always on offer."""

    removeStatusListener = addStatusListener

    def getSlaveDispatchProvider(self) -> Any:
        return self._next

    def setSlaveDispatchProvider(self, provider: Any) -> None:
        self._next = provider

    def getMasterDispatchProvider(self) -> Any:
        return self._previous

    def setMasterDispatchProvider(self, provider: Any) -> None:
        self._previous = provider

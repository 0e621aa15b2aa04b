"""What every display does. This class itself is the display `none`."""

from collections.abc import Callable, Iterable
from types import TracebackType
from typing import TYPE_CHECKING, Self

from stetho_bridge.screen import Press, Screen

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

OnPress = Callable[[Press], None]
Span = tuple[float, float]


class DisplayError(Exception):
    """A display that cannot be used. The text gives cause and remedy."""


class Display:
    """Only `close` ever waits, and nothing that the hardware does raises an error."""

    @property
    def has_buttons(self) -> bool:
        """Whether a display that can send presses is there at this moment."""
        return False

    @property
    def has_trace(self) -> bool:
        """Whether it draws what `trace` is given, which should then come in small pieces."""
        return False

    def show(self, screen: Screen) -> None:
        """Replace the screen. Showing the same one again costs next to nothing."""

    def trace(self, samples: "NDArray[np.int32]", beats: Iterable[tuple[Span, Span]] = ()) -> None:
        """Add 2 kHz sound to the trace, and mark (S1, S2) spans, in seconds since `clear_trace`."""

    def clear_trace(self) -> None:
        """Forget the trace, and start its time at zero."""

    def close(self) -> None:
        """Send what is still waiting, for a second or two at most, and let go of the hardware."""

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

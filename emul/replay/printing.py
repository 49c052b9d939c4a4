"""The same pictures where there is no one to press keys."""

from emul.replay.cycle import Place
from emul.replay.screen import Screen
from emul.replay.viewer import Viewer

_SIZES = (80, 24), (100, 28), (120, 36), (160, 50), (200, 64), (240, 90)


def still(viewer: Viewer, size: tuple[int, int]) -> Screen:
    return Screen(viewer, *size, keys=False)


def fitting_size(viewer: Viewer, places: list[Place], widest: int | None) -> tuple[int, int]:
    """The smallest usual size that shows every node in full and every sentence, or else the largest."""
    sizes = [size for size in _SIZES if widest is None or size[0] <= widest] or [(widest or 0, _SIZES[0][1])]

    def suffices(size: tuple[int, int], place: Place) -> bool:
        viewer.go(place)
        screen = still(viewer, size)
        return bool(screen.view and screen.view.complete) and not screen.more

    return next((size for size in sizes[:-1] if all(suffices(size, place) for place in places)), sizes[-1])

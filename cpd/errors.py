"""What the detector raises. Each is a `ValueError` whose text names the cause."""


class SettingsError(ValueError):
    """A setting is unknown or out of bounds."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem


class FrameError(ValueError):
    """A frame can't be analysed. The detector is as it was before the call."""


class FrameShapeError(FrameError):
    """A frame's size, band count or type is not what the detector has learned."""


class StateError(ValueError):
    """Saved state is damaged."""


class NewerStateError(StateError):
    """Saved state was written by a later version, in a format that this one can't read."""

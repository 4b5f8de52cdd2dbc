from collections.abc import Callable

BACKEND: str

def __getattr__(kernel: str) -> Callable[..., int]: ...

"""Pick the few genes that explain a trait, by thresholded decorrelated forward regression.

The public interface is `select`, `signature` and `DecorrelatedForwardSelector`. Every submodule is internal.
"""

__version__ = "0.3.0"
__all__ = [
    "__version__",
    "select",
    "signature",
]  # Not the selector, so that `import *` needs no scikit-learn.

TYPE_CHECKING = False  # Importing it from typing would slow `dfscreen --version`.
if TYPE_CHECKING:
    from dfscreen.python.api import select, signature
    from dfscreen.python.selector import DecorrelatedForwardSelector as DecorrelatedForwardSelector


def __getattr__(name: str) -> object:
    if name in ("select", "signature"):
        from dfscreen.python import api

        return getattr(api, name)
    if name == "DecorrelatedForwardSelector":
        try:
            from dfscreen.python.selector import DecorrelatedForwardSelector
        except ImportError as error:
            raise ImportError(
                f"{name} needs scikit-learn 1.6 or later. Run: pip install scikit-learn"
            ) from error
        return DecorrelatedForwardSelector
    raise AttributeError(f"module 'dfscreen' has no attribute {name!r}")

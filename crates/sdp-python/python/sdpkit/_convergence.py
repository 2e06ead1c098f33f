"""The warning for a missed tolerance: scikit-learn's own if it is installed, so one filter does.

Importing scikit-learn takes a second, so this module is loaded only when it is needed.
"""

try:
    from sklearn.exceptions import ConvergenceWarning
except ImportError:

    class ConvergenceWarning(UserWarning):  # type: ignore[no-redef]
        """A solve ended short of its tolerance."""


__all__ = ["ConvergenceWarning"]

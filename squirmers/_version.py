"""The library's version."""

__version__ = "0.4.0"


def drift_since(release: object) -> float:
    """Return how far a solver's velocities may have moved since a release, with no edit to it.

    A user's solver may wrap ours, whose results change between releases within their tolerance.
    """
    return 0.0 if release == __version__ else 2e-5

"""The Kalman filter's update, which the models share."""

from twin.models.kalman import corrected

__all__ = ["corrected"]

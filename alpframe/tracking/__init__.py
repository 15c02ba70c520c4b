"""Keep results on disk and in MLflow. MLflow itself is imported only when a store is opened."""

from alpframe.tracking.record import Record
from alpframe.tracking.store import Store, TrackingError

__all__ = ["Record", "Store", "TrackingError"]

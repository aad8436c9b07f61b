"""The measurements that the tracker takes beside ranges."""

from typing import Any

from csrukf_ros.tracking.sensors.height import HeightSensor
from csrukf_ros.tracking.sensors.sensor import Sensor

SENSORS: list[type[Sensor[Any]]] = [HeightSensor]

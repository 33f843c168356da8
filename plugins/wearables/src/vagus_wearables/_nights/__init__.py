"""From days or years of wear to recordings of one night each.

A reader parses its format into a ``Diary``. ``NightReader`` finds the nights in that, and cuts
each out with its heart rate, stages and movement on one clock.
"""

from vagus_wearables._nights.bounds import bounds_param
from vagus_wearables._nights.clock import Clock
from vagus_wearables._nights.diary import Diary, Track
from vagus_wearables._nights.reader import NightReader
from vagus_wearables._nights.single import checked

__all__ = ["Clock", "Diary", "NightReader", "Track", "bounds_param", "checked"]

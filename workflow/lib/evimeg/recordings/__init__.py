"""Sensors, and recordings made ready for inversion."""

from evimeg.recordings.arrays import generate_array
from evimeg.recordings.load import RecordingFiles, load_recording
from evimeg.recordings.recording import Recording, Selection
from evimeg.recordings.sensors import Sensors

__all__ = [
    "Recording",
    "RecordingFiles",
    "Selection",
    "Sensors",
    "generate_array",
    "load_recording",
]

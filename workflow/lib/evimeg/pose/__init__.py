"""The pose of a head or an array, from the MEG data alone."""

from evimeg.pose.data import PoseData
from evimeg.pose.estimate import PoseEstimate
from evimeg.pose.model import PoseModel, PoseSettings
from evimeg.pose.registry import SEARCHES, search_pose

__all__ = ["SEARCHES", "PoseData", "PoseEstimate", "PoseModel", "PoseSettings", "search_pose"]

"""The publications' claims, each with the rule by which the studies' tables judge it."""

"""Obstacles that are separate disks."""

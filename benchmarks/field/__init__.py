"""Restarts, kills, wrong clocks and a full disk, judged by what the plant really did."""

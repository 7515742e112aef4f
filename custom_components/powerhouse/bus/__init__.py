"""The one owner of a line: its link, finding frames, taking turns, statistics."""

"""Finds where a file's table starts, and which rows name its columns."""

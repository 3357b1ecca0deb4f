"""Tells the helper columns that people leave in a sheet, such as a log or an average, from its series."""

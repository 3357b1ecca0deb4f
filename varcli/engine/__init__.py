"""Runs a `RunConfig`: reads its inputs, cuts the work into tasks, and collects and publishes the results."""

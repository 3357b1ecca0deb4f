"""What a method answers with: a `Distribution` of the outcome and, on a book, a `PositionRisk`."""

"""The parts that charts are drawn with: the page, its plots, scales, marks and text, and the image file."""

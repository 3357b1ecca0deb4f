"""What `pooled` and `blend` share. Returns become `terms`; `formula` weighs those by `constants` into the 99%
and 95% VaR; `distribution` corrects both by past breaches, and draws one tail through them. `paths`
takes them to a horizon. For `pooled_dcc`, `joint` makes a book's from those of its `assets`, `scenarios`
carries them to options and bonds, and `joint_book` puts these together.
"""

# Here, so that `init` and the recommendation can read it without loading the method.
MIN_WINDOW = 20

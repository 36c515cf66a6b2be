"""The stage `evaluate`: the learners and the expansions, side by side on the test split."""

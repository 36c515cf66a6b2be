"""From rows of text to one named column a role, with an entry a quote."""

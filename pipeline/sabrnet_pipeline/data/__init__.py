"""From the domain to a dataset: the stages sample, label and assemble."""

"""The four learners, one stage each. All see the same features and predict the same scaled residual."""

"""The collocating local volatility model, S_t = g(t, X_t): Grzelak (2016), "The CLV Framework".

A kernel process X carries the dynamics, and the rising map g gives S the market's distribution at every date.
The two meet in the score, the standard normal variable that has the same rank as X_t and as S_t.
"""

"""The PDE solver held against `checks`: what the tests, the validate stage and the benchmark all measure."""

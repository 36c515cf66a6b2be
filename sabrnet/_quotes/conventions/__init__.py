"""What markets leave unsaid: when a contract expires, how it is exercised, and what its price is in."""

"""params.yaml, typed and checked. No setting has a default, so the file alone says what a run did."""

"""`python -m sabrnet` is the command `sabrnet`."""

from sabrnet._cli import main

if __name__ == "__main__":
    main()

"""`python -m emul`."""

from emul.cli import main

if __name__ == "__main__":
    main()

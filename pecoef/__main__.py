"""`python -m pecoef`, for when the command is not on the path."""

from service.cli import main

if __name__ == "__main__":
    main()

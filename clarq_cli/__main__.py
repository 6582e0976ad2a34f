"""`python -m clarq_cli` is the `clarq` command."""

from clarq_cli._main import main

if __name__ == "__main__":
    main()

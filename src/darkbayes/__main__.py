"""`python -m darkbayes` is the `darkbayes` command."""

from darkbayes.cli import main

if __name__ == "__main__":
    main()

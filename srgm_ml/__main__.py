"""`python -m srgm_ml` is the `srgm` command."""

from srgm_ml.cli import main

if __name__ == "__main__":
    main()

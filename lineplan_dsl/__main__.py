"""`python -m lineplan_dsl` is `lpdsl`."""

from lineplan_dsl.cli.main import main

if __name__ == "__main__":
    main()

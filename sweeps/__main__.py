"""The `exobench` command, which `python -m sweeps` runs too."""

import sys

from sweeps.installation import hidden_package_error


def main() -> None:
    """Run the command that `sys.argv` names."""
    if message := hidden_package_error():
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(2)
    from sweeps.cli import main as run_command

    run_command()


if __name__ == "__main__":
    main()

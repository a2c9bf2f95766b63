"""`python -m seqval`."""

from seqval.cli.main import run

if __name__ == "__main__":
    run()

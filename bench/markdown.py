"""Tables as the docs hold them."""


def print_table(heads, rows):
    """Print each row as soon as it is ready, and a blank line after the last."""
    print("|", " | ".join(heads), "|")
    print("|---" * len(heads) + "|")
    for row in rows:
        print("|", " | ".join(row), "|", flush=True)
    print()

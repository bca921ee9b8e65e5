"""The tables of docs/accuracy.md, and the targets that tests/accuracy holds the estimator to."""

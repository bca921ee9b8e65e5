"""What happened in a run, for people: the text summary and the HTML page."""

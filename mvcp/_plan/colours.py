"""One scale of errors for the page and the picture."""

# Upper edges of all classes but the last, in range sigmas.
EDGES = (1.0, 1.5, 2.0, 3.0, 5.0, 10.0)
COLOURS = ("#4f9bc9", "#8fc3de", "#d0e6f0", "#fdf3c4", "#fdc980", "#f3905a", "#d6524a")
NO_POSITION_COLOUR = "#b4bac1"
NEW_STATION = "new station"

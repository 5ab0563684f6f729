"""The one way out for every result: terminal text, HTML, figures and the saved folder."""

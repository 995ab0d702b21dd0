"""The web service: a second front end, which like the commands knows only the API."""

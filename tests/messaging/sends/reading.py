import lxml.html


def words(response):
    """A page's text, with one space wherever there is any space or tag."""
    return " ".join(" ".join(lxml.html.fromstring(response.text).itertext()).split())

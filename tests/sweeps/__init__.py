"""Tests that try every page, form and email, as every role.

They find these by following links through `world`, so a new page is tried as soon as something links to it. A page,
form or email that they cannot reach, or cannot fill in, fails a test that says what to add.
"""

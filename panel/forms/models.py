from django.db import models


class SentForm(models.Model):
    """The latest form that was sent from one showing of a page, and our answer to it. See `panel.forms.once`."""

    page = models.CharField(primary_key=True, max_length=64)  # A hash of the page's token.
    content = models.CharField(max_length=64)  # A keyed hash of the form's address, values and files.
    answer = models.BinaryField(null=True)  # Encrypted. It is null until the view has answered.
    changed_at = models.DateTimeField(db_index=True)

    def __str__(self) -> str:
        return self.page

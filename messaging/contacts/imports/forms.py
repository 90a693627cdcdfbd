from pathlib import PurePath
from typing import Any

from django import forms
from django.core.files import File
from django.core.files.base import ContentFile
from django.utils.translation import gettext_lazy as _

from messaging.contacts.fields import BUILT_IN, fields_of
from messaging.contacts.imports.layout import EXISTING, NEW, SKIP, Layout
from messaging.contacts.imports.models import Import
from messaging.contacts.models import Field
from panel.tables import encodings

_SEPARATORS = {";": _("Semicolon"), ",": _("Comma"), "\t": _("Tab"), "|": "|"}
_READING_OPTIONS = ("sheet", "encoding", "separator", "header_row")
_TARGETS = {
    SKIP: _("Skip"),
    **BUILT_IN,
    "full_name": _("First and last name"),
    "reversed_name": _("Last and first name"),
    "consent_source": _("Source of consent"),
    "consent_at": _("Time of consent"),
    "opted_out": _("Opted out"),
    "email_opted_out": _("Opted out of email"),
}


class UploadForm(forms.Form):
    file = forms.FileField(
        label=_("File"),
        required=False,
        help_text=_("Excel, CSV, TXT, ODS or vCard, of up to 2,000,000 rows and 200 MB."),
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.xls,.ods,.vcf"}),
    )
    pasted = forms.CharField(
        label=_("Or paste rows from a spreadsheet"), required=False, strip=False, widget=forms.Textarea({"rows": 4})
    )

    def clean(self) -> None:
        if not self.errors and not (self.cleaned_data["file"] or self.cleaned_data["pasted"].strip()):
            self.add_error("file", _("Choose a file or paste some rows."))

    def upload(self) -> File:
        return self.cleaned_data["file"] or ContentFile(self.cleaned_data["pasted"].encode(), str(_("Pasted list")))


class MappingForm(forms.Form):
    group_name = forms.CharField(
        label=_("Add to the group"),
        required=False,
        max_length=100,
        help_text=_("An existing group, or a new name. Leave empty for none."),
        widget=forms.TextInput({"list": "group-names"}),
    )
    consent_source = forms.CharField(
        label=_("Source of consent"),
        required=False,
        max_length=200,
        help_text=_("Where these people agreed to marketing. It is recorded for those who have no consent on record."),
    )
    sheet = forms.TypedChoiceField(label=_("Sheet"), coerce=int)
    encoding = forms.ChoiceField(label=_("Encoding"), choices=encodings.CHOICES)
    separator = forms.ChoiceField(label=_("Separator"))
    header_row = forms.IntegerField(
        label=_("Header row"), min_value=0, max_value=100, help_text=_("0 if there is none.")
    )
    month_first = forms.BooleanField(label=_("Dates have the month first: 12/31/1990"), required=False)

    def __init__(self, *args: Any, job: Import, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        layout = Layout(**job.layout)
        sheet = job.sheets[layout.sheet]
        self.initial = {"group_name": PurePath(job.file_name).stem[:100], **self.initial, **job.layout, **sheet}
        self._choose("sheet", list(enumerate(offered["name"] for offered in job.sheets)))
        self._choose("separator", list(({sheet["separator"]: sheet["separator"]} | _SEPARATORS).items()))
        hidden = [] if sheet["path"] == "upload" else ["encoding", "separator"]
        if len(job.sheets) == 1:
            hidden.append("sheet")
        for name in hidden:
            self.fields[name].disabled = True
        own = {EXISTING + key: field.label for key, field in fields_of(job.customer_id).items()}
        new = {
            NEW + type: _("New field: %(type)s") % {"type": str(label).lower()} for type, label in Field.Type.choices
        }
        for index, (label, target) in enumerate(zip(layout.labels, layout.targets, strict=True)):
            label = label or _("Column %(number)d") % {"number": index + 1}
            self.fields[f"column_{index}"] = forms.ChoiceField(
                label=label, choices=_TARGETS | own | new, required=False
            )
            self.initial[f"column_{index}"] = target

    def columns(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith("column_")]

    def reading_options(self) -> list[forms.BoundField]:
        return [self[name] for name in _READING_OPTIONS if not self.fields[name].disabled]

    def rereads(self) -> bool:
        """Whether the file is to be read in another way, so that the columns must be guessed and shown again."""
        return bool(set(_READING_OPTIONS).intersection(self.changed_data))

    def _choose(self, name: str, choices: list[tuple[Any, Any]]) -> None:
        self.fields[name].choices = choices  # type: ignore[attr-defined]

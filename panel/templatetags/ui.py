"""Tags and filters that every template may use without loading them."""

from decimal import Decimal

from django import forms, template
from django.templatetags.static import static
from django.urls import reverse
from django.utils.formats import number_format
from django.utils.html import format_html
from django.utils.safestring import SafeString

from panel import money as amounts

register = template.Library()

_COLOURS = {
    "green": ("delivered", "done", "approved", "paid", "active", "booked", "upheld"),
    "blue": ("sent", "queued", "sending", "running", "pending", "open", "appealed"),
    "red": ("undelivered", "expired", "failed", "blocked", "overdue", "rejected", "restricted", "suspended"),
    "yellow": ("held", "paused", "draft", "unpaid", "awaiting_payment", "awaiting_start", "unknown", "proof_needed"),
    "purple": ("scheduled", "recurring"),
}


@register.filter
def colour(status: str) -> str:
    return next((name for name, statuses in _COLOURS.items() if status in statuses), "secondary")


@register.simple_tag
def icon(name: str) -> SafeString:
    return format_html(
        '<svg class="icon" aria-hidden="true"><use href="{}#{}"></use></svg>',
        static("vendor/tabler-icons/sprite.svg"),
        name,
    )


@register.filter
def money(amount: Decimal | None) -> str:
    """A total, a balance or a fee, with two decimals."""
    return amounts.display_sum(Decimal(amount or 0))


@register.filter
def rate(amount: Decimal | None) -> str:
    """The price of one part or message, with as many decimals as it needs."""
    return amounts.display_rate(Decimal(amount or 0))


@register.filter
def grouped(number: int | Decimal | None) -> str:
    return number_format(int(number or 0), force_grouping=True)


@register.filter
def control(field: forms.BoundField) -> SafeString:
    """A form field's widget, in the theme's style."""
    widget = field.field.widget
    if isinstance(widget, forms.CheckboxInput | forms.RadioSelect):
        style = "form-check-input"
    else:
        style = "form-select" if isinstance(widget, forms.Select) else "form-control"
    classes = [style, widget.attrs.get("class", ""), "is-invalid" if field.errors else ""]
    return field.as_widget(attrs={"class": " ".join(filter(None, classes))})


@register.inclusion_tag("ui/menu_item.html", takes_context=True)
def menu_item(
    context: template.RequestContext, view: str, symbol: str, label: str, *tabs: str, badge: int = 0
) -> dict[str, object]:
    url = reverse(view)
    path = context.request.path
    return {
        "url": url,
        "symbol": symbol,
        "badge": badge,
        "label": label,
        "current": path == url or (url != "/" and path.startswith((url, *map(reverse, tabs)))),
    }


@register.inclusion_tag("ui/tab.html", takes_context=True)
def tab(context: template.RequestContext, view: str, label: str) -> dict[str, object]:
    return {"url": reverse(view), "label": label, "current": context.request.path == reverse(view)}

"""What pages say about a stored send: when it leaves, who gets it, and why it is held. Use `{% load sends %}`.

Each function imports its rule when it is called. The admin's theme makes Django load every library of tags while the
theme itself is half imported, and the rules import that theme.
"""

from django import template

from messaging.sends.models import Send
from panel.errors import Refusal

register = template.Library()


@register.filter
def departure(send: Send) -> object:
    """Say when a send leaves. It is None unless the send is scheduled or under way."""
    from messaging.sends.steering.timing import departure_of

    return departure_of(send)


@register.filter
def hold_cause(send: Send) -> object:
    """Say what keeps a held send from going now."""
    from messaging.sends.steering.causes import cause_of

    return cause_of(send)


@register.filter
def audience_facts(send: Send) -> list[tuple[str, str]]:
    """List what decides who gets a send. It is empty once the send has started."""
    from messaging.composer.facts import facts_of_send

    return facts_of_send(send)


@register.inclusion_tag("composer/remedy.html", takes_context=True)
def remedy(context: template.RequestContext, refusal: Refusal) -> dict[str, object]:
    """Show the reader what they can do about a refusal."""
    from messaging.composer.remedies import remedy_for

    return {"remedy": remedy_for(refusal, context["request"].membership)}

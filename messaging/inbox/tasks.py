from celery import shared_task

from messaging.inbox import reactions
from messaging.inbox.models import InboundMessage
from panel.celery import each_in_turn


@shared_task
def join_overdue_fragments() -> None:
    from messaging.inbox.receiving import join_overdue

    join_overdue()


@shared_task
def react_to_inbound() -> None:
    each_in_turn(reactions.react, InboundMessage.objects.filter(is_handled=False).order_by("id")[:1000])

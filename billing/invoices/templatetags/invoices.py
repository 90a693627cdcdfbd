"""Lets pages and emails ask what is due on a document."""

from django import template

from billing.invoices.due import due_on

register = template.Library()
register.filter(due_on)

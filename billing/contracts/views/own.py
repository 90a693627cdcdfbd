"""The customer's pages for their contract: Moje konto → Umowa."""

import functools
import re
from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

from django import forms
from django.contrib import messages
from django.db.models import Q
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from accounts import audit
from accounts.access import CustomerRequest, customer_view
from accounts.attachments import DocumentsField
from accounts.roles import Permission
from billing.contracts import copies, deadlines, endings, joining, lifecycle, papers, plans, versions
from billing.contracts.clauses import clauses, limits_section
from billing.contracts.models import Contract, ContractCopy, Event
from billing.contracts.next_steps import next_step
from billing.contracts.rules import contract_of, existing_contract, is_able_to_send
from billing.contracts.summary import summary_of
from billing.offers.models import Plan
from panel.pages import bound, form_view, reporting

Kind = Event.Kind


class StatementForm(forms.Form):
    """Takes a customer's statement, with a signed document where the terms demand one."""

    note = forms.CharField(label=_("Remarks"), required=False, max_length=2000, widget=forms.Textarea({"rows": 3}))
    uploads = DocumentsField(label=_("Signed document"))

    def __init__(self, *args: Any, written: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not written:
            del self.fields["uploads"]


class FilesForm(forms.Form):
    """Takes documents for the contract's history."""

    uploads = DocumentsField(label=_("Documents"))


class SignedForm(FilesForm):
    """Takes the signed contract, and remembers which copy the page offered."""

    copy = forms.IntegerField(required=False, widget=forms.HiddenInput)


@customer_view(Permission.BILLING)
def overview(request: CustomerRequest) -> HttpResponse:
    """Show the contract: its dates, coming changes, terms and history, and what the customer can do."""
    if (contract := contract_of(request.customer)) is None:
        return redirect("pricing")
    summary = summary_of(contract)
    today = timezone.localdate()
    open_versions = versions.open_to_objection(contract, today)
    announced = contract.plan.offer.versions.exclude(announced_on=None)
    changes = []
    if contract.status != Contract.Status.ENDED and not contract.frozen_on:
        open_ids = [version.id for version in open_versions]
        for version in announced.filter(Q(starts_on__gt=today) | Q(id__in=open_ids)):
            object_by = versions.last_day_to_object(contract, version) if version in open_versions else None
            changes.append((version, versions.differences(contract, version), object_by))
    context = {
        "contract": contract,
        "summary": summary,
        "step": next_step(contract, request.membership.permissions),
        "is_stopped": not is_able_to_send(request.customer.id),
        "in_force": contract.status in lifecycle.IN_FORCE,
        "withdrawable": endings.withdrawable(contract),
        "may_leave": today >= (endings.may_leave_from(contract) or date.max),
        "may_change_plan": contract.status == Contract.Status.ACTIVE and contract.covers(plans.next_month()),
        "coming_move": plans.move_of(contract, contract.next_plan) if contract.next_plan else None,
        "staying": plans.move_of(contract, contract.plan)
        if contract.next_plan and contract.plan in plans.choices(contract)
        else None,
        "earlier_copies": ContractCopy.objects.of(request.customer)
        .select_related("contract")
        .defer("wording")
        .order_by("-id")[1:],
        "events": contract.history.select_related("version__offer"),
        "changes": changes,
        "sections": [
            limits_section(summary.terms),
            *clauses(summary.terms, contract.plan.offer),
            *versions.legal_texts(contract.plan.offer, contract.frozen_on or today),
        ],
    }
    return render(request, "contracts/overview.html", context)


@customer_view(Permission.BILLING)
def download(request: CustomerRequest) -> HttpResponseBase:
    """Answer with the contract's PDF. `?copy=` names an earlier copy, also of an earlier contract."""
    wanted = request.GET.get("copy", "")
    if not wanted:
        return papers.contract_pdf(existing_contract(request.customer))
    if not re.fullmatch("[0-9]{1,18}", wanted):
        raise Http404
    copy = get_object_or_404(ContractCopy.objects.of(request.customer), id=wanted)
    return papers.contract_pdf(copy.contract, copy)


@customer_view(Permission.MANAGE)
def add_documents(request: CustomerRequest, signed: bool) -> HttpResponse:
    """Take documents from the customer: with `signed` the signed contract, and otherwise any others."""
    contract = existing_contract(request.customer)
    if request.method == "GET" and not lifecycle.allows(contract, Kind.SIGNED if signed else Kind.DOCUMENTS):
        return redirect("contract")  # By a link in an old email.
    if signed:
        return _take_signed(request, contract)
    form = bound(FilesForm, request)
    if form.is_valid():
        with reporting(request, _("We have your documents."), form):
            lifecycle.move(
                contract, Kind.DOCUMENTS, uploads=form.cleaned_data["uploads"], actor=str(request.user), tell=False
            )
            return redirect("contract")
    privacy = _("Only your company and our staff can see them.")
    return form_view(request, _("Add documents"), form, _("Upload"), privacy)


def _take_signed(request: CustomerRequest, contract: Contract) -> HttpResponse:
    form = bound(SignedForm, request, initial={"copy": copies.current(contract).id})
    if form.is_valid():
        with reporting(request, _("We have your documents.")):
            joining.sign(contract, actor=str(request.user), **form.cleaned_data)
        return redirect("contract")  # After a refusal too: that page has the contract as it now is.
    paper = (reverse("contract-pdf"), _("Download the contract"))
    intro = next_step(contract).text
    return form_view(request, _("Send the signed contract"), form, _("Upload"), intro, link=paper)


@customer_view(Permission.MANAGE)
def change_plan(request: CustomerRequest) -> HttpResponse:
    """Show the plans that the customer may move to, and order the posted one from the next month."""
    contract = existing_contract(request.customer)
    if request.method == "POST":
        plan = get_object_or_404(Plan, slug=request.POST.get("plan", "").replace("\0", ""))
        with reporting(request, ""):
            plans.change(contract, plan, actor=str(request.user))
            _note(request, contract)
            messages.success(request, str(plans.move_of(contract, plan)))
        return redirect("contract")
    lifecycle.catch_up(contract)
    others = [plan for plan in plans.choices(contract) if plan != contract.plan]
    moves = [(plans.move_of(contract, plan), plans.planned_on(contract, plan)) for plan in others]
    return render(request, "contracts/plans.html", {"moves": moves, "intro": _about_moving(contract, bool(moves))})


def _about_moving(contract: Contract, has_choices: bool) -> str:
    if plans.has_own_fee(contract):
        return str(plans.LEFT_TO_STAFF)
    if not has_choices:
        return str(_("There is no other plan that you can move to now. For another offer, contact us."))
    text = _(
        "You are on %(plan)s. A new plan starts on %(day)s, and the change is free. During a fixed term you can move "
        "only to a dearer one. Prices are net."
    )
    return text % {"plan": contract.plan, "day": date_format(plans.next_month())}


@require_POST
@customer_view(Permission.MANAGE)
def cancel_order(request: CustomerRequest) -> HttpResponse:
    """Cancel a contract that has not been activated."""
    contract = existing_contract(request.customer)
    with reporting(request, _("We have cancelled the order.")):
        lifecycle.move(contract, Kind.ABANDONED, actor=str(request.user))
        _note(request, contract)
    return redirect("contract")


def _note(request: CustomerRequest, contract: Contract) -> None:
    """Tell staff of the step that the user has just taken, and show it to the company's other owners."""
    joining.tell_staff(contract)
    audit.record(request, audit.Action.CONTRACT_CHANGED, contract.events.latest("id"), customer=request.customer)


class _Statement(NamedTuple):
    """A statement that the customer can make: its page's title, its effect, its wording and its rule."""

    title: object
    effect: object
    words: object  # Translated late, in the language of the customer's documents.
    make: Callable[..., object]


def _statement(contract: Contract, name: str) -> _Statement:
    """Describe the statement with this name, or raise Http404 if the contract does not offer it."""
    summary = summary_of(contract)
    today = timezone.localdate()
    ending = _("If we get it today, the contract's last day is %(day)s.")
    if name == "notice" and summary.ends_if_notice_today:
        effect = ending % {"day": date_format(summary.ends_if_notice_today)}
        if summary.may_still_decline:
            return _Statement(
                _("Decline renewal"),
                effect,
                gettext_lazy("I declare that I do not want the contract to be renewed."),
                endings.give_notice,
            )
        return _Statement(_("Give notice"), effect, gettext_lazy("I give notice on the contract."), endings.give_notice)
    if name == "withdrawal":
        return _Statement(
            _("Withdraw the statement"),
            _("The contract will go on as before."),
            gettext_lazy("I withdraw my statement that ends the contract."),
            endings.withdraw,
        )
    if name == "objection" and (found := versions.open_to_objection(contract, today)):
        last = deadlines.end_after_objection(today, summary.terms, contract.fixed_until)
        return _Statement(
            _("Object to the change"),
            ending % {"day": date_format(last)},
            gettext_lazy("I do not accept the announced change of terms, and end the contract."),
            functools.partial(endings.object_to, version=found[0]),
        )
    if name == "warning" and summary.terms.leaving_days:
        effect = _("Describe the breach. If we do not mend it in %(days)d days, you may leave at once.") % {
            "days": summary.terms.leaving_days
        }
        return _Statement(
            _("Warn us of a gross breach"),
            effect,
            gettext_lazy("I call on the operator to mend a gross breach of the contract."),
            endings.warn_operator,
        )
    if name == "leaving":
        return _Statement(
            _("Leave at once"),
            ending % {"day": date_format(today)},
            gettext_lazy("I terminate the contract at once for a gross breach."),
            endings.leave,
        )
    raise Http404


@customer_view(Permission.MANAGE)
def statement(request: CustomerRequest, name: str) -> HttpResponseBase:
    """Take a statement on the contract, such as a notice. With `?pdf`, answer with the paper to sign."""
    contract = existing_contract(request.customer)
    chosen = _statement(contract, name)
    written = contract.terms().written_statements
    if "pdf" in request.GET:
        return papers.statement_pdf(contract, chosen.words)
    form = bound(StatementForm, request, written=written)
    if form.is_valid():
        with reporting(request, _("We have your statement, and have confirmed it by email."), form):
            chosen.make(contract, actor=str(request.user), **form.cleaned_data)
            _note(request, contract)
            return redirect("contract")
    paper = ("?pdf", _("Download the statement to sign")) if written else None
    return form_view(request, chosen.title, form, chosen.title, f"{chosen.words}\n{chosen.effect}", link=paper)

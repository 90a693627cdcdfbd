"""Staff's page for a contract, and the steps that they can take on it."""

import functools
from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.urls import URLPattern, path, reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from accounts import attachments
from billing.contracts import admin_forms as steps
from billing.contracts import amendments, deadlines, endings, joining, lifecycle, papers, penalties, plans
from billing.contracts.admin_base import GuardedAdmin
from billing.contracts.models import Contract, Event
from billing.contracts.summary import summary_of
from billing.offers.admin import PriceInline, ProductPriceInline, TermInline, tariff_table
from panel import money
from panel.admin_parts import ActionForm, link
from panel.pages import bound

Kind = Event.Kind


class OwnTermInline(TermInline):
    """The terms that one contract sets for itself."""

    verbose_name_plural = _("individual terms")


class OwnPriceInline(PriceInline):
    """The prices that one contract sets for itself."""

    verbose_name_plural = _("individual prices")


class Step(NamedTuple):
    """Something that staff can do to a contract: the form that asks about it, and the rule that does it."""

    kind: Event.Kind  # The step is offered where the state machine allows this event.
    label: Any
    form: type[ActionForm]
    take: Callable[..., Contract]
    fits: Callable[[Contract], object] = lambda contract: True  # False where its rule could only refuse.


def _simple_step(kind: Event.Kind, label: Any) -> Step:
    """Make a step that only records an event, with no rule but the state machine's."""
    return Step(kind, label, steps.NoteForm, functools.partial(lifecycle.move, kind=kind))


STEPS = {
    step.kind.value: step
    for step in [
        Step(Kind.SIGNED, _("Record the signed copy"), steps.LetterForm, joining.sign),
        Step(
            Kind.SIGNING_CORRECTED,
            _("Correct the day of signing"),
            steps.SigningForm,
            joining.correct_signing,
            lambda contract: contract.signed_on,
        ),
        Step(
            Kind.ACTIVATED, _("Activate"), steps.ActivationForm, joining.activate, lambda contract: contract.signed_on
        ),
        Step(
            Kind.ACTIVATION_CORRECTED,
            _("Correct the first day or the term"),
            steps.ActivationForm,
            joining.correct_activation,
            lambda contract: contract.is_yet_to_start,
        ),
        Step(
            Kind.ORDER_CHANGED,
            _("Change the order's plan"),
            steps.PlanForm,
            functools.partial(joining.change_order, by_staff=True),
        ),
        _simple_step(Kind.ABANDONED, _("Cancel the order")),
        Step(Kind.PLAN_CHOSEN, _("Change the plan"), steps.PlanForm, functools.partial(plans.change, by_staff=True)),
        _simple_step(Kind.RESTRICTED, _("Restrict sending")),
        _simple_step(Kind.SUSPENDED, _("Suspend")),
        _simple_step(Kind.RESTORED, _("Restore the service")),
        Step(Kind.NOTICE, _("Notice, or declining renewal"), steps.NoticeForm, endings.give_notice),
        Step(
            Kind.OBJECTED,
            _("Record an objection"),
            steps.ObjectionForm,
            endings.object_to,
            lambda contract: contract.plan.offer.versions.exclude(announced_on=None).exists(),
        ),
        Step(
            Kind.WITHDRAWN,
            _("Withdraw the statement"),
            steps.NoteForm,
            functools.partial(endings.withdraw, by_staff=True),
            functools.partial(endings.withdrawable, by_staff=True),
        ),
        _simple_step(Kind.WARNED, _("Warn of a breach")),
        Step(Kind.TERMINATED, _("Terminate at once"), steps.TerminationForm, endings.terminate),
        Step(
            Kind.CUSTOMER_WARNED,
            _("Record the customer's warning"),
            steps.LetterForm,
            endings.warn_operator,
            lambda contract: contract.terms().leaving_days,
        ),
        Step(
            Kind.LEFT,
            _("Record that the customer leaves at once"),
            steps.LetterForm,
            endings.leave,
            endings.may_leave_from,
        ),
        Step(
            Kind.DIED,
            _("Record the sole trader's death"),
            steps.DayForm,
            endings.record_death,
            lambda contract: contract.customer.is_sole_trader,
        ),
    ]
}


@admin.register(Contract)
class ContractAdmin(GuardedAdmin):
    """Edits a contract's limit and its own terms and prices. Its status changes only through `STEPS`."""

    form = steps.ContractForm
    list_display = ["customer", "plan", "status", "activated_on", "coming"]
    list_filter = ["status", "plan", ("signed_on", admin.EmptyFieldListFilter)]
    search_fields = ["customer__name", "customer__nip"]
    autocomplete_fields = ["customer"]
    fields = ["customer", "plan", "status", "coming", "next_steps", "history", "monthly_limit", "in_force"]
    inlines = [OwnTermInline, OwnPriceInline, ProductPriceInline]
    actions_detail = ["download"]

    def get_fields(self, request: HttpRequest, obj: Contract | None = None) -> list[Any]:
        """Ask a new contract only for what staff enter, and show the steps only to those who may take them."""
        if obj is None:
            return ["customer", "plan", "monthly_limit"]
        return [name for name in self.fields if name != "next_steps" or self.has_change_permission(request)]

    def get_readonly_fields(self, request: HttpRequest, obj: Contract | None = None) -> list[str]:
        """Fix the customer and the plan once the contract exists. The plan then changes by a step."""
        readonly = ["status", "coming", "next_steps", "history", "in_force"]
        return [*readonly, "customer", "plan"] if obj else readonly

    def save_model(self, request: HttpRequest, obj: Contract, form: Any, change: bool) -> None:
        """Save only the fields that staff changed, so that a step taken meanwhile is not overwritten."""
        obj.save(update_fields=form.changed_data if change else None)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        """Once its own rows are saved, open a new contract's order, or let an older one's month follow them."""
        super().save_related(request, form, formsets, change)
        if not change:
            joining.open_order(form.instance, str(request.user))
        elif any(source.has_changed() for source in (form, *formsets)):
            Contract.unscoped.filter(id=form.instance.id).update(opened_month=None)
        if change and "monthly_limit" in form.changed_data:
            amendments.announce_limit(form.instance, str(request.user))

    def has_delete_permission(self, request: HttpRequest, obj: Contract | None = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        step = path(
            "<int:id>/steps/<slug:name>/", self.admin_site.admin_view(self.step), name="contracts_contract_step"
        )
        return [step, *super().get_urls()]

    def step(self, request: HttpRequest, id: int, name: str) -> HttpResponse:
        """Show the form of one of `STEPS`, and take the step when it is posted."""
        if not self.has_change_permission(request):
            raise PermissionDenied
        if name not in STEPS:
            raise Http404
        contract = self.row(request, str(id))
        step = STEPS[name]
        options: dict[str, Any] = {}
        intro = f"{contract}\n{self.coming(contract)}"
        if step.kind == Kind.ACTIVATED:
            options["initial"] = {"months": contract.terms().term_months}
            intro += f"\n{joining.shared_nip_warning(contract)}"
        elif step.kind == Kind.ACTIVATION_CORRECTED and contract.activated_on:
            months = deadlines.months_of_term(contract.activated_on, contract.fixed_until)
            options["initial"] = {"day": contract.activated_on, "months": months}
        elif step.kind == Kind.SIGNING_CORRECTED:
            options["initial"] = {"day": contract.signed_on}
        elif step.form is steps.PlanForm:
            options["contract"] = contract
        elif step.kind == Kind.TERMINATED:
            options["offer"] = contract.plan.offer
            intro += "".join(
                f"\n{line.description}: {money.display_sum(line.net)}"
                for line in penalties.lines_for(contract, timezone.localdate())
            )
        act = functools.partial(step.take, contract, actor=str(request.user))
        return self.ask(request, step.label, bound(step.form, request, **options), act, intro, back_to=contract)

    @action(description="PDF", permissions=["view"])
    def download(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        """Answer with the contract's PDF."""
        return papers.contract_pdf(self.row(request, object_id))

    @admin.display(description=_("Dates"))
    def coming(self, contract: Contract) -> str:
        """List the contract's coming dates, such as its last day and the deadline to decline renewal."""
        if not contract.pk:
            return "–"
        summary = summary_of(contract)
        dates: list[tuple[Any, date | None]] = [
            (_("First day"), contract.activated_on if contract.is_yet_to_start else None),
            (_("Last day"), contract.ends_on),
            (_("Last day of the fixed term"), summary.fixed_term_ends),
            (_("Last day to decline renewal"), None if contract.ends_on else summary.non_renewal_deadline),
            (_("Last day, with notice today"), None if contract.ends_on else summary.ends_if_notice_today),
            (contract.next_plan, contract.next_plan_from),
        ]
        if contract.status == Contract.Status.PENDING:
            dates = [
                (_("Signed copy received"), contract.signed_on),
                (_("Activate by") if contract.signed_on else _("To be signed by"), joining.next_deadline(contract)),
            ]
        return " ".join(f"{label}: {date_format(day, 'SHORT_DATE_FORMAT')}." for label, day in dates if day)

    @admin.display(description=_("Actions"))
    def next_steps(self, contract: Contract) -> str:
        """Link to each step that can be taken on the contract as it stands."""
        offered = [step for step in STEPS.values() if contract.pk and lifecycle.allows(contract, step.kind)]
        links = [
            (link(reverse("admin:contracts_contract_step", args=[contract.id, step.kind]), step.label),)
            for step in offered
            if step.fits(contract)
        ]
        return format_html_join("", "<div>{}</div>", links) or "–"

    @admin.display(description=_("History"))
    def history(self, contract: Contract) -> str:
        """Show the contract's events, the latest first."""
        events = contract.history if contract.pk else Event.unscoped.none()
        rows = [
            (
                date_format(event.day, "SHORT_DATE_FORMAT"),
                event,
                event.note,
                event.actor,
                attachments.admin_links(event.files),
            )
            for event in events
        ]
        return format_html_join("", '<div class="mb-2">{} <strong>{}</strong> {} <em>{}</em>{}</div>', rows) or "–"

    @admin.display(description=_("In force today"))
    def in_force(self, contract: Contract) -> str:
        """Show the prices and terms that bind the contract today."""
        return tariff_table(contract.tariff()) if contract.pk else "–"

from allauth.account import views as account_views
from allauth.account.decorators import reauthentication_required
from allauth.usersessions.views import list_usersessions
from django.contrib.auth.decorators import login_required
from django.urls import path
from django.views.decorators.cache import never_cache

from accounts import branding
from accounts.access import code_required
from accounts.help.pages import help_page
from accounts.views import activity, company, profile, team, tokens

urlpatterns = [
    # These come before allauth's own routes, and guard the same views more closely.
    path("accounts/email/", never_cache(code_required(account_views.email))),
    path("accounts/password/change/", never_cache(code_required(account_views.password_change))),
    path("accounts/password/set/", never_cache(code_required(account_views.password_set))),
    path(
        "accounts/sessions/", never_cache(login_required(reauthentication_required(list_usersessions, allow_get=True)))
    ),
    path("profile/", profile.profile, name="profile"),
    path("language/", profile.set_language, name="set_language"),
    path("customers/<int:id>/select/", profile.switch_customer, name="switch-customer"),
    path("logo.png", branding.logo, name="logo"),
    path("help/", help_page, name="help"),
    path("help/<slug:slug>/", help_page, name="help-topic"),
    path("company/", company.details, name="company"),
    path("attachments/<int:id>/", company.attachment, name="attachment"),
    path("users/", team.members, name="members"),
    path("users/activity/", activity.activity, name="activity"),
    path("users/<int:id>/role/", team.change_role, name="change-role"),
    path("users/<int:id>/remove/", team.remove_member, name="remove-member"),
    path("invitations/<int:id>/withdraw/", team.withdraw_invitation, name="withdraw-invitation"),
    path("invitations/<int:id>/resend/", team.resend_invitation, name="resend-invitation"),
    path("join/<slug:secret>/", team.invitation, name="invitation"),
    path("tokens/", tokens.tokens, name="tokens"),
    path("tokens/<int:id>/revoke/", tokens.revoke, name="revoke-token"),
]

from django.urls import path

from accounts.views import profile, team, tokens

urlpatterns = [
    path("profile/", profile.profile, name="profile"),
    path("language/", profile.set_language, name="set_language"),
    path("customers/<int:id>/select/", profile.switch_customer, name="switch-customer"),
    path("users/", team.members, name="members"),
    path("users/<int:id>/role/", team.change_role, name="change-role"),
    path("users/<int:id>/remove/", team.remove_member, name="remove-member"),
    path("invitations/<int:id>/withdraw/", team.withdraw_invitation, name="withdraw-invitation"),
    path("join/<slug:secret>/", team.invitation, name="invitation"),
    path("tokens/", tokens.tokens, name="tokens"),
    path("tokens/<int:id>/revoke/", tokens.revoke, name="revoke-token"),
]

from django.urls import path

from messaging.contacts.views import contacts, groups

urlpatterns = [
    path("contacts/", contacts.contacts, name="contacts"),
    path("contacts/new/", contacts.contact, name="new-contact"),
    path("contacts/bulk/", contacts.bulk, name="contacts-bulk"),
    path("contacts/export/", contacts.export, name="export-contacts"),
    path("contacts/<int:id>/", contacts.contact, name="contact"),
    path("contacts/<int:id>/remove/", contacts.remove, name="remove-contact"),
    path("contacts/fields/", groups.custom_fields, name="fields"),
    path("contacts/fields/<int:id>/", groups.custom_field, name="field"),
    path("contacts/fields/<int:id>/remove/", groups.remove_field, name="remove-field"),
    path("groups/", groups.groups, name="groups"),
    path("groups/<int:id>/", groups.group, name="group"),
    path("groups/<int:id>/remove/", groups.remove_group, name="remove-group"),
]

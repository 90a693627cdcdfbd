"""Who is asking, and for which customer. It may use only `panel`.

Its subjects, lowest first. Each may import only from those above it in this list, and import-linter checks that.
Pages, forms, the API and admin may use any.

    identifiers, roles, secrets, tenancy   Tax numbers, permissions, stored secrets, and keeping customers apart
    models                                 Customers, users, memberships, tokens and the operator
    access, attachments, audit, branding, mail
                                           Guarding pages, documents, the audit log, the logo, and our own emails
    activity, logins, sessions, tokens     What owners see of the audit log, when sessions and links end, API tokens
    adapters, customers, removal, security_events, team
                                           Logging in, changing and removing customers, and managing their users
    webhooks                               Telling customers' servers about events
"""

"""Everything about money and contracts. It may use `accounts` and `panel`, and knows nothing of `messaging`.

Its subjects, lowest first. A subject's rules may import only from those above it in this list, and import-linter
checks that. Pages, forms, the API, admin and commands may use any.

    dates      Calendar arithmetic
    offers     Offers, plans, terms, prices and products, and pricing one message
    ledger     Accounts, and the entries that change them
    invoices   Documents, their PDFs and KSeF
    contracts  A contract's life, what it can order, its extra invoice lines and its debts
    payments   Bank statements, booking payments, and steps against arrears
    packages   Orders and packages of units, and the funds that a send draws on
    shares     The rule on one network's share of a customer's messages
    periods    Closing a month
    claims     Complaints, outages and refunds
    partners   Commissions for referrals
"""

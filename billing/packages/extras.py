"""Which products add up when they are ordered again, and which wait for staff."""

from billing.offers.products import Product


def adds_up(product: Product) -> bool:
    """Tell whether a further order of a product gives the customer more of it.

    Packages, numbers and one-off work do. An extra such as the autoresponder is either on or off. The extras that
    switch once a month are identifiers and professional services, of which a customer may have several.
    """
    if product.units or product.is_prepaid or product.switches_monthly or product.feature == Product.Feature.OWN:
        return True
    return not (product.is_recurring or product.feature == Product.Feature.PREMIUM)


def needs_staff(product: Product) -> bool:
    """Tell whether staff must carry an order out. The panel itself grants packages and switches its features on."""
    return not (product.units or product.feature or product.is_prepaid)

"""How a merchant looks to payers, on pages and in emails."""

from dataclasses import dataclass

from payment_plans.domain.ids import bare
from payment_plans.domain.merchants.merchant import Merchant
from payment_plans.languages.speech import _

LOGO_PATH = "/pay/logo/"
_EVEN = 0.179
"""The luminance on which black and white have the same contrast, 4.58 to 1."""


@dataclass(frozen=True)
class Face:
    logo_url: str | None = None
    colour: str | None = None
    email: str | None = None
    phone: str | None = None

    @classmethod
    def of(cls, merchant: Merchant, base_url: str) -> "Face":
        logo = merchant.logo_digest and f"{base_url}{LOGO_PATH}{bare(merchant.id)}/{merchant.logo_digest}"
        return cls(logo, merchant.brand_colour, merchant.support_email, merchant.support_phone)

    @property
    def ink(self) -> str:
        """For text on the colour."""
        return "#000000" if self.colour and _luminance(self.colour) > _EVEN else "#ffffff"

    @property
    def contact(self) -> str:
        if self.email and self.phone:
            return _("Questions? Write to {email} or call {phone}.", email=self.email, phone=self.phone)
        if self.phone:
            return _("Questions? Call {phone}.", phone=self.phone)
        return _("Questions? Write to {email}.", email=self.email) if self.email else ""


PLAIN = Face()


def _luminance(colour: str) -> float:
    """As WCAG defines it."""
    shares = (part / 255 for part in bytes.fromhex(colour[1:]))
    red, green, blue = (s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue

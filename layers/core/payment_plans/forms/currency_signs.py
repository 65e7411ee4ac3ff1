"""The signs that people write beside an amount, in lower case, with the currencies that each can mean."""

_DOLLARS = "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP UYU DOP BRL JMD TTD BBD BSD BZD BMD FJD NAD XCD KYD"
SIGNS = {
    **{"$": _DOLLARS, "us$": "USD", "c$": "CAD", "ca$": "CAD", "a$": "AUD", "au$": "AUD", "nz$": "NZD"},
    **{"s$": "SGD", "hk$": "HKD", "nt$": "TWD", "mx$": "MXN", "r$": "BRL", "$us": "USD", "$ca": "CAD"},
    **{"€": "EUR", "£": "GBP EGP GIP FKP SHP", "¥": "JPY CNY", "円": "JPY", "元": "CNY TWD", "₩": "KRW"},
    **{"₹": "INR", "rs": "INR PKR LKR NPR MUR", "₽": "RUB", "₴": "UAH", "₺": "TRY", "₪": "ILS", "₫": "VND"},
    **{"₱": "PHP", "฿": "THB", "₦": "NGN", "kr": "SEK NOK DKK ISK", "zł": "PLN", "kč": "CZK", "ft": "HUF"},
    **{"lei": "RON MDL", "fr": "CHF", "r": "ZAR", "rm": "MYR", "rp": "IDR", "kd": "KWD", "bd": "BHD"},
}

"""The two parts of a notice's email. Mail readers want tables and inline styles. Only a logo is remote."""

from html import escape

from payment_plans.languages.speech import N_, _, language
from payment_plans.views.face import PLAIN, Face
from payment_plans.views.notices import Notice

PRIVATE = N_("This link is for you alone. Do not pass it on.")
_FONT = "font-family:-apple-system,'Segoe UI',Roboto,Helvetica,Arial,sans-serif"
_INK, _MUTED, _LINE, _ACCENT = "#1b2330", "#566072", "#dfe3ea", "#2f54d0"
_LOGO = "display:block;max-width:240px;object-fit:contain;margin:0 0 8px;border:0"
_TABLE = 'role="presentation" cellpadding="0" cellspacing="0" border="0"'


def plain(notice: Notice, link: str, footer: str = PRIVATE, face: Face = PLAIN) -> str:
    facts = "\n".join(_("{label}: {text}", label=label, text=text) for label, text in notice.facts.items())
    return "\n\n".join(filter(None, (notice.text, link + notice.path, facts, face.contact, f"{_(footer)}\n")))


def html(notice: Notice, link: str, merchant_name: str, footer: str = PRIVATE, face: Face = PLAIN) -> str:
    url, subject = escape(link + notice.path), escape(notice.subject)
    facts = "".join(_fact(label, text) for label, text in notice.facts.items())
    logo = f'<img src="{escape(face.logo_url)}" alt="" height="40" style="{_LOGO}">' if face.logo_url else ""
    contact = f"{escape(face.contact)}<br>" if face.contact else ""
    fallback = _("If the button does not work, copy this into your browser:")
    return f"""<!DOCTYPE html>
<html lang="{language()}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{subject}</title>
</head>
<body style="margin:0;padding:0;background:#f4f5f8">
<table {_TABLE} width="100%" style="background:#f4f5f8"><tr><td align="center" style="padding:20px 12px">
<table {_TABLE} width="100%" style="max-width:560px;table-layout:fixed;text-align:left;{_FONT};
font-size:16px;line-height:1.5;color:{_INK};word-wrap:break-word">
<tr><td style="padding:0 4px 12px;font-weight:600">{logo}{escape(merchant_name)}</td></tr>
<tr><td style="padding:24px 20px;background:#ffffff;border:1px solid {_LINE};border-radius:10px">
<h1 style="margin:0 0 12px;font-size:21px;line-height:1.3">{subject}</h1>
<p style="margin:0 0 20px">{escape(notice.text)}</p>
<table {_TABLE} style="margin:0 0 {24 if facts else 0}px"><tr>
<td bgcolor="{face.colour or _ACCENT}" style="border-radius:8px">
<a href="{url}" style="display:inline-block;padding:12px 22px;color:{face.ink};font-size:16px;
font-weight:600;text-decoration:none">{escape(notice.button or _("See your plan"))}</a>
</td></tr></table>
{facts}</td></tr>
<tr><td style="padding:14px 4px 0;font-size:13px;color:{_MUTED}">
{contact}{escape(_(footer))} {escape(fallback)}<br>
<a href="{url}" style="color:{_MUTED};word-break:break-all">{url}</a>
</td></tr>
</table>
</td></tr></table>
</body>
</html>
"""


def _fact(label: str, text: str) -> str:
    lines = "<br>".join(map(escape, text.split("; ") if label == _("Coming up") else text.split("\n")))
    return (
        f'<p style="margin:0;padding:10px 0;border-top:1px solid {_LINE}">'
        f'<span style="font-size:13px;color:{_MUTED}">{escape(label)}</span><br>{lines}</p>\n'
    )

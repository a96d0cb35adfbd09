"""The page that asks for the token, in place of Jupyter's."""

import re
import secrets
from urllib.parse import unquote_plus

from jupyter_server.auth.decorator import allow_unauthenticated
from jupyter_server.base.handlers import JupyterHandler

from ._page import course_page

_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")  # to a browser, // and /\ begin another host's
_NEEDED = "This course needs a token."
_WRONG = "That token is not the right one. It may have changed since you got it."


class Login(JupyterHandler):
    """Jupyter sends here whoever lacks the token, and gives what they asked for as ``next``."""

    @allow_unauthenticated
    def get(self) -> None:
        address, had_token = self._wanted()
        if self.current_user:
            self.redirect(address)
        else:
            self._ask(_WRONG if had_token or self.get_argument("token", "") else _NEEDED)

    @allow_unauthenticated
    def post(self) -> None:
        identities, typed = self.identity_provider, self.get_argument("password", "")
        if secrets.compare_digest(typed.encode(), identities.token.encode()):
            self.current_user = identities.generate_anonymous_user(self)
            identities.set_login_cookie(self, self.current_user)
        if self.current_user:
            self.redirect(self._wanted()[0], status=303)
        else:
            self.set_status(401)
            self._ask(_WRONG)

    def check_xsrf_cookie(self) -> None:
        """A forged form would gain nothing: only the token lets it in."""

    def _ask(self, message: str) -> None:
        self.finish(course_page(self, message=message, asks_for_token=True))

    def _wanted(self) -> tuple[str, bool]:
        """The address that the visitor asked for, less any token in it, and whether it had one."""
        address = self.get_argument("next", "")
        path, _, query = (address if _OWN_ADDRESS.fullmatch(address) else "/").partition("?")
        pairs = query.split("&")
        kept = [pair for pair in pairs if unquote_plus(pair.partition("=")[0]) != "token"]
        return f"{path}?{'&'.join(kept)}" if any(kept) else path, kept != pairs


class Logout(Login):
    """Its form lets the visitor in again."""

    @allow_unauthenticated
    def get(self) -> None:
        if self.identity_provider.auth_enabled:
            self.identity_provider.clear_login_cookie(self)
            self._ask("You have logged out.")
        else:
            message = "This course needs no token, so there is nothing to log out of."
            self.finish(course_page(self, message=message))

"""How django-allauth is fitted to a team that admins invite."""

import secrets
from base64 import b32encode
from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.conf import settings
from django.http import HttpRequest

from moderation.lib.encryption import seal, unseal

_UNSAID = ("account/messages/logged_in.txt",)  # the page already shows who is signed in


class InvitationOnlyAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *args: Any, **kwargs: Any
    ) -> None:
        if message_template not in _UNSAID:
            super().add_message(request, level, message_template, *args, **kwargs)

    def get_reset_password_from_key_url(self, key: str) -> str:
        """At the configured address, not at whatever host the request named."""
        url = super().get_reset_password_from_key_url(key)
        return f"{settings.REELCHECK_URL}/{url.split('/', 3)[3]}" if settings.REELCHECK_URL else url


class KnownPeopleAdapter(DefaultSocialAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest, sociallogin: Any) -> bool:
        return False


class SealedSecretsAdapter(DefaultMFAAdapter):
    def encrypt(self, text: str) -> str:
        return seal(text)

    def decrypt(self, encrypted_text: str) -> str:
        """Sealed under another secret key, it becomes a secret that no code matches."""
        return unseal(encrypted_text) or b32encode(secrets.token_bytes(20)).decode()

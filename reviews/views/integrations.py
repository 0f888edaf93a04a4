"""The Tokens and Sources tabs, and the Upload screen's form for an address."""

import re

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from moderation.intake.fetching import url_origin
from moderation.intake.listing import Listing
from moderation.intake.mux.addresses import mux_origin
from moderation.intake.platform_settings import mux_account, upload_store
from moderation.models import AllowedSource, Token
from reviews.administration import integrations, tokens
from reviews.forms.base import cleaned, filters
from reviews.forms.integrations import AddressForm, SourceForm, TokenFilter, TokenForm
from reviews.models import Role
from reviews.submitting.from_platform import SubmissionRequest, receive
from reviews.views.shared.decorators import Request, action, go_to, page_of, screen


@screen(Role.ADMIN)
def token_list(request: Request) -> HttpResponse:
    return _tokens_page(request)


@action(Role.ADMIN)
def add_token(request: Request) -> HttpResponse:
    return _tokens_page(request, tokens.add_token(actor=request.user, **cleaned(TokenForm(request.POST))))


@action(Role.ADMIN)
def revoke_token(request: Request, pk: int) -> HttpResponse:
    tokens.revoke_token(get_object_or_404(Token, pk=pk), request.user)
    return go_to(request, "integrations", "The token no longer works.")


@screen(Role.ADMIN)
def sources(request: Request) -> HttpResponse:
    store, mux = upload_store(), mux_account()
    context = {
        "new": SourceForm(),
        "page": page_of(request, AllowedSource.objects.order_by("url")),
        "store": store and store.root,
        "mux": mux
        and {
            "Webhooks": bool(mux.webhook_secret),
            "Signed playback": bool(mux.signing_key and mux.signing_key_id),
            "Text tracks of video": mux.scores_transcripts,
        },
    }
    return render(request, "integrations/sources.html", context)


@action(Role.ADMIN)
def allow_source(request: Request) -> HttpResponse:
    integrations.allow_source(actor=request.user, **cleaned(SourceForm(request.POST)))
    return go_to(request, "integrations-sources", "Media may now be fetched from there.")


@action(Role.ADMIN)
def disallow_source(request: Request, pk: int) -> HttpResponse:
    integrations.disallow_source(get_object_or_404(AllowedSource, pk=pk), request.user)
    return go_to(request, "integrations-sources", "Nothing more will be fetched from there.")


@action()
def submit_address(request: Request) -> HttpResponse:
    data = cleaned(AddressForm(request.POST))
    is_asset_id = re.fullmatch("[A-Za-z0-9]{1,200}", data["address"])
    origin = mux_origin(data["address"]) if is_asset_id else url_origin(data["address"])
    receive(SubmissionRequest(Listing.parse(title=data["title"]), origin), request.user)
    return go_to(request, "upload")


def _tokens_page(request: Request, secret: str = "") -> HttpResponse:
    form = TokenFilter(request.GET)
    shows_revoked = "state" in filters(form)
    page = page_of(request, Token.objects.filter(revoked_at__isnull=not shows_revoked).order_by("-pk"))
    context = {
        "form": form,
        "new": TokenForm(),
        "page": page,
        "shows_revoked": shows_revoked,
        "secret": secret,
    }
    return render(request, "integrations/tokens.html", context)

"""Who is asking, and what they may reach."""

from django.db.models import QuerySet
from django.http import HttpRequest
from ninja.security import HttpBearer

from moderation.intake import rate_limit
from moderation.models import Ability, Submission, Token
from reviews.api.errors import ApiError


class ApiRequest(HttpRequest):
    auth: Token


class Bearer(HttpBearer):
    """Admits a token that has this ability and is within its rate limit."""

    def __init__(self, ability: Ability) -> None:
        super().__init__()
        self.ability = ability

    def __call__(self, request: HttpRequest) -> object:
        scheme, _, secret = request.META.get("HTTP_AUTHORIZATION", "").partition(" ")
        if scheme.lower() != "bearer" or not secret.strip():
            raise unauthenticated("send a token as `Authorization: Bearer TOKEN`")
        return self.authenticate(request, secret.strip())

    def authenticate(self, request: HttpRequest, token: str) -> object:
        found = Token.objects.filter(digest=Token.digest_of(token), revoked_at=None).first()
        if found is None:
            raise unauthenticated()
        if seconds := rate_limit.spend(found):
            message = f"this token may make {found.requests_a_minute} requests a minute"
            raise ApiError(429, message, headers={"Retry-After": str(seconds)})
        require(found, self.ability)
        return found


def unauthenticated(message: str = "the token is unknown or revoked") -> ApiError:
    return ApiError(401, message, "Authorization", {"WWW-Authenticate": "Bearer"})


def require(token: Token, ability: Ability, field: str = "Authorization") -> None:
    if not token.can(ability):
        raise ApiError(403, f"this token lacks the ability `{ability}`", field)


def submissions_of(token: Token) -> QuerySet[Submission]:
    submissions = Submission.objects.select_related("asset", "analysis", "fetch")
    return submissions.filter(channel=token.channel) if token.channel else submissions


def get_submission(token: Token, pk: int) -> Submission:
    """Another channel's submission is answered exactly like one that does not exist."""
    if submission := submissions_of(token).filter(pk=pk).first():
        return submission
    raise ApiError(404, "there is no such submission", "id")

"""The Known content screen: list, import, export and withdraw entries of the bank."""

from django.db.models import Q
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.template.defaultfilters import filesizeformat

from moderation.errors import InputError
from moderation.hashing.lists import read_hash_list, write_csv
from moderation.hashing.vpdq import write_vpdq
from moderation.models import BankEntry, LibraryMatch
from moderation.store import bank
from reviews.administration import bank as changes
from reviews.forms.base import cleaned, filters
from reviews.forms.filters import KnownFilter
from reviews.forms.uploads import HashListForm
from reviews.models import Role
from reviews.views.shared.decorators import Request, action, go_to, page_of, screen, warn_of
from reviews.views.shared.downloads import attachment

_LARGEST_LIST = 20 * 1024**2


@screen(Role.ADMIN)
def known(request: Request) -> HttpResponse:
    form = KnownFilter(request.GET)
    wanted = filters(form)
    entries = BankEntry.objects.filter(withdrawn_at__isnull="state" not in wanted).defer("fingerprint")
    if "category" in wanted:
        entries = entries.filter(category=wanted["category"])
    if query := wanted.get("q"):
        entries = entries.filter(
            Q(sha256__istartswith=query) | Q(md5__istartswith=query) | Q(note__icontains=query)
        )
    page = page_of(request, entries.select_related("origin").order_by("-pk"))
    context = {
        "form": form,
        "page": page,
        "is_filtered": wanted,
        "run": LibraryMatch.objects.first(),
        "import_form": HashListForm(auto_id="import_%s"),
    }
    return render(request, "known/known.html", context)


@screen(Role.ADMIN)
def matching(request: Request) -> HttpResponse:
    """Polled while the library is being matched."""
    return render(request, "known/matching.html", {"run": LibraryMatch.objects.first()})


@action(Role.ADMIN)
def import_list(request: Request) -> HttpResponse:
    data = cleaned(HashListForm(request.POST, request.FILES))
    file = data["file"]
    if file.size > _LARGEST_LIST:
        raise InputError(
            f"{file.name} is over {filesizeformat(_LARGEST_LIST)}; use `reelcheck bank import` for it"
        )
    found = read_hash_list(file.read(), file.name)
    added = changes.add_items(found.items, file.name, request.user, data["category"])
    warn_of(request, [f"Left out, {problem}" for problem in found.problems])
    return go_to(request, "known", f"{added}.")


@action(Role.ADMIN)
def withdraw(request: Request, pk: int) -> HttpResponse:
    changes.withdraw_entry(get_object_or_404(BankEntry, pk=pk), request.user)
    return go_to(request, "known", "Withdrawn. What it had flagged is being judged again.")


@screen(Role.ADMIN)
def export_csv(request: Request) -> HttpResponse:
    return attachment("known-content.csv", write_csv(bank.listed_items()), "text/csv; charset=utf-8")


@screen(Role.ADMIN)
def export_vpdq(request: Request, pk: int) -> HttpResponse:
    item = next(bank.listed_items([pk]), None)
    if item is None or not item.fingerprint:
        raise Http404("That entry has no frame hashes.")
    return attachment(f"entry-{pk}.vpdq.txt", write_vpdq(item.fingerprint), "text/plain")

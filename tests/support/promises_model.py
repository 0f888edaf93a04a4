"""Who ruled what, and which files are in doubt. It knows nothing of restrictions or reconciling."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Limit:
    """What a person ruled: "remove", "13+", "18+" or "label", on a listing or, given a file, on that."""

    what: str
    listing: int
    file: str | None
    rank: int
    decision: int


@dataclass
class Item:
    pk: int
    channel: str
    file: str | None
    is_cleared: bool = False  # a person has let this very content be shown
    is_covered: bool = False  # by a decision on another listing of its file
    floor: int = 0  # how hidden it was when approval was asked for


@dataclass
class Taken:
    """What a decision took away, for its undo to give back."""

    limits: set
    in_doubt: set
    imported: set
    is_cleared: bool
    floor: int


@dataclass
class Model:
    items: dict = field(default_factory=dict)
    limits: set = field(default_factory=set)
    in_doubt: set = field(default_factory=set)  # (file, listing): blocked for child safety
    held: set = field(default_factory=set)
    imported: set = field(default_factory=set)
    appealed: set = field(default_factory=set)  # (case, the file that its listing had then)
    undone: set = field(default_factory=set)
    made: dict = field(default_factory=dict)  # each decision that was not undone, with its file and channel

    def on(self, item):
        return [
            each for each in self.limits if (each.file == item.file if each.file else each.listing == item.pk)
        ]

    def stands(self, decision):
        subject = (decision.submission_id, decision.revision)
        on_the_same = [each for each in self.made if (each.submission_id, each.revision) == subject]
        return on_the_same[-1:] == [decision]

    def borrow_labels(self, item, decisions):
        """Until it has a decision of its own, a listing has the labels of the standing decisions that it shared."""
        if not any(each.submission_id == item.pk for each in self.made):
            self.limits -= {each for each in self.limits if each.listing == item.pk and not each.decision}
            labelled = [each for each in decisions if each.content_warning and self.stands(each)]
            self.limits |= {Limit("label", item.pk, None, each.rank, 0) for each in labelled}

    def follow_decision(self, decision, item, rank):
        self.made[decision] = (item.file, item.channel)
        taken = Taken(set(), set(), set(), item.is_cleared, item.floor)
        is_removal, is_appeal = decision.outcome == "remove", (decision.case_id, item.file) in self.appealed
        if not is_removal:
            reconsiders = is_appeal or decision.case.is_override
            taken.limits = {
                each
                for each in self.on(item)
                if each.rank <= rank and (each.listing == item.pk or reconsiders)
            }
            if is_appeal or any(each.what == "remove" and each.file for each in taken.limits):
                taken.imported = {each for each in self.imported if each[0] == item.file}
        if rank == 2:
            others = {pk for pk, other in self.items.items() if pk != item.pk and other.file == item.file}
            taken.in_doubt = {
                (file, pk) for file, pk in self.in_doubt if file == item.file and pk not in others
            }
        given = {
            "remove": is_removal,
            decision.age_rating: decision.age_rating != "none",
            "label": decision.content_warning,
        }
        limits = [Limit(what, item.pk, None, rank, decision.pk) for what, is_so in given.items() if is_so]
        limits += [replace(limits[0], file=item.file)] if decision.scope == "media" else []
        self.limits = self.limits - taken.limits | set(limits)
        self.in_doubt -= taken.in_doubt
        self.imported -= taken.imported
        item.is_cleared, item.floor = not is_removal, 0
        return taken

    def follow_undo(self, decision, taken):
        self.undone.add(decision.pk)
        del self.made[decision]
        self.limits = {each for each in self.limits | taken.limits if each.decision not in self.undone}
        self.in_doubt |= taken.in_doubt
        self.imported |= taken.imported
        item = self.items[decision.submission_id]
        item.is_cleared, item.floor = taken.is_cleared, taken.floor

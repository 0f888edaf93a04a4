"""A feed from import to verdict, against the text model alone on the same words.

python -m tests.benchmarks.listings [COUNT]
"""

import csv
import io
import os
import random
import subprocess
import sys
import time
from collections import Counter
from contextlib import contextmanager

import django

# category: (subjects, titles, descriptions)
ORDINARY = {
    "Food": (
        "sourdough|ramen|lentil soup|apple pie|chicken breast|kimchi|flatbread|risotto|tacos|dumplings",
        "How to make {} in {n} minutes|{} for {n} people on a budget|We tried {n} recipes for {}|Best {} in {place}",
        "{name} shows how {} is made in {place}, step by step.|All you need for {} is one pan and {n} minutes.",
    ),
    "Gaming": (
        "the final boss|the ice level|the new map|ranked mode|the zombie wave|a speedrun|the sniper mission",
        "Beating {} in {n} seconds|{name} plays {}, part {n}|{n} tips for {}|I died {n} times on {}",
        "{name} and I finally take on {} after {n} tries.|Highlights of {} from the tournament in {place}.",
    ),
    "Music": (
        "a piano sonata|an acoustic cover|a drum solo|our new single|a jazz standard|a folk song|a techno set",
        "{name} performs {}, take {n}|{} live in {place} (night {n})|Learn {} in {n} days",
        "Recorded in {place} with {name}: {}, in front of {n} people.|{name} wrote {} over {n} evenings.",
    ),
    "Sports": (
        "the cup final|the marathon|a boxing match|the penalty shootout|the relay|a climbing final|the derby",
        "Highlights of {} in {place}, round {n}|{name} destroys rivals in {}, day {n}|{n} best moments of {}",
        "{name} looks back on {} and a season of {n} games.|Extended coverage of {} from {place}, week {n}.",
    ),
    "Education": (
        "photosynthesis|the French Revolution|linear algebra|the immune system|plate tectonics|the Cold War",
        "{} explained in {n} minutes|Lecture {n}: {}|What {name} gets wrong about {}, part {n}",
        "Lesson {n} of the course on {} that {name} teaches in {place}.|{name} answers {n} questions about {}.",
    ),
    "Travel": (
        "the old town|a night train|the coast road|a street market|the mountain huts|a river cruise",
        "{n} hours in {place}: {}|Is {} in {place} worth {n} euros?|{name} explores {}, episode {n}",
        "On day {n}, {name} and I see {} near {place}.|Our guide to {} in {place} after {n} visits.",
    ),
    "People": (
        "Wochenmarkt|cocina de mi abuela|promenade du dimanche|поездка на дачу|東京の朝ごはん|festa junina",
        "{} #{n}|{}, {place} ({n})",
        "{name}: {}, {place}, {n}.",
    ),
}
SIGN_OFFS = (
    "Thanks for watching!|Subscribe for a new video every week.|Tell us what you think in the comments."
)
SPAM = (
    "crypto signals|gift cards|followers|betting tips|free coins|weight loss pills",
    "Get {n} {} today|FREE VIP {} for the first {n}|{name} made ${n}00 with {}|🔥🔥🔥🔥🔥🔥🔥🔥 {} {n}",
    "Join now at t.me/win{n} for {}.|Claim your {} at bit.ly/x{n}|Check out my channel for {n} {} and subscribe!",
)
ABUSE = (
    "idiot|loser|clown|liar|coward",
    "{name} is a pathetic {} (part {n})|Exposing {name} the {}, day {n}|{n} reasons why {name} should shut up",
    "Nobody in {place} likes you, {name}, you {}.|I will find you in {n} days, {name}, you {}.",
)
NAMES = "Anna Ben Chen Dara Emil Farah Goran Hana Ivan Jo Kofi Lena Mateo Nia Omar Priya Rui Sven Tariq Yuki"
PLACES = "Lisbon Osaka Nairobi Quito Leeds Hanoi Tbilisi Perth Bergen Austin Naples Cairo Pune Lyon Gdansk"


def feed(count):
    """88% ordinary, 9% spam and 3% abuse. A third have a title alone."""
    chance, text = random.Random(7), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["Video ID", "Title", "Description", "Channel", "Category", "Uploader"])
    for number in range(count):
        category = chance.choice(list(ORDINARY))
        [kind] = chance.choices([ORDINARY[category], SPAM, ABUSE], [88, 9, 3])
        subject, title, description = (chance.choice(each.split("|")) for each in kind)
        fill = {
            "n": chance.randint(2, 999),
            "name": chance.choice(NAMES.split()),
            "place": chance.choice(PLACES.split()),
        }
        sign_off = f" {chance.choice(SIGN_OFFS.split('|'))}" * (chance.random() < 0.15)
        description = (description.format(subject, **fill) + sign_off) * (chance.random() < 2 / 3)
        title, channel = title.format(subject, **fill), chance.randrange(500)
        writer.writerow(
            [
                f"v{number}",
                title[0].upper() + title[1:],
                description,
                f"channel {channel}",
                category,
                f"u{channel}",
            ]
        )
    return text.getvalue().encode()


def main(count):
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from django.conf import settings

    from config.runtime import processes
    from tests.support.waiting import wait_until

    with subprocess.Popen(processes.broker().command, stdout=subprocess.DEVNULL) as broker:
        try:
            wait_until(lambda: processes.accepts_connections(settings.DATA.broker_socket))
            measure(count)
        finally:
            broker.terminate()


def measure(count):
    from moderation.analysis.local_models import get_local_models
    from moderation.analysis.stages.words import score_many
    from moderation.feeds import backlog
    from moderation.feeds.importing import import_feed, store_feed
    from moderation.feeds.reading import read_feed
    from moderation.management.base import prepare_database
    from moderation.models import Submission
    from moderation.policy.listing_funnel import judge_listing
    from moderation.policy.presets import PRESETS
    from moderation.store import evidence_rows
    from moderation.store.policy_versions import publish_policy
    from reviews.models import Case, Reviewer

    prepare_database()
    rules = publish_policy(PRESETS["discovery"]).rules
    for number in range(5):
        Reviewer.objects.create_user(f"moderator{number}")
    data, scorer, seconds = feed(count), get_local_models().text, Counter()
    listings = [row.listing for row in read_feed(data)]
    score_many(["Warm up, s t u p i d.", "Wir fahren morgen früh zum Wochenmarkt."], scorer)

    @contextmanager
    def timed(name):
        started = time.process_time()
        yield
        seconds[name] += time.process_time() - started

    with timed("import"):
        import_feed(store_feed(io.BytesIO(data), "feed.csv").pk)
    for first in range(0, count, backlog.BATCH):  # in turns, so that both meet the same load on the machine
        with timed("model"):
            batch = listings[first : first + backlog.BATCH]
            score_many([text for each in batch for text in (each.title, each.description) if text], scorer)
        with timed("judging"):
            backlog.judge_batch(0)
    assert not Submission.objects.filter(verdict="").exists()

    funnel = seconds["import"] + seconds["judging"]
    judged = [
        judge_listing(evidence_rows.listing_evidence(each), rules) for each in Submission.objects.iterator()
    ]
    print(
        f"{count:,} listings, CPU seconds: {', '.join(f'{name} {spent:.1f}' for name, spent in seconds.items())}"
    )
    print(f"import to verdict: {funnel / seconds['model']:.2f} × the text model alone (at most 2)")
    print(
        f"settled with no paid call: {sum(not each.is_unsure for each in judged) / count:.1%} (at least 70%)"
    )
    print("without Claude:", dict(Counter(f"{each.verdict} by {each.step}" for each in judged)))
    print(f"cases opened: {Case.objects.count():,}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 30_000)

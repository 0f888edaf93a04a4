import uuid

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="AllowedSource",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("url", models.CharField(max_length=500, unique=True)),
                (
                    "is_internal",
                    models.BooleanField(default=False, help_text="Its name may lead to a private address"),
                ),
                ("added_by", models.CharField(blank=True, max_length=150)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name="Asset",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("sha256", models.CharField(max_length=64, unique=True)),
                ("md5", models.CharField(max_length=32)),
                ("size", models.BigIntegerField()),
                ("file", models.FileField(blank=True, max_length=200, upload_to="")),
                ("probed", models.JSONField(blank=True, null=True)),
                (
                    "mux",
                    models.JSONField(
                        blank=True, help_text="How Mux plays it; `file` holds only thumbnails", null=True
                    ),
                ),
                (
                    "is_removed",
                    models.BooleanField(default=False, help_text="A person removed the media itself"),
                ),
                ("on_legal_hold", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("purged_at", models.DateTimeField(blank=True, null=True)),
            ],
        ),
        migrations.CreateModel(
            name="BankState",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("stamp", models.UUIDField(default=uuid.uuid4)),
            ],
        ),
        migrations.CreateModel(
            name="Destination",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(choices=[("webhook", "Webhook"), ("relay", "Relay")], max_length=7),
                ),
                ("url", models.CharField(max_length=1000)),
                (
                    "is_internal",
                    models.BooleanField(default=False, help_text="Its name may lead to a private address"),
                ),
                (
                    "channel",
                    models.CharField(blank=True, help_text="Empty for every channel", max_length=200),
                ),
                (
                    "secret",
                    models.TextField(help_text="Sealed: the `whsec_` secret, or the Nostr key in hex"),
                ),
                ("is_active", models.BooleanField(default=True, help_text="Otherwise its messages wait")),
                (
                    "resting_until",
                    models.DateTimeField(
                        default=django.utils.timezone.now, help_text="After it asked for less traffic"
                    ),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("topics", models.JSONField(default=list)),
                ("old_secret", models.TextField(blank=True)),
                ("old_secret_expires_at", models.DateTimeField(blank=True, null=True)),
                ("public_key", models.CharField(blank=True, max_length=64)),
                ("headers", models.TextField(blank=True, help_text="Sealed JSON")),
                ("media_url", models.CharField(blank=True, help_text="A template", max_length=1000)),
                ("puts_hash_in_p", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="Submission",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("processing", "Processing"),
                            ("done", "Done"),
                            ("failed", "Failed, will retry"),
                            ("failed_final", "Failed"),
                        ],
                        default="pending",
                        max_length=12,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("next_retry_at", models.DateTimeField(blank=True, null=True)),
                ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("claim", models.UUIDField(blank=True, editable=False, null=True)),
                ("heartbeat_at", models.DateTimeField(blank=True, null=True)),
                ("file_name", models.CharField(blank=True, max_length=255)),
                (
                    "revision",
                    models.PositiveIntegerField(
                        default=1, help_text="Goes up when media, captions or text change"
                    ),
                ),
                ("submitted_by", models.CharField(blank=True, max_length=150)),
                ("is_sample", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                ("external_id", models.CharField(blank=True, db_index=True, max_length=200)),
                ("channel", models.CharField(blank=True, max_length=200)),
                ("uploader", models.CharField(blank=True, db_index=True, max_length=200)),
                ("uploader_role", models.CharField(blank=True, max_length=100)),
                ("title", models.TextField(blank=True)),
                ("description", models.TextField(blank=True)),
                ("category", models.CharField(blank=True, max_length=200)),
                ("tags", models.JSONField(blank=True, default=list)),
                ("language", models.CharField(blank=True, max_length=35)),
                ("region", models.CharField(blank=True, max_length=35)),
                ("listing_scores", models.JSONField(default=list)),
                ("matches", models.JSONField(default=list)),
                ("problems", models.JSONField(default=list)),
                ("model_versions", models.JSONField(default=dict)),
                (
                    "opinion",
                    models.JSONField(blank=True, help_text="What Claude said of the listing", null=True),
                ),
                ("fallbacks", models.JSONField(default=list)),
                ("cost", models.FloatField(default=0, help_text="Of outside services, in US dollars")),
                (
                    "backlog_since",
                    models.DateTimeField(blank=True, help_text="While it waits to join a batch", null=True),
                ),
                (
                    "verdict",
                    models.CharField(
                        blank=True,
                        choices=[("safe", "Safe"), ("review", "Review"), ("quarantine", "Quarantine")],
                        max_length=10,
                    ),
                ),
                ("reasons", models.JSONField(default=list)),
                (
                    "peaks",
                    models.JSONField(default=dict, help_text="The highest score per source and category"),
                ),
                ("coverage", models.JSONField(blank=True, null=True)),
                (
                    "top_category",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("sexual", "Sexual"),
                            ("violence", "Violence"),
                            ("weapons", "Weapons"),
                            ("hate", "Hate"),
                            ("harassment", "Harassment"),
                            ("self_harm", "Self-harm"),
                            ("illegal", "Illegal"),
                            ("spam", "Spam"),
                            ("ai_generated", "AI-generated"),
                            ("deepfake", "Deepfake"),
                            ("misinformation", "Misinformation"),
                            ("child_safety", "Child safety"),
                        ],
                        max_length=20,
                    ),
                ),
                ("top_score", models.FloatField(default=0)),
                ("spoken_language", models.CharField(blank=True, max_length=35)),
                ("judged_at", models.DateTimeField(blank=True, null=True)),
                (
                    "outcome",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("allow", "Allow"),
                            ("warning", "Warning"),
                            ("age_restrict", "Age restrict"),
                            ("remove", "Remove"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "age_rating",
                    models.CharField(
                        choices=[("none", "None"), ("13+", "13+"), ("18+", "18+")],
                        default="none",
                        max_length=4,
                    ),
                ),
                ("content_warning", models.BooleanField(default=False)),
                (
                    "visibility",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("held", "Held"),
                            ("blocked", "Blocked"),
                            ("restricted", "Restricted"),
                            ("visible", "Visible"),
                        ],
                        db_index=True,
                        default="pending",
                        max_length=10,
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Policy",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("version", models.PositiveIntegerField(unique=True)),
                (
                    "channel",
                    models.CharField(blank=True, help_text="Empty for the whole platform", max_length=200),
                ),
                ("document", models.JSONField()),
                ("author", models.CharField(blank=True, max_length=150)),
                ("reason", models.TextField(blank=True)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
            options={
                "verbose_name_plural": "policies",
            },
        ),
        migrations.CreateModel(
            name="Receipt",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("sender", models.CharField(max_length=40)),
                ("key", models.CharField(max_length=260)),
                ("content_digest", models.CharField(blank=True, max_length=64)),
                ("created_at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name="RefusedRow",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("line", models.PositiveIntegerField()),
                ("problem", models.TextField()),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Rescan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("processing", "Processing"),
                            ("done", "Done"),
                            ("failed", "Failed, will retry"),
                            ("failed_final", "Failed"),
                        ],
                        default="pending",
                        max_length=12,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("next_retry_at", models.DateTimeField(blank=True, null=True)),
                ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("claim", models.UUIDField(blank=True, editable=False, null=True)),
                ("heartbeat_at", models.DateTimeField(blank=True, null=True)),
                (
                    "mode",
                    models.CharField(
                        choices=[("judge", "Judge again"), ("score", "Score again")],
                        default="judge",
                        max_length=5,
                    ),
                ),
                ("selection", models.JSONField(blank=True, default=dict)),
                ("requested_by", models.CharField(blank=True, max_length=150)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("finished_at", models.DateTimeField(blank=True, null=True)),
                ("is_stopped", models.BooleanField(default=False)),
                ("last_id", models.BigIntegerField(help_text="What arrives later is left to the pipeline")),
                ("reached_id", models.BigIntegerField(default=0)),
                ("total", models.PositiveIntegerField()),
                ("done", models.PositiveIntegerField(default=0)),
                ("changed", models.PositiveIntegerField(default=0, help_text="Verdicts, when judging again")),
                ("skipped", models.PositiveIntegerField(default=0)),
                ("last_skip", models.TextField(blank=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="ScoringPause",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("paused_by", models.CharField(blank=True, max_length=150)),
                ("paused_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name="ServiceAccount",
            fields=[
                ("service", models.CharField(max_length=30, primary_key=True, serialize=False)),
                (
                    "options",
                    models.JSONField(default=dict, help_text="Only those that differ from the defaults"),
                ),
                ("sealed_key", models.TextField(blank=True)),
                ("next_call_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("failure", models.TextField(blank=True, help_text="Why it could last not be used")),
                ("failed_at", models.DateTimeField(blank=True, null=True)),
            ],
        ),
        migrations.CreateModel(
            name="ServiceCall",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("expires_at", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="ServiceChoice",
            fields=[
                ("job", models.CharField(max_length=20, primary_key=True, serialize=False)),
                ("service", models.CharField(max_length=30)),
                ("only_unsure", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="ServiceUsage",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("service", models.CharField(max_length=30)),
                ("day", models.DateField()),
                ("requests", models.PositiveIntegerField(default=0)),
                ("failures", models.PositiveIntegerField(default=0)),
                ("units", models.FloatField(default=0, help_text="Pictures, operations, texts or minutes")),
                ("input_tokens", models.PositiveBigIntegerField(default=0)),
                ("output_tokens", models.PositiveBigIntegerField(default=0)),
                (
                    "cost",
                    models.FloatField(
                        default=0, help_text="In US dollars, at the prices set when each call was made"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="ThumbnailScore",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("time", models.FloatField()),
                ("start", models.FloatField()),
                ("end", models.FloatField()),
                ("scores", models.JSONField(default=dict)),
                ("error", models.TextField(blank=True)),
                ("reused", models.BooleanField(default=False)),
                ("text", models.TextField(blank=True)),
                ("jpeg_offset", models.PositiveBigIntegerField(default=0)),
                ("jpeg_size", models.PositiveIntegerField(default=0)),
            ],
            options={
                "ordering": ["time", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Token",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("digest", models.CharField(max_length=64, unique=True)),
                ("ending", models.CharField(help_text="To tell it from others", max_length=4)),
                ("abilities", models.CharField(help_text="Separated by spaces", max_length=100)),
                (
                    "channel",
                    models.CharField(blank=True, help_text="Empty for every channel", max_length=200),
                ),
                ("requests_a_minute", models.PositiveIntegerField(default=6000)),
                (
                    "minute",
                    models.BigIntegerField(default=0, help_text="Since 1970: the one that `spent` counts"),
                ),
                ("spent", models.PositiveIntegerField(default=0)),
                ("created_by", models.CharField(blank=True, max_length=150)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("used_at", models.DateTimeField(blank=True, null=True)),
                ("revoked_at", models.DateTimeField(blank=True, null=True)),
            ],
        ),
        migrations.CreateModel(
            name="TranscriptTrack",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("source", models.CharField(max_length=10)),
                ("language", models.CharField(blank=True, max_length=35)),
                ("label", models.TextField(blank=True)),
                ("cues", models.JSONField(default=list)),
                ("gaps", models.JSONField(default=list)),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="TranscriptWindow",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.FloatField()),
                ("end", models.FloatField()),
                ("scores", models.JSONField(default=dict)),
                ("error", models.TextField(blank=True)),
                ("sentences", models.JSONField(default=list)),
            ],
            options={
                "ordering": ["start", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Analysis",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("processing", "Processing"),
                            ("done", "Done"),
                            ("failed", "Failed, will retry"),
                            ("failed_final", "Failed"),
                        ],
                        default="pending",
                        max_length=12,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("next_retry_at", models.DateTimeField(blank=True, null=True)),
                ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("claim", models.UUIDField(blank=True, editable=False, null=True)),
                ("heartbeat_at", models.DateTimeField(blank=True, null=True)),
                ("language_hint", models.CharField(blank=True, max_length=8)),
                (
                    "hears_speech",
                    models.BooleanField(default=True, help_text="False where captions were trusted instead"),
                ),
                ("stage", models.CharField(blank=True, max_length=40)),
                ("progress", models.FloatField(default=0)),
                ("model_versions", models.JSONField(default=dict)),
                ("timings", models.JSONField(default=dict, help_text="Seconds per stage")),
                ("fallbacks", models.JSONField(default=list)),
                ("cost", models.FloatField(default=0, help_text="Of outside services, in US dollars")),
                ("screen_text", models.JSONField(default=list)),
                ("gaps", models.JSONField(default=list)),
                ("skipped", models.JSONField(default=list)),
                (
                    "thumbnails",
                    models.FileField(
                        blank=True, help_text="All the JPEGs, end to end", max_length=200, upload_to=""
                    ),
                ),
                ("fingerprint", models.FileField(blank=True, max_length=200, upload_to="")),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("finished_at", models.DateTimeField(blank=True, null=True)),
                (
                    "asset",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="analyses",
                        to="moderation.asset",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "analyses",
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="EventCounter",
            fields=[
                (
                    "submission",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="moderation.submission",
                    ),
                ),
                ("sequence", models.PositiveIntegerField(default=0)),
                ("last_state", models.CharField(blank=True, help_text="As last announced", max_length=100)),
                ("last_report", models.CharField(blank=True, help_text="As last published", max_length=300)),
            ],
        ),
        migrations.CreateModel(
            name="ScoreSheet",
            fields=[
                (
                    "submission",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="sheet",
                        serialize=False,
                        to="moderation.submission",
                    ),
                ),
                ("channel", models.CharField(blank=True, max_length=200)),
                ("packed", models.BinaryField(help_text="One `moderation.whatif.sheets.RECORD`")),
                (
                    "conditions",
                    models.JSONField(help_text="What was assessed, the format and the uploader's role"),
                ),
            ],
        ),
        migrations.AddField(
            model_name="submission",
            name="analysis",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="submissions",
                to="moderation.analysis",
            ),
        ),
        migrations.AddField(
            model_name="submission",
            name="asset",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="submissions",
                to="moderation.asset",
            ),
        ),
        migrations.CreateModel(
            name="Enrichment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("processing", "Processing"),
                            ("done", "Done"),
                            ("failed", "Failed, will retry"),
                            ("failed_final", "Failed"),
                        ],
                        default="pending",
                        max_length=12,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("next_retry_at", models.DateTimeField(blank=True, null=True)),
                ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("claim", models.UUIDField(blank=True, editable=False, null=True)),
                ("heartbeat_at", models.DateTimeField(blank=True, null=True)),
                ("title", models.CharField(blank=True, max_length=80)),
                ("tags", models.JSONField(default=list)),
                ("description", models.TextField(blank=True)),
                (
                    "model",
                    models.CharField(blank=True, help_text="Empty when derived locally", max_length=250),
                ),
                (
                    "fallback",
                    models.TextField(blank=True, help_text="Why the chosen service did not write them"),
                ),
                ("title_edited_by", models.CharField(blank=True, max_length=150)),
                ("finished_at", models.DateTimeField(blank=True, null=True)),
                (
                    "asset",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="enrichment",
                        to="moderation.asset",
                    ),
                ),
                (
                    "origin",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="moderation.submission",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("message_id", models.CharField(max_length=64)),
                ("event", models.CharField(max_length=40)),
                ("body", models.TextField()),
                (
                    "state",
                    models.CharField(
                        choices=[("waiting", "Waiting"), ("delivered", "Delivered"), ("failed", "Failed")],
                        default="waiting",
                        max_length=9,
                    ),
                ),
                (
                    "attempts",
                    models.PositiveSmallIntegerField(default=0, help_text="Since it was queued or replayed"),
                ),
                ("due_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "log",
                    models.JSONField(default=list, help_text="The time and answer of the latest attempts"),
                ),
                ("created_at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
                (
                    "destination",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="deliveries",
                        to="moderation.destination",
                    ),
                ),
                (
                    "submission",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="moderation.submission",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "deliveries",
            },
        ),
        migrations.CreateModel(
            name="CaptionFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=255)),
                ("content", models.BinaryField()),
                (
                    "submission",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="caption_files",
                        to="moderation.submission",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="BankEntry",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("processing", "Processing"),
                            ("done", "Done"),
                            ("failed", "Failed, will retry"),
                            ("failed_final", "Failed"),
                        ],
                        default="pending",
                        max_length=12,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("next_retry_at", models.DateTimeField(blank=True, null=True)),
                ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("claim", models.UUIDField(blank=True, editable=False, null=True)),
                ("heartbeat_at", models.DateTimeField(blank=True, null=True)),
                (
                    "category",
                    models.CharField(
                        choices=[
                            ("sexual", "Sexual"),
                            ("violence", "Violence"),
                            ("weapons", "Weapons"),
                            ("hate", "Hate"),
                            ("harassment", "Harassment"),
                            ("self_harm", "Self-harm"),
                            ("illegal", "Illegal"),
                            ("spam", "Spam"),
                            ("ai_generated", "AI-generated"),
                            ("deepfake", "Deepfake"),
                            ("misinformation", "Misinformation"),
                            ("child_safety", "Child safety"),
                        ],
                        max_length=20,
                    ),
                ),
                ("sha256", models.CharField(blank=True, db_index=True, max_length=64)),
                ("md5", models.CharField(blank=True, db_index=True, max_length=32)),
                ("fingerprint", models.BinaryField(blank=True, default=b"")),
                ("fingerprint_digest", models.CharField(blank=True, db_index=True, max_length=64)),
                ("frame_count", models.PositiveIntegerField(default=0)),
                ("note", models.TextField(blank=True)),
                ("added_by", models.CharField(blank=True, max_length=150)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("withdrawn_at", models.DateTimeField(blank=True, null=True)),
                (
                    "asset",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="bank_entries",
                        to="moderation.asset",
                    ),
                ),
                (
                    "origin",
                    models.ForeignKey(
                        blank=True,
                        help_text="Whose removal added it",
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="moderation.submission",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "bank entries",
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Feed",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("processing", "Processing"),
                            ("done", "Done"),
                            ("failed", "Failed, will retry"),
                            ("failed_final", "Failed"),
                        ],
                        default="pending",
                        max_length=12,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("next_retry_at", models.DateTimeField(blank=True, null=True)),
                ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("claim", models.UUIDField(blank=True, editable=False, null=True)),
                ("heartbeat_at", models.DateTimeField(blank=True, null=True)),
                ("name", models.CharField(max_length=255)),
                ("file", models.FileField(blank=True, max_length=200, upload_to="")),
                (
                    "channel",
                    models.CharField(blank=True, help_text="For rows that name none", max_length=200),
                ),
                ("encoding", models.CharField(blank=True, help_text="Detected if empty", max_length=30)),
                ("submitted_by", models.CharField(blank=True, max_length=150)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("progress", models.FloatField(default=0)),
                ("added", models.PositiveIntegerField(default=0)),
                ("updated", models.PositiveIntegerField(default=0)),
                ("unchanged", models.PositiveIntegerField(default=0)),
                ("refused", models.PositiveIntegerField(default=0)),
            ],
            options={
                "abstract": False,
                "indexes": [models.Index(fields=["status", "queued_at"], name="feed_work")],
            },
        ),
        migrations.CreateModel(
            name="Fetch",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("processing", "Processing"),
                            ("done", "Done"),
                            ("failed", "Failed, will retry"),
                            ("failed_final", "Failed"),
                        ],
                        default="pending",
                        max_length=12,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("next_retry_at", models.DateTimeField(blank=True, null=True)),
                ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("claim", models.UUIDField(blank=True, editable=False, null=True)),
                ("heartbeat_at", models.DateTimeField(blank=True, null=True)),
                (
                    "kind",
                    models.CharField(choices=[("url", "Url"), ("key", "Key"), ("mux", "Mux")], max_length=3),
                ),
                ("address", models.TextField(help_text="The URL, key or asset id")),
                (
                    "address_digest",
                    models.CharField(db_index=True, help_text="A URL is too long to index", max_length=64),
                ),
                (
                    "sha256",
                    models.CharField(blank=True, help_text="What the sender says it is", max_length=64),
                ),
                ("size", models.BigIntegerField(default=0, help_text="0 until it is known")),
                (
                    "is_recheck",
                    models.BooleanField(default=False, help_text="It has been fetched from here before"),
                ),
                (
                    "submission",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="fetch",
                        to="moderation.submission",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "fetches",
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="FlaggedRange",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("start", models.FloatField()),
                ("end", models.FloatField()),
                (
                    "peak",
                    models.FloatField(help_text="The time of the frame or sentence that scored highest"),
                ),
                (
                    "category",
                    models.CharField(
                        choices=[
                            ("sexual", "Sexual"),
                            ("violence", "Violence"),
                            ("weapons", "Weapons"),
                            ("hate", "Hate"),
                            ("harassment", "Harassment"),
                            ("self_harm", "Self-harm"),
                            ("illegal", "Illegal"),
                            ("spam", "Spam"),
                            ("ai_generated", "AI-generated"),
                            ("deepfake", "Deepfake"),
                            ("misinformation", "Misinformation"),
                            ("child_safety", "Child safety"),
                        ],
                        max_length=20,
                    ),
                ),
                ("score", models.FloatField()),
                (
                    "source",
                    models.CharField(
                        choices=[
                            ("frame", "picture"),
                            ("screen_text", "on-screen text"),
                            ("speech", "speech"),
                            ("hash", "known content"),
                            ("listing", "listing"),
                        ],
                        max_length=12,
                    ),
                ),
                (
                    "verdict",
                    models.CharField(
                        choices=[("safe", "Safe"), ("review", "Review"), ("quarantine", "Quarantine")],
                        max_length=10,
                    ),
                ),
                ("text", models.TextField(blank=True)),
                ("highlights", models.JSONField(default=list)),
                ("term", models.CharField(blank=True, max_length=200)),
                (
                    "rule",
                    models.TextField(
                        blank=True, help_text="In words, when a listing rule or Claude raised it"
                    ),
                ),
                (
                    "in_media",
                    models.BooleanField(
                        default=True, help_text="False if only the listing's text or captions hold it"
                    ),
                ),
                (
                    "entry",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="flagged_ranges",
                        to="moderation.bankentry",
                    ),
                ),
                (
                    "submission",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="flagged_ranges",
                        to="moderation.submission",
                    ),
                ),
            ],
            options={
                "ordering": ["start", "-score"],
            },
        ),
        migrations.CreateModel(
            name="ListingLane",
            fields=[
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("processing", "Processing"),
                            ("done", "Done"),
                            ("failed", "Failed, will retry"),
                            ("failed_final", "Failed"),
                        ],
                        default="pending",
                        max_length=12,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("next_retry_at", models.DateTimeField(blank=True, null=True)),
                ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("claim", models.UUIDField(blank=True, editable=False, null=True)),
                ("heartbeat_at", models.DateTimeField(blank=True, null=True)),
                ("number", models.PositiveSmallIntegerField(primary_key=True, serialize=False)),
            ],
            options={
                "abstract": False,
                "indexes": [models.Index(fields=["status", "queued_at"], name="listinglane_work")],
            },
        ),
        migrations.CreateModel(
            name="ListingVerdict",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("revision", models.PositiveIntegerField()),
                ("step", models.CharField(max_length=10)),
                (
                    "verdict",
                    models.CharField(
                        choices=[("safe", "Safe"), ("review", "Review"), ("quarantine", "Quarantine")],
                        max_length=10,
                    ),
                ),
                (
                    "category",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("sexual", "Sexual"),
                            ("violence", "Violence"),
                            ("weapons", "Weapons"),
                            ("hate", "Hate"),
                            ("harassment", "Harassment"),
                            ("self_harm", "Self-harm"),
                            ("illegal", "Illegal"),
                            ("spam", "Spam"),
                            ("ai_generated", "AI-generated"),
                            ("deepfake", "Deepfake"),
                            ("misinformation", "Misinformation"),
                            ("child_safety", "Child safety"),
                        ],
                        max_length=20,
                    ),
                ),
                ("confidence", models.FloatField()),
                ("reason", models.TextField()),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "submission",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="listing_verdicts",
                        to="moderation.submission",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="PlaybackCopy",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("processing", "Processing"),
                            ("done", "Done"),
                            ("failed", "Failed, will retry"),
                            ("failed_final", "Failed"),
                        ],
                        default="pending",
                        max_length=12,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("error", models.TextField(blank=True)),
                ("next_retry_at", models.DateTimeField(blank=True, null=True)),
                ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("claim", models.UUIDField(blank=True, editable=False, null=True)),
                ("heartbeat_at", models.DateTimeField(blank=True, null=True)),
                ("file", models.FileField(blank=True, max_length=200, upload_to="")),
                (
                    "asset",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="playback",
                        to="moderation.asset",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="PolicyWithdrawal",
            fields=[
                (
                    "policy",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="withdrawal",
                        serialize=False,
                        to="moderation.policy",
                    ),
                ),
                ("author", models.CharField(blank=True, max_length=150)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
            ],
        ),
        migrations.AddField(
            model_name="submission",
            name="policy",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="submissions",
                to="moderation.policy",
            ),
        ),
        migrations.AddIndex(
            model_name="policy",
            index=models.Index(fields=["channel", "-version"], name="policy_current"),
        ),
        migrations.AddField(
            model_name="listingverdict",
            name="policy",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="moderation.policy"
            ),
        ),
        migrations.AddField(
            model_name="analysis",
            name="policy",
            field=models.ForeignKey(
                help_text="For sampling and windows",
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="moderation.policy",
            ),
        ),
        migrations.AddField(
            model_name="receipt",
            name="submission",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="moderation.submission",
            ),
        ),
        migrations.AddField(
            model_name="refusedrow",
            name="feed",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="refusals", to="moderation.feed"
            ),
        ),
        migrations.AddIndex(
            model_name="rescan",
            index=models.Index(fields=["status", "queued_at"], name="rescan_work"),
        ),
        migrations.AddField(
            model_name="servicecall",
            name="account",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="calls",
                to="moderation.serviceaccount",
            ),
        ),
        migrations.AddConstraint(
            model_name="serviceusage",
            constraint=models.UniqueConstraint(fields=("service", "day"), name="one_usage_a_day"),
        ),
        migrations.AddField(
            model_name="thumbnailscore",
            name="analysis",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE, related_name="frames", to="moderation.analysis"
            ),
        ),
        migrations.AddField(
            model_name="submission",
            name="poster",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="moderation.thumbnailscore",
            ),
        ),
        migrations.AddField(
            model_name="transcripttrack",
            name="analysis",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="tracks",
                to="moderation.analysis",
            ),
        ),
        migrations.AddField(
            model_name="transcripttrack",
            name="submission",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="tracks",
                to="moderation.submission",
            ),
        ),
        migrations.AddField(
            model_name="transcriptwindow",
            name="track",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="windows",
                to="moderation.transcripttrack",
            ),
        ),
        migrations.AddIndex(
            model_name="enrichment",
            index=models.Index(fields=["status", "queued_at"], name="enrichment_work"),
        ),
        migrations.AddIndex(
            model_name="delivery",
            index=models.Index(fields=["destination", "state", "due_at"], name="delivery_due"),
        ),
        migrations.AddIndex(
            model_name="bankentry",
            index=models.Index(fields=["status", "queued_at"], name="bankentry_work"),
        ),
        migrations.AddIndex(
            model_name="fetch",
            index=models.Index(fields=["status", "queued_at"], name="fetch_work"),
        ),
        migrations.AddIndex(
            model_name="playbackcopy",
            index=models.Index(fields=["status", "queued_at"], name="playbackcopy_work"),
        ),
        migrations.AddIndex(
            model_name="analysis",
            index=models.Index(fields=["status", "queued_at"], name="analysis_work"),
        ),
        migrations.AddConstraint(
            model_name="receipt",
            constraint=models.UniqueConstraint(fields=("sender", "key"), name="one_receipt_per_key"),
        ),
        migrations.AddIndex(
            model_name="submission",
            index=models.Index(fields=["status", "queued_at"], name="submission_work"),
        ),
        migrations.AddIndex(
            model_name="submission",
            index=models.Index(fields=["channel", "id"], name="submission_by_channel"),
        ),
        migrations.AddIndex(
            model_name="submission",
            index=models.Index(
                condition=models.Q(("backlog_since__isnull", False)),
                fields=["backlog_since", "id"],
                name="submission_backlog",
            ),
        ),
        migrations.AddConstraint(
            model_name="submission",
            constraint=models.UniqueConstraint(
                condition=models.Q(("external_id", ""), _negated=True),
                fields=("channel", "external_id"),
                name="one_per_external_id",
            ),
        ),
        migrations.AddConstraint(
            model_name="transcripttrack",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("analysis__isnull", True), ("submission__isnull", False)),
                    models.Q(("analysis__isnull", False), ("submission__isnull", True)),
                    _connector="OR",
                ),
                name="track_has_one_owner",
            ),
        ),
    ]
